package controller

import (
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
)

// A reason to wait quotes the free room, which in a busy cluster changes all the
// time. New figures for an old reason are therefore written ever more slowly, and
// the more slowly the longer the queue is.
const (
	firstRewordDelay     = 250 * time.Millisecond
	longestRewordDelay   = 30 * time.Second
	rewordDelayPerWaiter = 200 * time.Millisecond
)

// explainWait puts the latest reason to wait into the task's status, if it is due.
func (r *round) explainWait(task *v1alpha1.SplittableTask, now time.Time) {
	w, _ := r.waiting.get(r.key)
	wait := w.refusal
	if wait == nil && w.verdict != nil && w.verdict.AppliesTo(task) {
		wait = w.verdict.Wait
	}
	if wait == nil || w.generation != task.Generation || !taskstatus.NeedsPlan(task) || shows(task, wait) {
		return
	}
	if taskstatus.BackingOff(task, now) {
		r.again(task.Status.RetryAfter.Time)
		return
	}
	p := r.progress
	if shown := taskstatus.Unplanned(r.task); shown == nil || shown.Reason != wait.Reason || r.task.Status.ObservedGeneration != task.Generation {
		p.rewordings = 0
	} else if due := p.explainedAt.Add(rewordDelay(p.rewordings, r.waiting.size())); now.Before(due) {
		r.again(due)
		return
	} else if now.Sub(due) > longestRewordDelay {
		p.rewordings = 0
	} else {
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
	return max(min(firstRewordDelay<<min(rewordings, 10), longestRewordDelay), time.Duration(waiters)*rewordDelayPerWaiter)
}
