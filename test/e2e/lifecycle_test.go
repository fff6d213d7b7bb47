package e2e

import (
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func suspendAndDrain(e *harness.Env, task *v1alpha1.SplittableTask) {
	e.Update(task, func() { task.Spec.Suspend = true })
	e.WaitFor(task, "to be suspended with no pods", func() bool { return task.Status.Phase == v1alpha1.PhaseSuspended && !task.Status.SizeLocked })
}

func TestSuspendResizeAndResume(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := e.Task("task", "8", withoutRetries, func(task *v1alpha1.SplittableTask) { task.Spec.Suspend = true })
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseSuspended)
	requireHoldsNothing(t, e, task)
	e.Update(task, func() { task.Spec.Suspend = false })
	e.WaitPhase(task, v1alpha1.PhaseRunning)

	suspendAndDrain(e, task)
	waitNoPods(e, task)
	startTask(e, "other", "5")
	e.Update(task, func() { task.Spec.Suspend, task.Spec.CPU = false, *amountOf("4") })
	waitMessage(e, task, v1alpha1.ReasonInsufficientCapacity, "needs 4 CPU; 3 are free")
	e.Update(task, func() { task.Spec.CPU = *amountOf("3") })
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertPlaced(task)
	waitEvents(t, e, task, v1alpha1.ReasonSuspended, v1alpha1.ReasonResumed)
}

func TestResumeRunsOnlyWhatIsLeft(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := startTask(e, "task", "8", func(task *v1alpha1.SplittableTask) {
		task.Spec.WorkItems, task.Spec.Memory = new(int64(120)), amountOf("8Gi")
	})
	done := task.Status.Shards[0]
	e.ExitPod(done.Pod, 0)
	suspendAndDrain(e, task)
	err := e.Client.Patch(t.Context(), task.DeepCopy(), client.RawPatch(types.MergePatchType, []byte(`{"spec": {"workItems": 7}}`)))
	checkRefusal(t, "changing workItems", err, "cannot change while ranges")

	e.Update(task, func() { task.Spec.Suspend, task.Spec.CPU = false, *amountOf("10") })
	waitReplaced(e, task)
	e.AssertPlaced(task)
	if shards := task.Status.Shards; len(shards) != 3 || shards[0].PodUID != done.PodUID || shards[1].Start != 60 || shards[2].End != 120 {
		t.Errorf("the shards are %v", shards)
	}
	e.Finish(task)
}

func TestActiveDeadlineFailsTheTask(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	running := startTask(e, "running", "4")
	waiting := e.Task("waiting", "5", func(task *v1alpha1.SplittableTask) { task.Spec.ActiveDeadlineSeconds = new(int64(2)) })
	e.Create(waiting)
	e.Update(running, func() { running.Spec.ActiveDeadlineSeconds = new(int64(3)) })
	for _, task := range []*v1alpha1.SplittableTask{running, waiting} {
		e.WaitPhase(task, v1alpha1.PhaseFailed)
		if active := time.Since(task.Status.StartTime.Time); task.Status.Reason != v1alpha1.ReasonDeadlineExceeded || active.Seconds() < float64(*task.Spec.ActiveDeadlineSeconds) {
			t.Errorf("%s failed with %s after %v", task.Name, task.Status.Reason, active)
		}
		waitNoPods(e, task)
	}
}

func TestFinishedTaskExpires(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(2, 2)
	task := e.Task("task", "4", harness.AnnotateShards(sandbox.AnnotationRunFor, "1s"))
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseSucceeded)
	e.Update(task, func() { task.Spec.TTLSecondsAfterFinished = new(int32(3)) })
	finished := task.Status.CompletionTime.Time
	e.WaitGone(task.DeepCopy(), &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "task"}})
	if kept := time.Since(finished); kept < 3*time.Second {
		t.Errorf("the task was kept for only %v", kept)
	}
	waitNoPods(e, task)
}

func TestRoomStaysCountedWhilePodsTerminate(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	old := startTask(e, "task", "8", harness.AnnotateShards(sandbox.AnnotationTerminateFor, "1h"), withLongGrace)
	e.Delete(old)
	for _, shard := range old.Status.Shards {
		pod := e.PodNamed(shard.Pod)
		e.WaitFor(pod, "to terminate", func() bool { return pod.DeletionTimestamp != nil && len(pod.Finalizers) == 0 })
	}
	// The namesake meets the old task's pods under the names that it would use.
	task := e.Task("task", "8")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonInsufficientCapacity, "0 are free")
	e.AddNodes(8)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertPlaced(task)
	e.AssertNoOvercommit()
}

func TestEveryKindOfDeletionLetsPodsGo(t *testing.T) {
	t.Parallel()
	for _, policy := range []metav1.DeletionPropagation{metav1.DeletePropagationBackground, metav1.DeletePropagationForeground, metav1.DeletePropagationOrphan} {
		t.Run(string(policy), func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			e.AddNodes(4, 4)
			old := startTask(e, "task", "8")
			e.Must(e.Client.Delete(t.Context(), old, client.PropagationPolicy(policy)))
			e.WaitGone(old.DeepCopy())
			if policy == metav1.DeletePropagationOrphan {
				for _, shard := range old.Status.Shards {
					pod := e.PodNamed(shard.Pod)
					e.WaitFor(pod, "to run on by itself", func() bool { return len(pod.Finalizers) == 0 && pod.DeletionTimestamp == nil })
					e.Delete(pod)
				}
			}
			task := startTask(e, "task", "8")
			waitNoPods(e, old)
			service := &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "task"}}
			if e.Refresh(service); service.Spec.Selector[v1alpha1.TaskUIDLabel] != string(task.UID) || slices.Contains(shardNodes(task), "") {
				t.Errorf("the Service selects %v, and the shards are %v", service.Spec.Selector, task.Status.Shards)
			}
		})
	}
}
