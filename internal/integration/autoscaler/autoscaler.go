// Package autoscaler gets nodes for tasks that lack room. It does no I/O.
//
// An autoscaler adds a node only for a pod that the scheduler cannot place, and a
// waiting task has no pods. So the task gets placeholders: idle pods that add up to its
// size, and that may go to any node that its shards may. Once all are bound, the task is
// planned into their room, and they are deleted.
//
// [Plan] is the scheduling loop's part, and [Advance] the reconciler's.
package autoscaler

import (
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// The defaults of [Options].
const (
	DefaultTimeout = 15 * time.Minute
	DefaultImage   = "registry.k8s.io/pause:3.10"
)

// Options are an administrator's settings.
type Options struct {
	// ByDefault applies to a task that does not set spec.scaleUp.
	ByDefault bool
	// Timeout is how long a request waits for its nodes. The other delays follow from it.
	Timeout time.Duration
	// Image is what placeholders run.
	Image string
}

// patience is how long an autoscaler has to say anything of a placeholder. At the
// default timeout it is 30 s, or three of cluster-autoscaler's scans.
func (o Options) patience() time.Duration { return max(2*time.Second, o.Timeout/30) }

// settleTime is how long the planner has to use placeholders that are all bound.
func (o Options) settleTime() time.Duration { return max(10*time.Second, o.patience()) }

// backoff is the delay after so many failed requests in a row: by default from 5 to 40 minutes.
func (o Options) backoff(failures int32) time.Duration {
	return o.Timeout / 3 << min(max(0, failures-1), 3)
}

// ExpiresAt is when no controller can still have a use for the placeholders of the task's request.
func (o Options) ExpiresAt(task *v1alpha1.SplittableTask) time.Time {
	return task.Status.ScaleUp.Since.Add(o.Timeout + 2*o.settleTime())
}

// wanted reports whether the task would have a use for more nodes now, and may ask for them.
func (o Options) wanted(task *v1alpha1.SplittableTask, now time.Time) bool {
	return ptr.Deref(task.Spec.ScaleUp, o.ByDefault) && taskstatus.NeedsPlan(task) && !taskstatus.BackingOff(task, now) &&
		!meta.IsStatusConditionFalse(task.Status.Conditions, v1alpha1.ConditionAdmitted)
}

// isCurrent reports whether the task has an open request for what it needs now.
func isCurrent(task *v1alpha1.SplittableTask) bool {
	request := task.Status.ScaleUp
	return task.ScalingUp() && request.Generation == task.Generation && request.WaitingShards == waitingShards(task)
}

func waitingShards(task *v1alpha1.SplittableTask) int32 {
	return int32(taskstatus.Count(task)[v1alpha1.ShardWaiting])
}

// nextRequestAt is when the back-off after a failed request ends, or zero if there is none. An edit ends it.
func nextRequestAt(task *v1alpha1.SplittableTask, now time.Time) time.Time {
	request := task.Status.ScaleUp
	if request == nil || request.Generation != task.Generation || request.RetryAfter == nil ||
		!request.RetryAfter.After(now) {
		return time.Time{}
	}
	return request.RetryAfter.Time
}
