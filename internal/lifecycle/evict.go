package lifecycle

import (
	"k8s.io/apimachinery/pkg/api/meta"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// CauseTaskEvicted is the cause for a plan that an eviction of the whole task ended.
const CauseTaskEvicted Cause = "TaskEvicted"

// evict stops every shard, as a suspension does: it uses no retry, and finished ranges
// stay finished. Once stored, it needs no further input to run to its end. The task
// may be planned again as soon as its pods have stopped.
func (s *step) evict() {
	if s.Eviction == nil || taskstatus.Count(s.task).OnNodes() == 0 || (s.status.Restarting && s.evicted()) {
		return
	}
	if s.Eviction.Reason == v1alpha1.ReasonPreempted {
		s.status.Preemptions++
	}
	s.stopAll()
	s.Replans = append(s.Replans, CauseTaskEvicted)
	s.setCondition(v1alpha1.ConditionEvicted, true, s.Eviction.Reason, s.Eviction.Message)
	s.setCondition(v1alpha1.ConditionPlanned, false, s.Eviction.Reason, s.Eviction.Message)
}

func (s *step) evicted() bool {
	return meta.IsStatusConditionTrue(s.status.Conditions, v1alpha1.ConditionEvicted)
}
