package lifecycle

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/internal/shard"
)

// KeepHistory copies into a pod's new version what can be known only by comparing
// versions: since when the scheduler has refused it, and whether it ended before it
// was deleted. earlier is nil for a pod that is seen for the first time.
func KeepHistory(earlier, pod *corev1.Pod, now time.Time) {
	// A gated pod's condition is already false, so a refusal does not renew its time.
	if refusal := schedulerRefusal(pod); refusal != nil {
		refusal.LastTransitionTime = metav1.NewTime(now)
		if earlier != nil && schedulerRefusal(earlier) != nil {
			refusal.LastTransitionTime = schedulerRefusal(earlier).LastTransitionTime
		}
	}
	if earlier == nil || !shard.Ended(pod) {
		return
	}
	// The kubelet's last delete looks just like deleting a pod that had ended.
	if shard.Ended(earlier) || earlier.DeletionTimestamp != nil {
		pod.DeletionTimestamp, pod.DeletionGracePeriodSeconds = earlier.DeletionTimestamp, earlier.DeletionGracePeriodSeconds
	}
	if shard.Ended(earlier) {
		pod.Status = earlier.Status
	}
}

// interrupted reports whether the pod was told to stop before it ended. Where
// that cannot be known, it returns ifUnknown.
func interrupted(pod *corev1.Pod, ifUnknown bool) bool {
	if pod.DeletionTimestamp == nil || !shard.Ended(pod) {
		return pod.DeletionTimestamp != nil
	}
	// Deletion raises the generation, so this end was reported without knowing of it.
	if seen := pod.Status.ObservedGeneration; seen > 0 && seen < pod.Generation {
		return false
	}
	var asked time.Time
	if disruption := conditionOf(pod, corev1.DisruptionTarget, corev1.ConditionTrue); disruption != nil {
		asked = disruption.LastTransitionTime.Time
	}
	// Only a pod that has not ended is given a grace period.
	if grace := pod.DeletionGracePeriodSeconds; grace != nil && *grace > 0 {
		asked = pod.DeletionTimestamp.Add(-time.Duration(*grace) * time.Second)
	}
	if asked.IsZero() {
		return ifUnknown
	}
	ended := lastExit(containerStatuses(pod))
	return ended.IsZero() || !ended.Before(asked)
}

// lastExit is when the last of the containers to exit did so, or zero.
func lastExit(containers []corev1.ContainerStatus) time.Time {
	var last time.Time
	for _, container := range containers {
		if exit := container.State.Terminated; exit != nil && exit.FinishedAt.After(last) {
			last = exit.FinishedAt.Time
		}
	}
	return last
}
