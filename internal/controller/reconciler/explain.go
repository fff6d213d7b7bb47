package reconciler

import (
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
)

// A message about waiting quotes the free capacity, which in a busy cluster changes
// all the time. While only its figures change, the delay between two writes of it
// doubles. The delay also grows with the number of waiting tasks.
const (
	firstRewordDelay     = 250 * time.Millisecond
	longestRewordDelay   = 30 * time.Second
	rewordDelayPerWaiter = 200 * time.Millisecond
)

// explainWait puts the latest reason to wait into the task's status, if it is due.
func (r *reconcileState) explainWait(task *v1alpha1.SplittableTask, now time.Time) {
	wait := autoscaler.Explain(task, r.scaleUp, r.ScaleUp)
	if wait == nil || taskstatus.AwaitsKueue(task) || shows(task, wait) {
		return
	}
	if taskstatus.BackingOff(task, now) {
		r.again(task.Status.RetryAfter.Time)
		return
	}
	p, shown := r.progress, taskstatus.Unplanned(r.task)
	switch due := p.explainedAt.Add(rewordDelay(p.rewordings, r.Queue.Len())); {
	case shown == nil || shown.Reason != wait.Reason || r.task.Status.ObservedGeneration != task.Generation:
		p.rewordings = 0
	case now.Before(due):
		r.again(due)
		return
	case now.Sub(due) > longestRewordDelay:
		p.rewordings = 0
	default:
		p.rewordings++
	}
	p.explainedAt = now
	planner.Decision{Wait: wait}.Apply(task, now)
}

// shows reports whether the task's status gives this reason to wait.
func shows(task *v1alpha1.SplittableTask, wait *taskstatus.Wait) bool {
	unplanned := taskstatus.Unplanned(task)
	return unplanned != nil && unplanned.Reason == wait.Reason && unplanned.Message == taskstatus.Clip(wait.Message)
}

func rewordDelay(rewordings, waiters int) time.Duration {
	backoff := min(firstRewordDelay<<min(rewordings, 10), longestRewordDelay)
	return max(backoff, time.Duration(waiters)*rewordDelayPerWaiter)
}
