package e2e

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestQueueGoesByPriorityThenAge(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	class := createPriorityClass(e, 100)
	running := startTask(e, "running", "8")
	// The names run against the order, so that it cannot come from them.
	older, newer := e.Task("z-older", "8"), e.Task("y-newer", "8")
	urgent := e.Task("zz-urgent", "8", func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.PriorityClassName = class })
	queue := []*v1alpha1.SplittableTask{urgent, older, newer}
	e.Create(older, newer, urgent)
	for _, task := range queue {
		e.WaitUnplanned(task, v1alpha1.ReasonInsufficientCapacity)
	}
	// The nodes free up one by one, and still no two tasks get a part each.
	for i, next := range queue {
		e.Finish(running)
		e.WaitPhase(next, v1alpha1.PhaseRunning)
		for _, later := range queue[i+1:] {
			e.Refresh(later)
			requireHoldsNothing(t, e, later)
		}
		running = next
	}
}

func TestTwoWholeClusterTasksNeverShare(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(8, 4, 2, 2)
	first, second := e.Task("first", "16"), e.Task("second", "16")
	e.Create(first, second)
	e.WaitPhase(first, v1alpha1.PhaseRunning)
	e.ExitPod(first.Status.Shards[0].Pod, 0)
	waitMessage(e, second, v1alpha1.ReasonInsufficientCapacity, "8 are free")
	requireHoldsNothing(t, e, second)
	e.Finish(first)
	e.WaitPhase(second, v1alpha1.PhaseRunning)
}

func TestLargeTaskIsNotStarved(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(10, 10)
	small := []*v1alpha1.SplittableTask{startTask(e, "small-0", "4"), startTask(e, "small-1", "4")}
	large := e.Task("large", "18")
	e.Create(large)
	e.WaitUnplanned(large, v1alpha1.ReasonInsufficientCapacity)
	// Each small task is replaced before it ends, so 18 cores are never free.
	var next *v1alpha1.SplittableTask
	e.Eventually("a small task to be held back", func() error {
		next = e.Task(fmt.Sprintf("small-%d", len(small)), "4")
		e.Create(next)
		e.WaitFor(next, "to run or wait", func() bool { return next.Status.Phase == v1alpha1.PhaseRunning || next.Status.Reason != "" })
		if next.Status.Reason == v1alpha1.ReasonQueued {
			return nil
		}
		e.Finish(small[len(small)-2])
		small = append(small, next)
		return fmt.Errorf("%s backfilled", next.Name)
	})
	e.Update(large, func() { large.Spec.CPU = *amountOf("19") })
	waitMessage(e, large, v1alpha1.ReasonInsufficientCapacity, "needs 19 CPU")
	for _, task := range small[len(small)-2:] {
		e.Finish(task)
	}
	e.WaitPhase(large, v1alpha1.PhaseRunning)
	e.Finish(large)
	e.WaitPhase(next, v1alpha1.PhaseRunning)
}

func TestHopelessTaskBlocksNobody(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	nodes := e.AddNodes(8, 8)
	e.Create(e.Pod("resident", "4", harness.OnNode(nodes[0].Name)))
	tooLarge, crowdedOut := e.Task("too-large", "17"), e.Task("crowded-out", "14")
	tooWhole := e.Task("too-whole", "10", func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MaxCount = new(int32(1)) })
	e.Create(tooLarge, crowdedOut, tooWhole)
	e.WaitUnplanned(crowdedOut, v1alpha1.ReasonInsufficientCapacity)
	e.WaitUnplanned(tooWhole, v1alpha1.ReasonShardLimits)
	e.Consistently("the tasks to wait past the starvation limit", aWhile+aWhile/2, func() error {
		if e.Refresh(crowdedOut); crowdedOut.Status.Phase != v1alpha1.PhasePending {
			return fmt.Errorf("one is %s", crowdedOut.Status.Phase)
		}
		return nil
	})
	startTask(e, "backfill", "12")
}

func testNewRoomStartsAWaitingTask(e *harness.Env) {
	node := e.AddNodes(4)[0]
	resident := e.Pod("resident", "2", harness.OnNode(node.Name))
	e.Create(resident)
	for i, makeRoom := range []func(){
		func() { e.ExitPod(resident.Name, 0) },
		func() { e.AddNodes(4) },
		func() { e.UpdateStatus(node, func() { node.Status.Allocatable[corev1.ResourceCPU] = *amountOf("8") }) },
	} {
		task := e.Task(fmt.Sprintf("waiter-%d", i), "4")
		e.Create(task)
		e.WaitUnplanned(task, v1alpha1.ReasonInsufficientCapacity)
		makeRoom()
		e.WaitPhase(task, v1alpha1.PhaseRunning)
	}
}

func TestWaitingTaskSaysWhy(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	nodes := []*corev1.Node{
		e.Node("64", func(node *corev1.Node) { node.Spec.Unschedulable = true }),
		e.Node("64", func(node *corev1.Node) {
			node.Spec.Taints = append(node.Spec.Taints, corev1.Taint{Key: "gpu", Effect: corev1.TaintEffectNoSchedule})
		}),
	}
	for range 10 {
		nodes = append(nodes, e.Node("3900m"))
	}
	e.Must(e.Sandbox.AddNodes(t.Context(), nodes...))
	stepped := e.Task("stepped", "39")
	counted := e.Task("counted", "27", func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MaxCount = new(int32(8)) })
	e.Create(stepped, counted)
	waitMessage(e, stepped, v1alpha1.ReasonShardLimits, "needs 39 CPU; 39 are free but only 30 in steps of 1: lower shards.cpuStep", " cordoned, ", " with an untolerated taint")
	waitMessage(e, counted, v1alpha1.ReasonShardLimits, "fits in 9 shards, maxCount is 8")

	// The advice works.
	e.Update(stepped, func() { stepped.Spec.Shards.CPUStep = amountOf("100m") })
	e.Finish(stepped)
	e.Update(counted, func() { counted.Spec.Shards.MaxCount = new(int32(9)) })
	e.Finish(counted)
	waitEvents(t, e, stepped, v1alpha1.ReasonShardLimits, v1alpha1.ReasonPlanned, v1alpha1.ReasonShardsRunning, v1alpha1.ReasonShardsSucceeded)
}

func TestTaskThatCannotStartReleasesEverything(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	broken := e.Node("4", func(node *corev1.Node) { node.Labels[sandbox.LabelKubeletDown] = "true" })
	e.Must(e.Sandbox.AddNodes(t.Context(), e.Node("4"), broken))
	task := e.Task("stuck", "8")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonStartTimeout, "1 of 2 shards did not start within 20s", "the next try follows in 1s")
	if task.Status.Requeues != 1 || task.Status.Failures != 0 {
		t.Errorf("got %d requeues and %d failures, want 1 and 0", task.Status.Requeues, task.Status.Failures)
	}
	retryAfter := task.Status.RetryAfter
	// The shard that did start is stopped too.
	e.Finish(startTask(e, "other", "4"))

	e.Delete(broken)
	e.AddNodes(4)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertPlaced(task)
	if retryAfter == nil || task.Status.Plan.Time.Before(retryAfter) {
		t.Errorf("it was planned again at %v, and was to wait until %v", task.Status.Plan.Time, retryAfter)
	}
}
