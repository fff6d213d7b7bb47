package e2e

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// With more than 100 nodes kube-scheduler can sample them, which small tests never show.
func TestMainJobOnALargeCluster(t *testing.T) {
	t.Parallel()
	e := harness.Private(t, sandbox.Options{SkipInstall: true})
	e.Kubectl("apply", "--filename=config/crd/splittable.dev_splittabletasks.yaml")
	// kubectl fails, rather than waits, while a new CRD's conditions are still null.
	e.Eventually("the CRD to be established", func() error {
		_, err := e.Sandbox.Kubectl(t.Context(), "wait", "--for=condition=Established", "crd/splittabletasks.splittable.dev")
		return err
	})
	free := addLoadedNodes(e, 520)
	e.Must(e.Sandbox.Install(t.Context(), "", "crd.install=false", "replicaCount=2"))

	tasks := []*v1alpha1.SplittableTask{e.Task("a", "900"), e.Task("b", "450"), e.Task("c", "200"), e.Task("d", "65500m")}
	for _, task := range tasks {
		e.Create(task)
	}
	shards := 0
	for _, task := range tasks {
		e.WaitPhase(task, v1alpha1.PhaseRunning)
		e.AssertPlaced(task)
		shards += len(task.Status.Shards)
	}
	e.AssertNoOvercommit()
	for _, verb := range []string{"filter", "bind"} {
		if calls := e.Metric("splittable_extender_request_seconds_count", "verb="+verb); int(calls) < shards {
			t.Errorf("the extender's %s was called %v times for %d shards", verb, calls, shards)
		}
	}

	// Half a core more than the tasks above have left.
	need := strconv.Itoa(free - 1615)
	tooLarge := e.Task("too-large", need)
	e.Create(tooLarge)
	if message := e.WaitUnplanned(tooLarge, v1alpha1.ReasonInsufficientCapacity); !strings.Contains(message, need) {
		t.Errorf("the message does not say that the task needs %s: %s", need, message)
	}
	if shards, pods := len(tooLarge.Status.Shards), len(e.Pods(tooLarge)); shards+pods > 0 {
		t.Errorf("a waiting task has %d shards and %d pods", shards, pods)
	}
	e.Eventually("nothing to be reserved", func() error {
		if reserved := e.Metric("splittable_reserved_cpu_cores"); reserved > 0 {
			return fmt.Errorf("%v cores are", reserved)
		}
		return nil
	})
	e.Delete(tooLarge)
	e.Finish(tasks[2])

	t.Run("deleting a task frees its room", func(t *testing.T) {
		e := e.Sub(t)
		e.AddNodes(8, 8, 8)
		first, second := e.Task("first", "20"), e.Task("second", "24")
		e.Create(first)
		e.WaitPhase(first, v1alpha1.PhaseRunning)
		e.Create(second)
		e.WaitUnplanned(second, v1alpha1.ReasonInsufficientCapacity)
		e.Delete(first)
		e.WaitPhase(second, v1alpha1.PhaseRunning)
		e.AssertPlaced(second)
		e.AssertNoOvercommit()
	})
}

// addLoadedNodes adds uneven nodes, a third of them partly taken, and returns the free cores.
func addLoadedNodes(e *harness.Env, count int) (free int) {
	random := rand.New(rand.NewPCG(2, 0))
	cores := make([]int, count)
	for i := range cores {
		cores[i] = 8 << random.IntN(4)
		free += cores[i]
	}
	var pods []*corev1.Pod
	for i, node := range e.AddNodes(cores...)[:count/3] {
		taken := 1 + random.IntN(cores[i])
		free -= taken
		pods = append(pods, e.Pod("other-"+strconv.Itoa(i), strconv.Itoa(taken), harness.OnNode(node.Name)))
		e.Create(pods[i])
	}
	e.WaitRunning(pods...)
	return free
}
