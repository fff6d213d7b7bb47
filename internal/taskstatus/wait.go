package taskstatus

import (
	"fmt"
	"slices"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
)

// Wait says why a task gets no plan now. It becomes the reason and the message
// of a false Planned condition.
type Wait struct {
	Reason, Message string
	// BetterCut is set for the reason WaitingForBetterCut, and goes into status too.
	BetterCut v1alpha1.BetterCutWait
	ScaleUp   ScaleUpAdvice
	// RoomIsComing is true if the task will get room by preemption, or from pods that are terminating.
	RoomIsComing bool
}

// ScaleUpAdvice says what a waiting task should do about the autoscaler. The zero value is nothing.
type ScaleUpAdvice struct {
	// Share is how much of the task's split resource to ask for.
	Share int64
	// Withdraw is true if an open request must end.
	Withdraw bool
}

func (w *Wait) Error() string { return w.Message }

// LacksRoom reports whether the task might fit if its nodes had more free capacity, or fewer pods.
func (w *Wait) LacksRoom() bool {
	switch w.Reason {
	case v1alpha1.ReasonInsufficientCapacity, v1alpha1.ReasonShardLimits, v1alpha1.ReasonUnmetConstraints,
		v1alpha1.ReasonNoDomainFits:
		return true
	}
	return false
}

// Waitf makes a Wait with a formatted message.
func Waitf(reason, format string, args ...any) *Wait {
	return &Wait{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// NeedsPlan reports whether the task, or a part of it, waits for nodes.
func NeedsPlan(task *v1alpha1.SplittableTask) bool {
	if task.Spec.Suspend || task.Finished() || task.Status.Restarting || task.DeletionTimestamp != nil {
		return false
	}
	isWaiting := func(shard v1alpha1.Shard) bool { return shard.Phase == v1alpha1.ShardWaiting }
	return len(task.Status.Shards) == 0 || slices.ContainsFunc(task.Status.Shards, isWaiting)
}

// WaitingSince is when the task began to wait, or zero if its status does not say that it waits.
func WaitingSince(task *v1alpha1.SplittableTask) time.Time {
	unplanned := Unplanned(task)
	if unplanned == nil || unplanned.Reason == v1alpha1.ReasonSuspended {
		return time.Time{}
	}
	// Time spent suspended is not time spent waiting.
	if resumed := task.Status.StartTime; resumed != nil && resumed.After(unplanned.LastTransitionTime.Time) {
		return resumed.Time
	}
	return unplanned.LastTransitionTime.Time
}

// BackingOff reports whether the task may not be planned yet, after a failure.
func BackingOff(task *v1alpha1.SplittableTask, now time.Time) bool {
	return task.Status.RetryAfter != nil && task.Status.RetryAfter.After(now)
}

// Earliest returns the first of two moments at which a wait may end. Zero stands for never.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
