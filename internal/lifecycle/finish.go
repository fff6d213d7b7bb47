package lifecycle

import (
	"fmt"
	"math"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// ending is the task's Complete or Failed condition, or nil.
func ending(task *v1alpha1.SplittableTask) *metav1.Condition {
	if failed := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailed); failed != nil {
		return failed
	}
	return meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionComplete)
}

func failureTarget(task *v1alpha1.SplittableTask) *metav1.Condition {
	return meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailureTarget)
}

// finished reports whether the task's outcome is decided.
func (s *step) finished() bool { return ending(s.task) != nil || failureTarget(s.task) != nil }

func (s *step) complete() {
	count := len(s.status.Shards)
	if count == 0 || taskstatus.Count(s.task)[v1alpha1.ShardSucceeded] < count {
		return
	}
	s.status.CompletionTime = taskstatus.Time(s.Now)
	s.setCondition(v1alpha1.ConditionComplete, true, v1alpha1.ReasonShardsSucceeded,
		taskstatus.Plural(count, "shard")+" succeeded")
}

// fail decides that the task fails. As with a Job, it is marked Failed only once its pods have stopped.
func (s *step) fail(reason, message string) {
	s.setCondition(v1alpha1.ConditionFailureTarget, true, reason, message)
	s.stopAll()
}

func (s *step) suspendOrResume() {
	switch {
	case s.task.Spec.Suspend:
		s.stopAll()
		s.status.StartTime, s.status.RetryAfter, s.status.Requeues = nil, nil, 0
		s.setCondition(v1alpha1.ConditionSuspended, true, v1alpha1.ReasonSuspended, "spec.suspend is true")
		s.setCondition(v1alpha1.ConditionPlanned, false, v1alpha1.ReasonSuspended,
			"the task is suspended: set spec.suspend to false to resume it")
	case meta.IsStatusConditionTrue(s.status.Conditions, v1alpha1.ConditionSuspended):
		s.setCondition(v1alpha1.ConditionSuspended, false, v1alpha1.ReasonResumed, "spec.suspend is false")
		s.setCondition(v1alpha1.ConditionPlanned, false, v1alpha1.ReasonResumed, "the task was resumed and waits for a plan")
	}
}

func (s *step) enforceActiveDeadline() {
	seconds := s.task.Spec.ActiveDeadlineSeconds
	if taskstatus.AwaitsKueue(s.task) {
		return
	}
	// A deadline too far off for a Duration never comes.
	if seconds == nil || s.task.Spec.Suspend || *seconds > math.MaxInt64/int64(time.Second) {
		return
	}
	// If there is none yet, this step's write sets it.
	start := s.status.StartTime
	if start == nil {
		start = taskstatus.Time(s.Now)
	}
	if s.reached(start.Add(time.Duration(*seconds) * time.Second)) {
		s.fail(v1alpha1.ReasonDeadlineExceeded,
			fmt.Sprintf("the task was active for longer than activeDeadlineSeconds (%d)", *seconds))
	}
}

// ExpiresAt is when a finished task is to be deleted, or zero.
func ExpiresAt(task *v1alpha1.SplittableTask) time.Time {
	end, ttl := ending(task), task.Spec.TTLSecondsAfterFinished
	if end == nil || ttl == nil {
		return time.Time{}
	}
	return end.LastTransitionTime.Add(time.Duration(*ttl) * time.Second)
}
