package queue

import (
	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// awaitsKueue reports whether the task is left out of passes until Kueue admits it.
// Its dry runs go on, since its Workload is made from its profile.
func (q *Queue) awaitsKueue(task *v1alpha1.SplittableTask) bool {
	return taskstatus.AwaitsKueue(task) || (q.options.EntersKueue != nil && q.options.EntersKueue(task))
}

// mayBeKueuesLag reports whether a refusal deserves a second dry run before it is shown.
// Kueue's webhook refuses or gates a task's pod until its own watch has brought the labelled task.
func (e *entry) mayBeKueuesLag(refusal *taskstatus.Wait) bool {
	return e.failures == 1 && e.task.Labels[v1alpha1.KueueQueueLabel] != "" &&
		(refusal.Reason == v1alpha1.ReasonAdmissionRefused || refusal.Reason == v1alpha1.ReasonSchedulingGated)
}

// DryRunResult returns the profile of this version of the task, or else why its pods
// are refused. Both are nil until a dry run has answered.
func (q *Queue) DryRunResult(task *v1alpha1.SplittableTask) (*podcost.Profile, *taskstatus.Wait) {
	return q.dryRunResult(task, true)
}

// ExactDryRunResult is like [Queue.DryRunResult], but returns a quota's refusal instead
// of a profile that was estimated after it, which lacks what webhooks add.
func (q *Queue) ExactDryRunResult(task *v1alpha1.SplittableTask) (*podcost.Profile, *taskstatus.Wait) {
	return q.dryRunResult(task, false)
}

func (q *Queue) dryRunResult(task *v1alpha1.SplittableTask, mayEstimate bool) (*podcost.Profile, *taskstatus.Wait) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	switch e := q.entries[keyOf(task)]; {
	case e == nil || e.generation != task.Generation || e.kueue != taskstatus.KueueTermsOf(task):
		return nil, nil
	case e.profile != nil && (mayEstimate || !e.estimated):
		return e.profile, nil
	default:
		return nil, e.refusal
	}
}
