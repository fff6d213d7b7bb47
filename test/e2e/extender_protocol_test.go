package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestExtenderInBundledMode(t *testing.T) {
	t.Parallel()
	var podWatch sync.RWMutex // Locking it stalls the controller's next listing of pods.
	e := harness.Private(t, sandbox.Options{
		Set: []string{lastingReservations},
		Intercept: func(_ int, container string, apiServer http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if container != "scheduler" && r.URL.Path == "/api/v1/pods" {
					podWatch.RLock()
					podWatch.RUnlock() //nolint:staticcheck // Getting the lock is the point.
				}
				apiServer.ServeHTTP(w, r)
			})
		},
	})
	t.Run("names", func(t *testing.T) { runReservationScenarios(t, e, harness.BundledScheduler) })
	t.Run("objects", func(t *testing.T) {
		startExtendedScheduler(t, e, "objects",
			"filterVerb: filter, prioritizeVerb: prioritize, preemptVerb: preempt, bindVerb: bind, weight: 5, nodeCacheCapable: false")
		runReservationScenarios(t, e, "objects")
	})
	for name, run := range map[string]func(extended){
		"bind":         extended.bindIsIdempotentAndChecksTheUID,
		"bind refusal": extended.bindRefusalReachesThePodsEvents,
		"limits":       extended.requestsAreBounded,
		"open bind":    extended.openBindIsRefused,
		"restart":      func(x extended) { x.restartAnswersOnlyOnceSynced(&podWatch) },
	} {
		t.Run(name, func(t *testing.T) { run(extended{e.Sub(t), t, harness.BundledScheduler}) })
	}
}

func TestExtenderInClusterMode(t *testing.T) {
	t.Parallel()
	runReservationScenarios(t, inClusterMode(t, "scheduler.weight=1"), corev1.DefaultSchedulerName)
}

// inClusterMode starts a sandbox whose default scheduler has the chart's configuration.
func inClusterMode(t *testing.T, values ...string) *harness.Env {
	t.Helper()
	e := harness.Private(t, sandbox.Options{SkipInstall: true})
	e.Must(e.Sandbox.InstallInClusterMode(t.Context(), append(values, lastingReservations)...))
	return e
}

// startExtendedScheduler runs one more scheduler until the test ends. It calls
// the first replica's extender with the given settings, or none if they are empty.
func startExtendedScheduler(tb testing.TB, e *harness.Env, name, settings string) {
	config := sandbox.SchedulerConfig(name)
	if settings != "" {
		config += fmt.Sprintf("\nextenders: [{urlPrefix: %q, %s}]\n", e.Sandbox.Replicas()[0].ExtenderURL, settings)
	}
	scheduler, err := e.Sandbox.StartScheduler(tb.Context(), name, config)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(scheduler.Stop)
}

