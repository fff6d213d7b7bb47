package queue

import (
	"slices"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// Pass is the queue's part of the input of one planning pass.
type Pass struct {
	// Waiting lists the tasks to plan, oldest first.
	Waiting []planner.Candidate
	// Uncharged lists the tasks that have planned pods still to be created. Profile
	// is nil for one that was planned by an earlier leader, or whose profile was dropped.
	Uncharged []planner.Candidate
	// LookAgainAt is when the clock alone may change this answer, or zero.
	LookAgainAt time.Time

	tentative map[*v1alpha1.SplittableTask]bool
}

// Tentative reports whether a plan for this task of Waiting must not be carried
// out yet. Such a plan still keeps later tasks of the pass off its capacity.
func (p Pass) Tentative(task *v1alpha1.SplittableTask) bool { return p.tentative[task] }

// Pop closes the open batch if it is time, and returns the tasks to plan now. A
// task is returned by each Pop until Observe shows it with a plan.
func (q *Queue) Pop() Pass {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	now := q.clock.Now()
	q.order = slices.DeleteFunc(q.order, func(e *entry) bool { return e.state == removed })
	if closesAt := q.nodes.closesAt(q.options); !q.nodes.opened.IsZero() && now.Before(closesAt) {
		return Pass{LookAgainAt: closesAt}
	}
	q.nodes = window{}
	pass := Pass{LookAgainAt: q.closeBatch(now)}
	if q.batch.pause != notPaused {
		return pass
	}
	pass.LookAgainAt = taskstatus.Earliest(pass.LookAgainAt, q.endConfirmations(now))
	pass.LookAgainAt = taskstatus.Earliest(pass.LookAgainAt, q.endRechecks(now))
	pass.Waiting, pass.tentative = make([]planner.Candidate, 0, len(q.order)), map[*v1alpha1.SplittableTask]bool{}
	// blocked has the slow namespaces in which an older task's dry run is still awaited.
	blocked := map[string]bool{}
	for _, e := range q.order {
		candidate := planner.Candidate{Task: e.task, Profile: e.profile}
		if len(shard.Uncreated(e.task)) > 0 {
			pass.Uncharged = append(pass.Uncharged, candidate)
		}
		if e.needsPlan && !e.answered() && now.Before(e.awaitedUntil) && q.namespaces.isSlow(e, now) {
			blocked[e.task.Namespace], pass.LookAgainAt = true, taskstatus.Earliest(pass.LookAgainAt, e.awaitedUntil)
		}
		if _, gathering := q.batch.members[e]; gathering || !e.needsPlan || !e.takesPart() || blocked[e.task.Namespace] {
			continue
		}
		pass.LookAgainAt = taskstatus.Earliest(pass.LookAgainAt, nextExpiry(e.task, now))
		if taskstatus.BackingOff(e.task, now) || q.awaitsKueue(e.task) {
			continue
		}
		pass.Waiting = append(pass.Waiting, candidate)
		if _, rechecking := q.namespaces.recheckUntil[e.task.Namespace]; rechecking || e.state != profiled {
			pass.tentative[e.task] = true
		}
	}
	return pass
}

// nextExpiry is when the task's backoff ends or, after that, when it may use an avoided node again.
func nextExpiry(task *v1alpha1.SplittableTask, now time.Time) (next time.Time) {
	if taskstatus.BackingOff(task, now) {
		return task.Status.RetryAfter.Time
	}
	for _, node := range task.Status.AvoidedNodes {
		if node.Until.After(now) {
			next = taskstatus.Earliest(next, node.Until.Time)
		}
	}
	return next
}

// Decided takes in the planner's decision for a task of a pass. It reports
// whether [Queue.ReasonToWait] now has a new reason.
func (q *Queue) Decided(task *v1alpha1.SplittableTask, decision planner.Decision) (newReason bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	e := q.entries[keyOf(task)]
	// A task that waits for a better cut keeps capacity too, so its estimate must be confirmed as well.
	fits := decision.Wait == nil || decision.Wait.Reason == v1alpha1.ReasonWaitingForBetterCut
	switch {
	case e == nil:
	case e.state == overQuota && fits:
		e.state, e.confirmingSince = confirming, q.clock.Now()
		q.scheduleDryRun(e, e.confirmingSince)
		q.Wake()
	case e.state == confirming && !fits:
		e.state = overQuota
	case e.state != profiled:
	case decision.Wait == nil:
		e.decision = nil
	case e.decision == nil || *e.decision.Wait != *decision.Wait || !e.decision.AppliesTo(task):
		e.decision = new(decision)
		return true
	}
	return false
}

// ReasonToWait says why this version of the task has no plan, or returns nil if that is not known.
func (q *Queue) ReasonToWait(task *v1alpha1.SplittableTask) *taskstatus.Wait {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	e := q.entries[keyOf(task)]
	switch {
	case e == nil || e.generation != task.Generation || !taskstatus.NeedsPlan(task):
		return nil
	case e.refusal == nil && e.decision != nil && e.decision.AppliesTo(task):
		return e.decision.Wait
	}
	return e.refusal
}
