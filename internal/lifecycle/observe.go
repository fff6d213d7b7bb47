package lifecycle

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
)

// setback is one shard's loss or failure.
type setback struct {
	shard   *v1alpha1.Shard
	node    string
	started bool
	cause   Cause
	message string
	// rule is what podFailurePolicy says of a failure.
	rule ruleMatch
	// pressure is set for a loss to node pressure, which the shard may have caused.
	pressure bool
}

// observe sets a shard's phase from its pod.
func (s *step) observe(one *v1alpha1.Shard) {
	if !one.Phase.HoldsRoom() {
		return
	}
	pod := s.Pods[one.PodUID]
	switch {
	case pod != nil && pod.Status.Phase == corev1.PodSucceeded && !stoppedByKubelet(pod):
		s.observeSuccess(one, pod)
	case pod != nil && shard.Ended(pod):
		s.observeFailure(one, pod)
	case s.GonePods.Has(one.PodUID):
		s.lose(one, CausePodDeleted, "its pod is gone")
		vacate(one)
	case s.GoneNodes.Has(one.Node):
		s.lose(one, CauseNodeDeleted, "the node was deleted")
	case pod != nil && one.Phase != v1alpha1.ShardTerminating:
		s.observeLive(one, pod)
	}
}

// observeSuccess takes exit code 0 to mean that the range is done, unless the
// pod had been told to stop: many programs answer SIGTERM with that code.
func (s *step) observeSuccess(one *v1alpha1.Shard, pod *corev1.Pod) {
	if interrupted(pod, one.Phase == v1alpha1.ShardTerminating) {
		s.observeFailure(one, pod)
		return
	}
	one.Phase = v1alpha1.ShardSucceeded
	// A task that restarts whole would finish this range again each time, and never back off further.
	if !s.restartsWhole() {
		s.status.UnchargedFailures = 0
	}
}

// observeFailure handles a pod that ended before it had finished its range.
func (s *step) observeFailure(one *v1alpha1.Shard, pod *corev1.Pod) {
	cause, detail := lossOf(pod)
	var rule ruleMatch
	// A deleted pod may be one that the controller stopped, which must not count against the task.
	// Nor must one that ends because its peers are being stopped.
	stopped := one.Phase == v1alpha1.ShardTerminating && (s.evicted() || s.task.Spec.Suspend)
	if cause != CausePodDeleted && !stopped && !s.finished() {
		rule = matchPolicy(s.task.Spec.PodFailurePolicy, pod)
	}
	lost := cause != "" || one.Phase == v1alpha1.ShardTerminating
	countsAnyway := rule.action == actionCount && cause != "" && s.mayChargeLoss()
	if lost && !countsAnyway && rule.action != actionFailTask {
		s.lose(one, cause, detail)
		vacate(one)
		return
	}
	if cause == "" {
		detail = describeFailure(pod)
	}
	message := fmt.Sprintf("shard %d (pod %s) failed: %s", one.Index, one.Pod, detail)
	if rule.action != "" {
		message += "; " + rule.explanation
	}
	one.Phase = v1alpha1.ShardFailed
	s.failures = append(s.failures,
		setback{shard: one, node: one.Node, cause: CauseShardFailed, message: message, rule: rule})
}

// mayChargeLoss is false if all shards are being stopped for a suspension, or for a failure
// that has been handled. One restart uses one retry, however many pods it ends.
func (s *step) mayChargeLoss() bool {
	handled := s.restartsWhole() && s.status.Restarting && s.status.RetryAfter != nil
	return !handled && !s.task.Spec.Suspend
}

func (s *step) observeLive(one *v1alpha1.Shard, pod *corev1.Pod) {
	// A DisruptionTarget condition alone is only an intent, and may be withdrawn.
	if pod.DeletionTimestamp != nil {
		cause, detail := lossOf(pod)
		s.lose(one, cause, detail)
		return
	}
	refusal := schedulerRefusal(pod)
	if refusal != nil && s.reached(refusal.LastTransitionTime.Add(s.UnschedulableGrace)) {
		s.lose(one, CauseUnschedulable, "the scheduler refuses it: "+refusal.Message)
		return
	}
	if pod.Status.Phase == corev1.PodRunning {
		one.Phase = v1alpha1.ShardRunning
	}
}

// lose notes that a shard has lost its place on its node, unless it was being stopped anyway.
func (s *step) lose(one *v1alpha1.Shard, cause Cause, detail string) {
	if one.Phase == v1alpha1.ShardTerminating {
		return
	}
	pod := s.Pods[one.PodUID]
	s.losses = append(s.losses, setback{
		shard: one, node: one.Node, started: one.Phase == v1alpha1.ShardRunning, cause: cause,
		message:  fmt.Sprintf("shard %d lost its room on node %s: %s", one.Index, one.Node, detail),
		pressure: pod != nil && pressureMessage(pod) != "",
	})
	s.stop(one)
}