// askExtender posts to a verb, and returns the status and the reply's Error.
func askExtender[Args any](x extended, verb string, args Args) (status int, refusal string, err error) {
	body, err := json.Marshal(args)
	x.Must(err)
	request, err := http.NewRequestWithContext(x.t.Context(), http.MethodPost, x.Sandbox.Replicas()[0].ExtenderURL+"/"+verb, bytes.NewReader(body))
	x.Must(err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	var reply struct{ Error string }
	err = json.NewDecoder(response.Body).Decode(&reply)
	return response.StatusCode, reply.Error, err
}

func expectAnswer[Args any](x extended, verb string, args Args, wantStatus int, wantRefusal string) {
	x.t.Helper()
	status, refusal, err := askExtender(x, verb, args)
	if err != nil || status != wantStatus || (refusal == "") != (wantRefusal == "") || !strings.Contains(refusal, wantRefusal) {
		x.t.Errorf("%s answered %d %q, %v; want %d %q", verb, status, refusal, err, wantStatus, wantRefusal)
	}
}

func (x extended) bindIsIdempotentAndChecksTheUID() {
	nodes := x.AddNodes(4, 4)
	x.scheduler = "nobody"
	pod := x.submit("unscheduled", "1")
	binding := extenderv1.ExtenderBindingArgs{PodNamespace: pod.Namespace, PodName: pod.Name, PodUID: pod.UID, Node: nodes[0].Name}
	stale, elsewhere := binding, binding
	stale.PodUID, stale.Node, elsewhere.Node = "an-earlier-pod", nodes[1].Name, nodes[1].Name

	expectAnswer(x, "bind", stale, http.StatusOK, "different UID")
	expectAnswer(x, "bind", binding, http.StatusOK, "")
	expectAnswer(x, "bind", binding, http.StatusOK, "")
	expectAnswer(x, "bind", elsewhere, http.StatusOK, "already bound to "+nodes[0].Name)
	if x.WaitRunning(pod); pod.Spec.NodeName != nodes[0].Name {
		x.t.Errorf("the pod is on %s", pod.Spec.NodeName)
	}
}

// A scheduler with no filter verb is one that loses every race to bind.
func (x extended) bindRefusalReachesThePodsEvents() {
	x.scheduler = "bind-only"
	startExtendedScheduler(x.t, x.Env, x.scheduler, "bindVerb: bind")
	x.AddNodes(8)
	task := x.reserve("8")
	x.submit("refused", "1")
	x.Eventually("the refusal in the pod's events", func() error {
		events := x.Kubectl("events", "--for=pod/refused")
		if !strings.Contains(events, "did not bind the pod") || !strings.Contains(events, roomIsReserved) {
			return errors.New(events)
		}
		return nil
	})
	x.start(task)
}

func (x extended) requestsAreBounded() {
	silent, err := new(net.Dialer).DialContext(x.t.Context(), "tcp", strings.TrimPrefix(x.Sandbox.Replicas()[0].ExtenderURL, "http://"))
	x.Must(err)
	defer silent.Close()

	nodes := &corev1.NodeList{Items: make([]corev1.Node, 5000)}
	padding := map[string]string{"example.com/padding": strings.Repeat("x", 8<<10)}
	for i := range nodes.Items {
		nodes.Items[i] = *x.Node("8")
		nodes.Items[i].Annotations = padding
	}
	expectAnswer(x, "filter", extenderv1.ExtenderArgs{Pod: x.Pod("p", "1"), Nodes: nodes}, http.StatusOK, "")
	expectAnswer(x, "filter", extenderv1.ExtenderArgs{}, http.StatusBadRequest, "Pod is required")
	expectAnswer(x, "bind", extenderv1.ExtenderBindingArgs{Node: strings.Repeat("x", 32<<10)}, http.StatusRequestEntityTooLarge, "larger than")

	x.Must(silent.SetReadDeadline(time.Now().Add(time.Minute)))
	if _, err := io.ReadAll(silent); err != nil {
		x.t.Errorf("a connection that sends nothing is kept open: %v", err)
	}
}

func (x extended) openBindIsRefused() {
	binary, err := x.Sandbox.Build(x.t.Context(), "./cmd/extender")
	x.Must(err)
	ctx, cancel := context.WithTimeout(x.t.Context(), time.Minute)
	defer cancel()
	output, err := exec.CommandContext(ctx, binary, "--kubeconfig", x.Sandbox.Kubeconfig, "--extender-bind-address=:0",
		"--leader-elect=false", "--metrics-bind-address=0", "--health-probe-bind-address=0").CombinedOutput()
	if err == nil || !strings.Contains(string(output), "without client certificates") {
		x.t.Errorf("the command ended with %v:\n%s", err, output)
	}
}

// The reservation ends while the process that held the pod back is dead.
func (x extended) restartAnswersOnlyOnceSynced(podWatch *sync.RWMutex) {
	node := x.AddNodes(8)[0]
	task := x.reserve("8")
	pod := x.submit("held", "4")
	x.waitHeldBack(pod)

	controller := x.Sandbox.Replicas()[0].Controller
	controller.Stop()
	x.Delete(task)
	podWatch.Lock()
	resume := sync.OnceFunc(podWatch.Unlock)
	defer resume()
	x.Must(controller.Start())
	offer := extenderv1.ExtenderArgs{Pod: pod, NodeNames: &[]string{node.Name}}
	x.Eventually("the extender to listen", func() error {
		_, _, err := askExtender(x, "filter", offer)
		return err
	})
	const behind = "not yet caught up"
	expectAnswer(x, "filter", offer, http.StatusOK, behind)
	expectAnswer(x, "prioritize", offer, http.StatusServiceUnavailable, behind)
	expectAnswer(x, "preempt", extenderv1.ExtenderPreemptionArgs{Pod: pod}, http.StatusServiceUnavailable, behind)
	expectAnswer(x, "bind", extenderv1.ExtenderBindingArgs{PodNamespace: pod.Namespace, PodName: pod.Name, PodUID: pod.UID, Node: node.Name}, http.StatusOK, behind)

	resume()
	x.WaitRunning(pod)
	x.Must(controller.WaitReady(x.t.Context()))
	_, err := x.Sandbox.Leader(x.t.Context())
	x.Must(err)
}
