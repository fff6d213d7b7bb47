package shard

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// addKueueTerms gives a pod what its task's flavors and admission checks add. What the
// pod has already stays, so that a check cannot replace the labels that mark a shard.
func addKueueTerms(pod *corev1.Pod, admission *v1alpha1.KueueAdmission) {
	if admission == nil {
		return
	}
	pod.Labels = overlay(admission.Labels, pod.Labels)
	pod.Annotations = overlay(admission.Annotations, pod.Annotations)
	pod.Spec.NodeSelector = overlay(admission.NodeSelector, pod.Spec.NodeSelector)
	for _, toleration := range admission.Tolerations {
		if !slices.ContainsFunc(pod.Spec.Tolerations, func(own corev1.Toleration) bool {
			return own.MatchToleration(&toleration)
		}) {
			pod.Spec.Tolerations = append(pod.Spec.Tolerations, toleration)
		}
	}
}
