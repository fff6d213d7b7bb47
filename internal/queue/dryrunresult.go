package queue

import (
	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// DryRunResult returns the profile of this version of the task, or else why its pods
// are refused. Both are nil until a dry run has answered.
func (q *Queue) DryRunResult(task *v1alpha1.SplittableTask) (*podcost.Profile, *taskstatus.Wait) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	switch e := q.entries[keyOf(task)]; {
	case e == nil || e.generation != task.Generation:
		return nil, nil
	case e.profile != nil:
		return e.profile, nil
	default:
		return nil, e.refusal
	}
}
