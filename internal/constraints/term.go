package constraints

import (
	"cmp"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/selection"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/intern"
)

// Term selects pods, and names the node label whose values are its topology
// domains. Equal terms are nearly always one pointer, so it can key a cache.
type Term struct {
	TopologyKey string
	// Namespaces and those that NamespaceSelector matches are selected. The selector may be nil.
	Namespaces        []string
	NamespaceSelector labels.Selector
	// Requirements is what the labels of a selected pod meet.
	Requirements labels.Requirements
	// SelectsNothing is true of a term that has no label selector, or an invalid one.
	SelectsNothing bool

	invalid error
}

var terms intern.Pool[Term]

// newTerm parses a term of a pod in this namespace. It ignores matchLabelKeys and mismatchLabelKeys.
func newTerm(namespace string, term corev1.PodAffinityTerm) *Term {
	term.MatchLabelKeys, term.MismatchLabelKeys = nil, nil
	if len(term.Namespaces) == 0 && term.NamespaceSelector == nil {
		term.Namespaces = []string{namespace}
	}
	key, _ := term.Marshal() // It cannot fail, and writes maps in order.
	return terms.Get(string(key), func() *Term {
		t := &Term{TopologyKey: term.TopologyKey, Namespaces: slices.Compact(slices.Sorted(slices.Values(term.Namespaces)))}
		selector, err := metav1.LabelSelectorAsSelector(term.LabelSelector)
		if t.invalid = err; term.NamespaceSelector != nil {
			t.NamespaceSelector, err = metav1.LabelSelectorAsSelector(term.NamespaceSelector)
			t.invalid = cmp.Or(t.invalid, err)
		}
		if t.SelectsNothing = t.invalid != nil || term.LabelSelector == nil; !t.SelectsNothing {
			t.Requirements, _ = selector.Requirements()
		}
		return t
	})
}

// Namespaces holds the labels of each namespace.
type Namespaces map[string]Labels

// SelectsNamespace reports whether the term applies to the pods of a namespace.
// An unknown namespace has only the label that every namespace has.
func (t *Term) SelectsNamespace(name string, namespaces Namespaces) bool {
	if _, listed := slices.BinarySearch(t.Namespaces, name); listed || t.NamespaceSelector == nil {
		return listed
	}
	if known, found := namespaces[name]; found {
		return t.NamespaceSelector.Matches(known)
	}
	return t.NamespaceSelector.Matches(labels.Set{corev1.LabelMetadataName: name})
}

// SelectsLabels reports whether the term selects a pod with these labels, its namespace aside.
func (t *Term) SelectsLabels(podLabels *Labels) bool {
	for i := range t.Requirements {
		if !t.Requirements[i].Matches(podLabels) {
			return false
		}
	}
	return !t.SelectsNothing
}

// Selects reports whether the term selects the pod.
func (t *Term) Selects(pod *Traits, namespaces Namespaces) bool {
	return t.SelectsLabels(&pod.Labels) && t.SelectsNamespace(pod.Namespace, namespaces)
}

// MaySelectSiblingOf is Selects for a shard of any index.
func (t *Term) MaySelectSiblingOf(shard *Traits, namespaces Namespaces) bool {
	for i := range t.Requirements {
		if r := &t.Requirements[i]; r.Key() != v1alpha1.ShardIndexLabel && !r.Matches(&shard.Labels) {
			return false
		}
	}
	return !t.SelectsNothing && t.SelectsNamespace(shard.Namespace, namespaces)
}

// ReadsShardIndex reports whether the term may tell a task's shards apart.
func (t *Term) ReadsShardIndex() bool {
	return slices.ContainsFunc(t.Requirements, func(r labels.Requirement) bool {
		return r.Key() == v1alpha1.ShardIndexLabel && r.Operator() != selection.Exists
	})
}

// ReadsNamespaceLabels reports whether the term selects namespaces by more than their names.
func (t *Term) ReadsNamespaceLabels() bool {
	if t.NamespaceSelector == nil {
		return false
	}
	requirements, _ := t.NamespaceSelector.Requirements()
	return slices.ContainsFunc(requirements, func(r labels.Requirement) bool {
		return r.Key() != corev1.LabelMetadataName
	})
}

// RequiredLabels yields the labels that every selected pod has, each with the
// values that it may have. An index of pods or of terms can go by any of them.
func (t *Term) RequiredLabels(yield func(key string, values []string) bool) {
	for i := range t.Requirements {
		r := &t.Requirements[i]
		if operator := r.Operator(); operator == selection.In || operator == selection.Equals {
			values := r.ValuesUnsorted()
			if slices.Sort(values); !yield(r.Key(), slices.Compact(values)) {
				return
			}
		}
	}
}

// RequiredTerms returns a pod's required affinity and anti-affinity terms. They are not copies.
func RequiredTerms(spec *corev1.PodSpec) (affinity, antiAffinity []corev1.PodAffinityTerm) {
	if spec.Affinity != nil && spec.Affinity.PodAffinity != nil {
		affinity = spec.Affinity.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	}
	if spec.Affinity != nil && spec.Affinity.PodAntiAffinity != nil {
		antiAffinity = spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	}
	return affinity, antiAffinity
}
