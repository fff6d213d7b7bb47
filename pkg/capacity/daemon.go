package capacity

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// daemonTarget returns the node that a DaemonSet's unbound pod is about to be
// bound to. A node that joins looks empty until then, and a plan would fill it.
func daemonTarget(pod *corev1.Pod) (node string, arriving bool) {
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil || !isDaemonSet(owner) || len(pod.Spec.SchedulingGates) > 0 ||
		slices.ContainsFunc(pod.Status.Conditions, unschedulable) {
		return "", false
	}
	// The DaemonSet controller replaces all terms with one that names the node.
	required := requiredAffinity(pod)
	if required == nil || len(required.NodeSelectorTerms) != 1 {
		return "", false
	}
	for _, field := range required.NodeSelectorTerms[0].MatchFields {
		if field.Key == metav1.ObjectNameField && field.Operator == corev1.NodeSelectorOpIn && len(field.Values) == 1 {
			return field.Values[0], true
		}
	}
	return "", false
}

// isDaemonSet allows for a hand-written file, which may leave out the API version.
func isDaemonSet(owner *metav1.OwnerReference) bool {
	return owner.Kind == "DaemonSet" && (owner.APIVersion == "apps/v1" || owner.APIVersion == "")
}

func unschedulable(condition corev1.PodCondition) bool {
	return condition.Type == corev1.PodScheduled && condition.Reason == corev1.PodReasonUnschedulable
}
