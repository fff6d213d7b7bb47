package lifecycle

import (
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	defaultBackoffLimit = 6
	// maxBackoffFactor gives a Job's ceiling of six minutes at the default backoff.
	maxBackoffFactor = 36
	// avoidFactor is how many backoffs a node is avoided for.
	avoidFactor = 6
	// freeRequeues is how many lost plans in a row are replaced at once.
	freeRequeues = 2
)

// recover handles the losses and failures that this step found.
func (s *step) recover() {
	s.chargeFailures()
	if s.finished() || len(s.losses)+len(s.failures) == 0 {
		return
	}
	for _, failure := range s.failures {
		vacate(failure.shard)
	}
	s.discountInitTime()
	// If no pod of the plan is bound yet, a whole new plan is better than a repaired one.
	if s.restartsWhole() || (s.status.StartingSince != nil && !s.anyBound()) {
		s.stopAll()
	}
	if len(s.losses) > 0 {
		s.reportLosses()
	}
}

func (s *step) chargeFailures() {
	if fatal := s.failuresWith(actionFailTask); len(fatal) > 0 {
		s.status.Failures++
		s.fail(v1alpha1.ReasonPodFailurePolicy, fatal[0].message)
		return
	}
	counted, unmatched, ignored := s.failuresWith(actionCount), s.failuresWith(""), s.failuresWith(actionIgnore)
	if s.restartsWhole() && len(s.failures) > 0 {
		// When one shard fails or is lost, its peers fail too. That counts as one failure
		// if the first failed by itself, and as none if it was lost or is ignored.
		if s.loseDisrupted(); len(s.losses)+len(ignored) > 0 {
			unmatched = nil
		}
	}
	charged := slices.Concat(counted, unmatched)
	if s.restartsWhole() {
		charged = charged[:min(1, len(charged))]
	}
	s.status.Failures += int32(len(charged))
	limit := int32(defaultBackoffLimit)
	if s.task.Spec.BackoffLimit != nil {
		limit = *s.task.Spec.BackoffLimit
	}
	restarts := s.containerRestarts()
	switch {
	case len(charged) > 0 && s.status.Failures > limit:
		s.fail(v1alpha1.ReasonBackoffLimitExceeded,
			fmt.Sprintf("%s; that is failure %d and backoffLimit is %d", charged[0].message, s.status.Failures, limit))
	case restarts > 0 && restarts+int64(s.status.Failures) > int64(limit):
		s.fail(v1alpha1.ReasonBackoffLimitExceeded,
			fmt.Sprintf("containers were restarted %d times and backoffLimit is %d", restarts, limit))
	case len(charged) > 0:
		delay := s.delayPlanning(s.status.Failures)
		s.setCondition(v1alpha1.ConditionPlanned, false, v1alpha1.ReasonShardFailed,
			fmt.Sprintf("%s; retry %d of %d follows in %s", charged[0].message, s.status.Failures, limit, delay))
		s.Replans = append(s.Replans, slices.Repeat([]Cause{CauseShardFailed}, len(charged))...)
	case len(ignored) > 0:
		s.setCondition(v1alpha1.ConditionPlanned, false, v1alpha1.ReasonShardFailed,
			fmt.Sprintf("%s; it uses no retry, and runs again in %s", ignored[0].message, s.backOffUncharged()))
		s.Replans = append(s.Replans, slices.Repeat([]Cause{CauseShardFailed}, len(ignored))...)
	}
}

// failuresWith returns those that matched a rule with this action. The empty action stands for no rule.
func (s *step) failuresWith(action v1alpha1.PodFailurePolicyAction) []setback {
	return slices.DeleteFunc(slices.Clone(s.failures), func(one setback) bool { return one.rule.action != action })
}

// backOffUncharged delays the next plan after a setback that uses no retry, and
// that could otherwise repeat at full speed for ever.
func (s *step) backOffUncharged() time.Duration {
	s.status.UnchargedFailures++
	return s.delayPlanning(s.status.UnchargedFailures)
}

// loseDisrupted gives up the shards whose pods are marked for eviction. A kubelet
// kills those before their phase says so.
func (s *step) loseDisrupted() {
	for i := range s.status.Shards {
		one := &s.status.Shards[i]
		if pod := s.Pods[one.PodUID]; pod != nil && one.Phase.HoldsRoom() {
			if cause, detail := lossOf(pod); cause != "" {
				s.lose(one, cause, detail)
			}
		}
	}
}

