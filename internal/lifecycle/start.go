package lifecycle

import (
	"fmt"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// noteStart clears StartingSince once every shard has run, for however short a time.
func (s *step) noteStart() {
	tally := taskstatus.Count(s.task)
	started := tally[v1alpha1.ShardRunning] + tally[v1alpha1.ShardSucceeded] + tally[v1alpha1.ShardFailed]
	if started > 0 && started == len(s.status.Shards) {
		s.status.StartingSince, s.status.Requeues = nil, 0
	}
}

// discountInitTime moves StartingSince past the time that init containers have run.
// A lost shard has no pod to show that time, and would otherwise be late at once.
func (s *step) discountInitTime() {
	for _, pod := range s.Pods {
		worked := lastExit(pod.Status.InitContainerStatuses)
		if initializing(pod) {
			worked = s.Now
		}
		if since := s.status.StartingSince; since != nil && worked.After(since.Time) {
			s.status.StartingSince = taskstatus.Time(worked)
		}
	}
}

// enforceStart gives up a plan whose pods are refused or do not start in time.
func (s *step) enforceStart() {
	if s.Refusal != nil {
		s.requeue(CausePodsRefused, s.Refusal.Reason, s.Refusal.Message)
		return
	}
	late := slices.DeleteFunc(slices.Clone(s.status.Shards), func(one v1alpha1.Shard) bool { return !s.isLate(one) })
	if len(late) == 0 {
		return
	}
	s.requeue(CauseStartTimeout, v1alpha1.ReasonStartTimeout, fmt.Sprintf("%d of %s did not start within %s (%s)",
		len(late), taskstatus.Plural(len(s.status.Shards), "shard"), s.StartDeadline, s.describeDelay(late[0])))
	// If other shards did start, the fault is likely in these shards' nodes.
	if len(late) < len(s.status.Shards) {
		var nodes []string
		for _, one := range late {
			if pod := s.Pods[one.PodUID]; one.Phase == v1alpha1.ShardPending && (pod == nil || claimWait(pod) == "") {
				nodes = append(nodes, one.Node)
			}
		}
		s.avoid(nodes, s.status.RetryAfter.Time)
	}
}

func (s *step) isLate(one v1alpha1.Shard) bool {
	since := s.status.StartingSince
	// Until all shards have started, one that lost its node counts as late too. Otherwise
	// the task could keep a part of its capacity for ever without running.
	missing := since != nil && (one.Phase == v1alpha1.ShardWaiting || one.Phase == v1alpha1.ShardTerminating)
	if since == nil && s.status.Plan != nil {
		since = &s.status.Plan.Time
	}
	if since == nil || (one.Phase != v1alpha1.ShardPending && !missing) {
		return false
	}
	from := since.Time
	// The time that the pod's own init containers take is no delay.
	if pod := s.Pods[one.PodUID]; pod != nil && !missing {
		if initializing(pod) {
			return false
		}
		if initialized := lastExit(pod.Status.InitContainerStatuses); initialized.After(from) {
			from = initialized
		}
	}
	return s.reached(from.Add(s.StartDeadline))
}

func (s *step) describeDelay(one v1alpha1.Shard) string {
	pod := s.Pods[one.PodUID]
	switch obstacle := s.obstacleTo(one); {
	case obstacle.Reason != "":
		return obstacle.Message
	case one.Phase != v1alpha1.ShardPending:
		return fmt.Sprintf("shard %d lost its room and has found no other", one.Index)
	case pod == nil:
		return fmt.Sprintf("pod %s could not be created", one.Pod)
	case pod.Spec.NodeName == "":
		return fmt.Sprintf("pod %s was not bound", one.Pod)
	}
	for _, container := range containerStatuses(pod) {
		if waiting := container.State.Waiting; waiting != nil && waiting.Reason != "" {
			return fmt.Sprintf("container %s of pod %s is in %s", container.Name, one.Pod, waiting.Reason)
		}
	}
	return fmt.Sprintf("pod %s is Pending on node %s", one.Pod, one.Node)
}

// requeue releases the plan and backs off. If the task was running whole
// before, only the replacements that have not started are released.
func (s *step) requeue(cause Cause, reason, message string) {
	if s.status.StartingSince != nil || s.restartsWhole() {
		s.stopAll()
	}
	for i := range s.status.Shards {
		if one := &s.status.Shards[i]; one.Phase == v1alpha1.ShardPending {
			s.stop(one)
		}
	}
	s.Replans = append(s.Replans, cause)
	s.status.Requeues++
	delay := s.delayPlanning(s.status.Requeues)
	s.setCondition(v1alpha1.ConditionPlanned, false, reason,
		fmt.Sprintf("%s; the room is released, and the next try follows in %s", message, delay))
}
