// Package harness gives an end-to-end test a namespace and a node pool of its
// own in a sandbox. Its methods fail the test instead of returning errors.
package harness

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
)

// timings are chart values that shorten the controller's timeouts, so that a test can wait for them.
var timings = []string{
	"controller.starvationWait=3s", "controller.startDeadline=20s",
	"controller.unschedulableGrace=5s", "controller.retryBackoff=1s",
}

var (
	shared      *sandbox.Sandbox
	startShared = sync.OnceValue(func() (err error) {
		set := slices.Concat(timings, strings.Fields(os.Getenv("SPLITTABLE_E2E_SET")))
		shared, err = sandbox.Start(context.Background(), sandbox.Options{Set: set, Progress: os.Stderr})
		return err
	})
	// Tests mostly wait, so more of them can share a sandbox than there are cores. A control plane
	// needs much CPU, so only one private sandbox runs at a time.
	sharedSlots  = make(slots, 6)
	privateSlots = make(slots, 1)
	envCount     atomic.Int32
	notInName    = regexp.MustCompile(`[^a-z0-9]+`)
)

// Main runs a package's tests. The shared sandbox starts when one first needs it.
func Main(m *testing.M) int {
	log.SetLogger(logr.Discard())
	// The slots limit how many tests run, so go test's own limit is lifted. Under that limit, tests
	// that wait for a slot would keep the others from starting.
	_ = flag.Set("test.parallel", "1000")
	code := m.Run()
	if !stopReal() {
		code = 1
	}
	if shared == nil {
		return code
	}
	defer shared.Stop()
	for _, replica := range shared.Replicas() {
		if controller := replica.Controller; controller.Restarts() > 0 {
			fmt.Fprintf(os.Stderr, "FAIL: %s exited by itself:\n%s\n", controller.Name, controller.Log())
			code = 1
		}
	}
	return code
}

// Env is one test's part of a cluster.
type Env struct {
	Sandbox *sandbox.Sandbox
	// Client acts as the administrator and has no cache.
	Client client.Client
	// Namespace also names the node pool.
	Namespace string

	t     testing.TB
	nodes atomic.Int32
}

// New gives a test its part of the shared sandbox, which has two replicas in
// bundled mode. Tasks of parallel tests can land in one batch, so a test of
// status.plan or of exact metric values needs Private.
func New(t testing.TB) *Env {
	t.Helper()
	if err := startShared(); err != nil {
		t.Fatal(err)
	}
	sharedSlots.take(t)
	return newTenant(t, shared)
}

// Private gives a test a whole sandbox, to break or to configure. It has the
// shared one's timings and one replica, unless options.Set says otherwise.
// Only one test at a time has a private sandbox.
func Private(t testing.TB, options sandbox.Options) *Env {
	t.Helper()
	privateSlots.take(t)
	options.Set = slices.Concat(timings, []string{"replicaCount=1"}, options.Set)
	box, err := sandbox.Start(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(box.Stop)
	e := newEnv(t, box)
	t.Cleanup(e.explainFailure)
	return e
}

// Sub gives a subtest a namespace and pool of its own in the same sandbox.
func (e *Env) Sub(t testing.TB) *Env {
	t.Helper()
	return newTenant(t, e.Sandbox)
}

// newTenant makes an Env that cleans up after its test, because the sandbox outlives that test.
func newTenant(t testing.TB, box *sandbox.Sandbox) *Env {
	t.Helper()
	e := newEnv(t, box)
	t.Cleanup(e.vacate)
	t.Cleanup(e.explainFailure)
	return e
}

func newEnv(t testing.TB, box *sandbox.Sandbox) *Env {
	t.Helper()
	name := notInName.ReplaceAllString(strings.ToLower(strings.TrimPrefix(t.Name(), "Test")), "-")
	namespace := fmt.Sprintf("%.24s-%d", strings.Trim(name, "-"), envCount.Add(1))
	e := &Env{Sandbox: box, Client: box.Objects, Namespace: namespace, t: t}
	e.Must(box.AddNamespace(t.Context(), e.Namespace))
	return e
}

// vacate deletes the test's tasks, pods and nodes, which would keep the controller busy. The namespace
// stays, since deleting one takes many requests.
func (e *Env) vacate() {
	if e.Sandbox.Real != nil {
		e.vacateReal()
		return
	}
	ctx, ours := context.Background(), client.InNamespace(e.Namespace)
	err := errors.Join(
		e.Client.DeleteAllOf(ctx, &v1alpha1.SplittableTask{}, ours),
		e.Client.DeleteAllOf(ctx, &corev1.Pod{}, ours, client.GracePeriodSeconds(0)),
		e.Client.DeleteAllOf(ctx, &corev1.Node{}, client.MatchingLabels{PoolKey: e.Namespace}),
	)
	if err != nil {
		e.t.Logf("cleaning up: %v", err)
	}
}

// Context ends with the test.
func (e *Env) Context() context.Context { return e.t.Context() }

// Must ends the test on an error.
func (e *Env) Must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

// Kubectl runs kubectl in the test's namespace, from the checkout's root, and returns its output.
func (e *Env) Kubectl(args ...string) string {
	e.t.Helper()
	output, err := e.Sandbox.Kubectl(e.t.Context(), append([]string{"--namespace", e.Namespace}, args...)...)
	e.Must(err)
	return output
}

// Metric adds up a metric over the running replicas. Each label is written "key=value".
func (e *Env) Metric(name string, labels ...string) float64 {
	e.t.Helper()
	sum := 0.0
	for _, replica := range e.Sandbox.Replicas() {
		if replica.Controller.PID() == 0 {
			continue
		}
		metrics, err := e.Sandbox.Scrape(e.t.Context(), replica.Controller.MetricsURL)
		e.Must(err)
		sum += metrics.Sum(name, labels...)
	}
	return sum
}
