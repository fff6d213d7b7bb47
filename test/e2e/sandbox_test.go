package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// The other tests trust the simulated kubelet, so it has tests of its own.
func TestSimulatedKubelet(t *testing.T) {
	t.Parallel()
	e := harness.Private(t, sandbox.Options{SkipInstall: true})
	nodes := e.AddNodes(8)
	start := func(e *harness.Env, annotations map[string]string) *corev1.Pod {
		pod := e.Pod("pod", "1m", harness.OnNode(nodes[0].Name))
		pod.Annotations, pod.Finalizers = annotations, []string{"test.splittable.dev/hold"}
		e.Create(pod)
		return pod
	}
	waitExit := func(e *harness.Env, pod *corev1.Pod, phase corev1.PodPhase, code int32) {
		e.WaitFor(pod, fmt.Sprintf("to be %s with code %d", phase, code), func() bool {
			return pod.Status.Phase == phase && pod.Status.ContainerStatuses[0].State.Terminated.ExitCode == code
		})
	}
	staysIn := func(e *harness.Env, pod *corev1.Pod, phase corev1.PodPhase, period time.Duration) {
		e.Consistently("phase "+string(phase), period, func() error {
			if e.Refresh(pod); pod.Status.Phase != phase {
				return errors.New(string(pod.Status.Phase))
			}
			return nil
		})
	}
	for name, check := range map[string]func(*harness.Env){
		"succeeds after a while": func(e *harness.Env) {
			waitExit(e, start(e, map[string]string{sandbox.AnnotationRunFor: "100ms"}), corev1.PodSucceeded, 0)
		},
		"fails with a code": func(e *harness.Env) {
			waitExit(e, start(e, map[string]string{sandbox.AnnotationRunFor: "0s", sandbox.AnnotationExitCode: "7"}), corev1.PodFailed, 7)
		},
		"stays pending until deleted": func(e *harness.Env) {
			pod := start(e, map[string]string{sandbox.AnnotationStayPending: ""})
			staysIn(e, pod, corev1.PodPending, time.Second)
			e.Delete(pod)
			waitExit(e, pod, corev1.PodFailed, 143)
		},
		"fails when deleted and keeps its finalizer": func(e *harness.Env) {
			pod := start(e, nil)
			e.WaitRunning(pod)
			e.Delete(pod)
			waitExit(e, pod, corev1.PodFailed, 143)
			e.WaitFor(pod, "to be removed by its kubelet", func() bool { return *pod.DeletionGracePeriodSeconds == 0 })
			e.Update(pod, func() { pod.Finalizers = nil })
			e.WaitGone(pod)
		},
		"terminates slowly": func(e *harness.Env) {
			pod := start(e, map[string]string{sandbox.AnnotationTerminateFor: "1h"})
			e.WaitRunning(pod)
			e.Delete(pod)
			staysIn(e, pod, corev1.PodRunning, time.Second)
		},
		"keeps a status that the test wrote": func(e *harness.Env) {
			pod := start(e, map[string]string{sandbox.AnnotationRunFor: "8s"})
			e.WaitRunning(pod)
			e.ExitPod(pod.Name, 1)
			staysIn(e, pod, corev1.PodFailed, 9*time.Second)
		},
		"does nothing while down": func(e *harness.Env) {
			node := e.Node("1", func(node *corev1.Node) { node.Labels[sandbox.LabelKubeletDown] = "" })
			pod := e.Pod("pod", "1")
			e.Create(node, pod)
			staysIn(e, pod, corev1.PodPending, time.Second)
			e.Update(node, func() { delete(node.Labels, sandbox.LabelKubeletDown) })
			e.WaitRunning(pod)
		},
		"registers a bare node and leaves an unready one so": func(e *harness.Env) {
			node := e.Node("1", func(node *corev1.Node) { node.Status.Conditions, node.Spec.Taints = nil, nil })
			e.Create(node)
			e.WaitFor(node, "to be ready", func() bool { return len(node.Status.Conditions) > 0 })
			e.SetNodeReady(node, corev1.ConditionFalse)
			e.WaitFor(node, "to have both not-ready taints", func() bool { return len(node.Spec.Taints) == 2 })
		},
	} {
		t.Run(name, func(t *testing.T) { check(e.Sub(t)) })
	}
}

func TestSandboxControls(t *testing.T) {
	t.Parallel()
	var intercepted atomic.Int64
	e := harness.Private(t, sandbox.Options{
		Set: []string{"replicaCount=2"},
		Intercept: func(_ int, _ string, apiServer http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				intercepted.Add(1)
				apiServer.ServeHTTP(w, r)
			})
		},
	})
	if intercepted.Load() == 0 {
		t.Error("no request passed through the proxy")
	}
	leases, err := e.Sandbox.Client.CoordinationV1().Leases(sandbox.Namespace).List(t.Context(), metav1.ListOptions{})
	e.Must(err)
	if len(leases.Items) != 2 {
		t.Errorf("the release has %d leases, want one each for controller and scheduler", len(leases.Items))
	}

	first, err := e.Sandbox.Leader(t.Context())
	e.Must(err)
	first.Stop()
	second, err := e.Sandbox.Leader(t.Context())
	e.Must(err)
	if second == first {
		t.Error("a stopped replica leads")
	}
	e.Must(first.Start(t.Context()))
	e.Must(e.Sandbox.RestartAPIServer(t.Context()))

	e.AddNodes(4, 4)
	task := e.Task("after-restarts", "8")
	e.Create(task)
	e.Finish(task)
}
