package constraints

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// MergeLabelKeys does to a pod what the API server does when it creates one: it
// turns matchLabelKeys and mismatchLabelKeys into requirements on the pod's own values.
func MergeLabelKeys(pod *corev1.Pod) {
	affinity, antiAffinity := RequiredTerms(&pod.Spec)
	for _, list := range [][]corev1.PodAffinityTerm{affinity, antiAffinity} {
		for i := range list {
			list[i].LabelSelector = mergedSelector(list[i], labels.Set(pod.Labels))
		}
	}
	for i := range pod.Spec.TopologySpreadConstraints {
		constraint := &pod.Spec.TopologySpreadConstraints[i]
		constraint.LabelSelector = mergedSelector(spreadTerm(constraint), labels.Set(pod.Labels))
	}
}

func spreadTerm(constraint *corev1.TopologySpreadConstraint) corev1.PodAffinityTerm {
	return corev1.PodAffinityTerm{
		TopologyKey: constraint.TopologyKey, LabelSelector: constraint.LabelSelector,
		MatchLabelKeys: constraint.MatchLabelKeys,
	}
}

// labelKeyRequirements is what the API server adds to the term's selector for a pod with these labels.
func labelKeyRequirements(term corev1.PodAffinityTerm, own labels.Labels) []metav1.LabelSelectorRequirement {
	var added []metav1.LabelSelectorRequirement
	add := func(keys []string, operator metav1.LabelSelectorOperator) {
		for _, key := range keys {
			if value, set := own.Lookup(key); set {
				added = append(added, metav1.LabelSelectorRequirement{Key: key, Operator: operator, Values: []string{value}})
			}
		}
	}
	add(term.MatchLabelKeys, metav1.LabelSelectorOpIn)
	add(term.MismatchLabelKeys, metav1.LabelSelectorOpNotIn)
	return added
}

func mergedSelector(term corev1.PodAffinityTerm, own labels.Labels) *metav1.LabelSelector {
	if term.LabelSelector == nil {
		return nil
	}
	return &metav1.LabelSelector{
		MatchLabels:      term.LabelSelector.MatchLabels,
		MatchExpressions: slices.Concat(term.LabelSelector.MatchExpressions, labelKeyRequirements(term, own)),
	}
}

// unmerged undoes the merge, if the term has been through it. The probe has one
// shard's index, and the other shards' terms have theirs.
func unmerged(term corev1.PodAffinityTerm, own labels.Labels) corev1.PodAffinityTerm {
	term.LabelSelector = term.LabelSelector.DeepCopy()
	if term.LabelSelector == nil {
		return term
	}
	all, added := term.LabelSelector.MatchExpressions, labelKeyRequirements(term, own)
	same := func(a, b metav1.LabelSelectorRequirement) bool {
		return a.Key == b.Key && a.Operator == b.Operator && slices.Equal(a.Values, b.Values)
	}
	if written := len(all) - len(added); written >= 0 && slices.EqualFunc(all[written:], added, same) {
		term.LabelSelector.MatchExpressions = all[:written]
	}
	return term
}
