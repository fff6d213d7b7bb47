package lifecycle

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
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

// lossOf says what, other than its own failure, took the pod off its node. The cause is empty if nothing did.
func lossOf(pod *corev1.Pod) (cause Cause, detail string) {
	if kubeletBlamesPod(pod) && (shard.Ended(pod) || pod.DeletionTimestamp == nil) {
		return "", ""
	}
	evicted := func(reason string) string {
		return withDetail(fmt.Sprintf("its pod was evicted (%s)", reason), pressureMessage(pod))
	}
	if disruption := conditionOf(pod, corev1.DisruptionTarget, corev1.ConditionTrue); disruption != nil {
		if disruption.Reason == corev1.PodReasonPreemptionByScheduler {
			return CausePreempted, "its pod was preempted"
		}
		return CauseEvicted, evicted(disruption.Reason)
	}
	switch {
	case rejected(pod):
		return CauseKubeletRejected, describeRejection(pod)
	case slices.Contains(nodeEvictions, pod.Status.Reason):
		return CauseEvicted, evicted(pod.Status.Reason)
	case interrupted(pod, true):
		return CausePodDeleted, "its pod was deleted"
	}
	return "", ""
}

func describeRejection(pod *corev1.Pod) string {
	return withDetail(fmt.Sprintf("the kubelet rejected its pod (%s)", pod.Status.Reason),
		strings.TrimPrefix(pod.Status.Message, rejectionPrefix+":"))
}

func describeFailure(pod *corev1.Pod) string {
	switch {
	case rejected(pod):
		return describeRejection(pod)
	case kubeletBlamesPod(pod):
		// The exit code would only show that the kubelet killed it.
		return withDetail("its pod was evicted", cmp.Or(pressureMessage(pod), pod.Status.Message))
	}
	for _, container := range slices.Concat(pod.Status.ContainerStatuses, pod.Status.InitContainerStatuses) {
		if exit := container.State.Terminated; exit != nil && exit.ExitCode != 0 {
			return withDetail(fmt.Sprintf("container %s exited with code %d (%s)",
				container.Name, exit.ExitCode, cmp.Or(exit.Reason, "Error")), exit.Message)
		}
	}
	return cmp.Or(pod.Status.Message, pod.Status.Reason, "no reason was given")
}

// withDetail appends another component's message to a summary, if there is one.
func withDetail(summary, detail string) string {
	if detail = strings.TrimRight(strings.TrimSpace(detail), "."); detail == "" {
		return summary
	}
	return summary + ": " + detail
}

// schedulerRefusal is the condition that says that the pod does not fit its
// node, or nil. A nominated pod is only waiting for its victims to end.
func schedulerRefusal(pod *corev1.Pod) *corev1.PodCondition {
	refusal := conditionOf(pod, corev1.PodScheduled, corev1.ConditionFalse)
	if refusal == nil || refusal.Reason != corev1.PodReasonUnschedulable ||
		pod.Spec.NodeName != "" || pod.Status.NominatedNodeName != "" || claimWait(pod) != "" {
		return nil
	}
	return refusal
}

// claimNotReady matches the scheduler's messages about a volume claim or a device claim
// that is missing, unbound or being provisioned. It would say the same on any node.
var claimNotReady = regexp.MustCompile(`unbound immediate PersistentVolumeClaims|PreBind plugin "VolumeBinding"|` +
	`(persistentvolumeclaim|resourceclaim)[a-z0-9.]* "|could not find ResourceClaim|ResourceClaim not created yet`)

// claimWait is the scheduler's message if the pod waits for one of its claims, and else empty.
func claimWait(pod *corev1.Pod) string {
	unscheduled := conditionOf(pod, corev1.PodScheduled, corev1.ConditionFalse)
	if unscheduled == nil || pod.Spec.NodeName != "" || !claimNotReady.MatchString(unscheduled.Message) {
		return ""
	}
	return unscheduled.Message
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

func gated(pod *corev1.Pod) bool {
	return slices.Contains(pod.Spec.SchedulingGates, corev1.PodSchedulingGate{Name: v1alpha1.SchedulingGate})
}

func tracked(pod *corev1.Pod) bool {
	return slices.Contains(pod.Finalizers, v1alpha1.TrackingFinalizer)
}