// containerRestarts counts the retries that kubelets made in place.
func (s *step) containerRestarts() int64 {
	if s.task.Spec.Template.Spec.RestartPolicy != corev1.RestartPolicyOnFailure {
		return 0
	}
	var restarts int64
	for _, one := range s.status.Shards {
		if pod := s.Pods[one.PodUID]; pod != nil && one.Phase.HoldsRoom() {
			for _, container := range containerStatuses(pod) {
				restarts += int64(container.RestartCount)
			}
		}
	}
	return restarts
}

func (s *step) reportLosses() {
	var blamed []string
	for _, loss := range s.losses {
		s.Replans = append(s.Replans, loss.cause)
		if loss.cause.blamesNode() {
			blamed = append(blamed, loss.node)
		}
	}
	message := s.losses[0].message
	if others := len(s.losses) - 1; others > 0 {
		message = fmt.Sprintf("%s (and %s more)", message, taskstatus.Plural(others, "shard"))
	}
	delay := s.backOffIfNothingStarts()
	if slices.ContainsFunc(s.losses, func(loss setback) bool { return loss.pressure }) {
		delay = max(delay, s.backOffUncharged())
		message += fmt.Sprintf("; it uses no retry, and runs again in %s", delay)
	}
	s.avoid(blamed, s.Now.Add(delay))
	s.setCondition(v1alpha1.ConditionPlanned, false, v1alpha1.ReasonRoomLost, message)
}

// backOffIfNothingStarts backs off when plan after plan is lost before it starts,
// as with a pod that every node refuses. The delay starts small, since the next
// node may well be the right one.
func (s *step) backOffIfNothingStarts() time.Duration {
	if s.anyBound() || slices.ContainsFunc(s.losses, func(loss setback) bool { return loss.started }) {
		return 0
	}
	if s.status.Requeues++; s.status.Requeues <= freeRequeues {
		return 0
	}
	delay := min(s.RetryBackoff/10<<min(s.status.Requeues-freeRequeues-1, 10), avoidFactor*s.RetryBackoff)
	s.planAfter(delay)
	return delay
}

func (s *step) anyBound() bool {
	return slices.ContainsFunc(s.status.Shards, func(one v1alpha1.Shard) bool {
		pod := s.Pods[one.PodUID]
		return one.Phase == v1alpha1.ShardRunning ||
			(one.Phase == v1alpha1.ShardPending && pod != nil && pod.Spec.NodeName != "")
	})
}

// avoid keeps the nodes out of the task's plans for a while after the given
// moment. It renews the nodes already avoided, so that a search through many
// nodes does not come back to the first again.
func (s *step) avoid(nodes []string, from time.Time) {
	if len(nodes) == 0 {
		return
	}
	s.forgetAvoided()
	avoided := s.status.AvoidedNodes
	for _, name := range nodes {
		if !slices.ContainsFunc(avoided, func(node v1alpha1.AvoidedNode) bool { return node.Name == name }) {
			avoided = append(avoided, v1alpha1.AvoidedNode{Name: name})
		}
	}
	until := *taskstatus.Time(from.Add(avoidFactor*s.RetryBackoff + s.UnschedulableGrace + time.Second))
	for i := range avoided {
		avoided[i].Until = until
	}
	s.status.AvoidedNodes = avoided[max(0, len(avoided)-v1alpha1.MaxShards):]
}

func (s *step) forgetAvoided() {
	s.status.AvoidedNodes = slices.DeleteFunc(s.status.AvoidedNodes, func(node v1alpha1.AvoidedNode) bool {
		return !node.Until.After(s.Now)
	})
}

// delayPlanning puts the next plan off, the longer the more setbacks there were.
func (s *step) delayPlanning(setbacks int32) time.Duration {
	delay := s.RetryBackoff * time.Duration(min(1<<min(setbacks-1, 10), maxBackoffFactor))
	s.planAfter(delay)
	return delay
}

// planAfter never shortens a delay, and rounds up to the whole seconds that status keeps.
func (s *step) planAfter(delay time.Duration) {
	after := taskstatus.Time(s.Now.Add(delay + time.Second - 1))
	if s.status.RetryAfter == nil || s.status.RetryAfter.Before(after) {
		s.status.RetryAfter = after
	}
}
