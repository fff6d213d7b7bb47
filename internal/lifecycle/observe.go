package lifecycle

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// setback is one shard's loss or failure.
type setback struct {
	shard   *v1alpha1.Shard
	node    string
	started bool
	cause   Cause
	message string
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
	case pod != nil && terminal(pod):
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
		cause, detail := lossOf(pod)
		s.lose(one, cause, detail)
		vacate(one)
		return
	}
	one.Phase = v1alpha1.ShardSucceeded
}

func (s *step) observeFailure(one *v1alpha1.Shard, pod *corev1.Pod) {
	if cause, detail := lossOf(pod); cause != "" || one.Phase == v1alpha1.ShardTerminating {
		s.lose(one, cause, detail)
		vacate(one)
		return
	}
	one.Phase = v1alpha1.ShardFailed
	s.failures = append(s.failures, setback{
		shard: one, node: one.Node, cause: CauseShardFailed,
		message: fmt.Sprintf("shard %d (pod %s) failed: %s", one.Index, one.Pod, describeFailure(pod)),
	})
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
	s.losses = append(s.losses, setback{
		shard: one, node: one.Node, started: one.Phase == v1alpha1.ShardRunning, cause: cause,
		message: fmt.Sprintf("shard %d lost its room on node %s: %s", one.Index, one.Node, detail),
	})
	s.stop(one)
}
