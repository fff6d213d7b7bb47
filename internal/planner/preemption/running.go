package preemption

import (
	"cmp"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// running is a task with shards on nodes.
type running struct {
	task *v1alpha1.SplittableTask
	// since is when the task began to run, or else when it got its plan.
	since, protectedUntil time.Time
	// stopping is true if the task's pods will stop in any case, so that taking its room costs nothing.
	stopping bool
	// preemptions is the task's count of them, once it has obeyed the plans that list it.
	preemptions int32
}

// runningTasks lists the possible victims in the order in which they are taken: those
// that are stopping anyway, and then the lowest and youngest first.
func runningTasks(tasks []*v1alpha1.SplittableTask, minRunTime time.Duration) []*running {
	listed := map[types.UID]int32{}
	for _, task := range tasks {
		for _, victim := range task.Status.Victims {
			listed[victim.UID] = max(listed[victim.UID], victim.Preemptions)
		}
	}
	var all []*running
	for _, task := range tasks {
		status := &task.Status
		onNode := func(shard v1alpha1.Shard) bool { return shard.Phase.HoldsRoom() }
		if status.Plan == nil || task.DeletionTimestamp != nil || task.UnderKueue() ||
			!slices.ContainsFunc(status.Shards, onNode) {
			continue
		}
		one := &running{task: task, since: runningSince(task), preemptions: max(status.Preemptions, listed[task.UID])}
		one.stopping = status.Restarting || one.preemptions > status.Preemptions
		if minRunTime > 0 {
			// Status rounds times down to whole seconds.
			one.protectedUntil = one.since.Add(minRunTime + time.Second)
		}
		all = append(all, one)
	}
	slices.SortFunc(all, takenFirst)
	return all
}

func runningSince(task *v1alpha1.SplittableTask) time.Time {
	condition := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionRunning)
	if condition != nil && condition.Status == metav1.ConditionTrue {
		return condition.LastTransitionTime.Time
	}
	return task.Status.Plan.Time.Time
}

func takenFirst(a, b *running) int {
	if a.stopping != b.stopping {
		if a.stopping {
			return -1
		}
		return 1
	}
	return cmp.Or(
		cmp.Compare(a.task.Status.Plan.Priority, b.task.Status.Plan.Priority),
		b.task.CreationTimestamp.Compare(a.task.CreationTimestamp.Time), b.since.Compare(a.since),
		cmp.Compare(b.task.Name, a.task.Name), cmp.Compare(b.task.Namespace, a.task.Namespace),
	)
}

func (r *running) protectedAt(now time.Time) bool { return !r.stopping && now.Before(r.protectedUntil) }

// yieldsTo reports whether a task of this priority may have the room. A task that is
// being suspended or has failed will not want it back, whatever its own priority.
func (r *running) yieldsTo(priority int32) bool {
	failing := meta.FindStatusCondition(r.task.Status.Conditions, v1alpha1.ConditionFailureTarget) != nil
	return r.task.Status.Plan.Priority < priority || r.task.Status.Restarting && (failing || r.task.Spec.Suspend)
}

// condemn returns the task's entry for a plan's victims.
func (r *running) condemn() v1alpha1.Victim {
	if !r.stopping {
		r.stopping, r.preemptions = true, r.preemptions+1
	}
	return v1alpha1.Victim{UID: r.task.UID, Preemptions: r.preemptions}
}
