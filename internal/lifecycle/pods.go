package lifecycle

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// Cause says why a shard is placed again.
type Cause string

// The causes. Only CauseShardFailed is the task's fault.
const (
	CauseShardFailed     Cause = "ShardFailed"
	CauseNodeDeleted     Cause = "NodeDeleted"
	CausePodDeleted      Cause = "PodDeleted"
	CauseEvicted         Cause = "Evicted"
	CausePreempted       Cause = "Preempted"
	CauseKubeletRejected Cause = "KubeletRejected"
	CauseUnschedulable   Cause = "Unschedulable"
	CauseStartTimeout    Cause = "StartTimeout"
	CausePodsRefused     Cause = "PodsRefused"
)

// blamesNode reports whether the same node would likely do the same again.
func (c Cause) blamesNode() bool {
	return c != CausePodDeleted && c != CauseNodeDeleted
}

// kubeletRejections are status reasons of pods that a kubelet would not run,
// beside those that start with "OutOf".
var kubeletRejections = []string{
	"NodeAffinity", "NodePorts", "NodeName", "TaintToleration",
	"UnexpectedAdmissionError", "SMTAlignmentError", "TopologyAffinityError",
}

// nodeEvictions are status reasons of pods that their node ended.
var nodeEvictions = []string{"Evicted", "Preempting", "NodeLost", "NodeShutdown", "Shutdown", "Terminated"}

// lossOf says what, other than its own failure, took the pod off its node. The cause is empty if nothing did.
func lossOf(pod *corev1.Pod) (cause Cause, detail string) {
	reason, message := pod.Status.Reason, pod.Status.Message
	if disruption := conditionOf(pod, corev1.DisruptionTarget, corev1.ConditionTrue); disruption != nil {
		if disruption.Reason == corev1.PodReasonPreemptionByScheduler {
			return CausePreempted, "its pod was preempted"
		}
		return CauseEvicted, fmt.Sprintf("its pod was evicted (%s)", disruption.Reason)
	}
	switch {
	case strings.HasPrefix(reason, "OutOf"), slices.Contains(kubeletRejections, reason),
		strings.HasPrefix(message, "Pod was rejected"):
		return CauseKubeletRejected, fmt.Sprintf("the kubelet rejected its pod (%s)", reason)
	case slices.Contains(nodeEvictions, reason) && !overOwnLimit(message):
		return CauseEvicted, fmt.Sprintf("its pod was evicted (%s)", reason)
	case interrupted(pod, true):
		return CausePodDeleted, "its pod was deleted"
	}
	return "", ""
}

// stoppedByKubelet recognises node pressure and node shutdown. They send SIGTERM
// without deleting the pod, which then counts as Succeeded if it exits with 0.
func stoppedByKubelet(pod *corev1.Pod) bool {
	disruption := conditionOf(pod, corev1.DisruptionTarget, corev1.ConditionTrue)
	return slices.Contains(nodeEvictions, pod.Status.Reason) ||
		(disruption != nil && disruption.Reason == corev1.PodReasonTerminationByKubelet)
}

// overOwnLimit recognises the kubelet's evictions for using more storage than
// the pod's own limits allow, which would recur on every node.
func overOwnLimit(message string) bool {
	return strings.Contains(message, "exceed") && strings.Contains(message, "limit") &&
		!strings.Contains(message, "The node")
}

func describeFailure(pod *corev1.Pod) string {
	for _, container := range slices.Concat(pod.Status.ContainerStatuses, pod.Status.InitContainerStatuses) {
		if exit := container.State.Terminated; exit != nil && exit.ExitCode != 0 {
			return fmt.Sprintf("container %s exited with code %d (%s)",
				container.Name, exit.ExitCode, cmp.Or(exit.Reason, "Error"))
		}
	}
	return cmp.Or(pod.Status.Message, pod.Status.Reason, "no reason was given")
}

// schedulerRefusal is the condition that says that the pod does not fit its
// node, or nil. A nominated pod is only waiting for its victims to end.
func schedulerRefusal(pod *corev1.Pod) *corev1.PodCondition {
	refusal := conditionOf(pod, corev1.PodScheduled, corev1.ConditionFalse)
	if refusal == nil || refusal.Reason != corev1.PodReasonUnschedulable ||
		pod.Spec.NodeName != "" || pod.Status.NominatedNodeName != "" {
		return nil
	}
	return refusal
}

// initializing reports whether the pod is Pending only because its own init
// containers are at work.
func initializing(pod *corev1.Pod) bool {
	return conditionOf(pod, corev1.PodInitialized, corev1.ConditionFalse) != nil &&
		slices.ContainsFunc(pod.Status.InitContainerStatuses, func(container corev1.ContainerStatus) bool {
			return container.State.Running != nil && !container.Ready
		})
}

func conditionOf(pod *corev1.Pod, kind corev1.PodConditionType, status corev1.ConditionStatus) *corev1.PodCondition {
	for i := range pod.Status.Conditions {
		if condition := &pod.Status.Conditions[i]; condition.Type == kind && condition.Status == status {
			return condition
		}
	}
	return nil
}

func containerStatuses(pod *corev1.Pod) []corev1.ContainerStatus {
	return slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses)
}

func terminal(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
}

func gated(pod *corev1.Pod) bool {
	return slices.Contains(pod.Spec.SchedulingGates, corev1.PodSchedulingGate{Name: v1alpha1.SchedulingGate})
}

func tracked(pod *corev1.Pod) bool {
	return slices.Contains(pod.Finalizers, v1alpha1.TrackingFinalizer)
}
