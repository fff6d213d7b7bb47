package capacity

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
)

// Exclusion says why a pod may not run on a node, in words that can follow
// "3 nodes". It is empty if the pod may.
type Exclusion string

// The exclusions, in the order in which they are checked.
const (
	Cordoned         Exclusion = "cordoned"
	NotReady         Exclusion = "not ready"
	UntoleratedTaint Exclusion = "with an untolerated taint"
	SelectorMismatch Exclusion = "not matching the node selector or affinity"
	OSMismatch       Exclusion = "not running the pod's operating system (spec.os)"
)

// Eligibility decides which nodes a pod may run on, whatever their free capacity. It does not
// cover host ports, volumes, pod affinity, topology spread or device claims.
type Eligibility struct {
	affinity    nodeaffinity.RequiredNodeAffinity
	tolerations []corev1.Toleration
	systems     []string // that the pod asks for
	key         string
}

// NewEligibility reads a pod's node selector, required node affinity, tolerations
// and operating system.
func NewEligibility(pod *corev1.Pod) Eligibility {
	rules := struct {
		Selector    map[string]string    `json:",omitempty"`
		Required    *corev1.NodeSelector `json:",omitempty"`
		Tolerations []corev1.Toleration  `json:",omitempty"`
		Systems     []string             `json:",omitempty"`
	}{Selector: pod.Spec.NodeSelector, Required: requiredAffinity(pod), Tolerations: slices.Clone(pod.Spec.Tolerations)}
	// The kubelet checks both the field and the pod's own label. The scheduler checks neither.
	if pod.Spec.OS != nil {
		rules.Systems = append(rules.Systems, string(pod.Spec.OS.Name))
	}
	if system, set := pod.Labels[corev1.LabelOSStable]; set {
		rules.Systems = append(rules.Systems, system)
	}
	key, _ := json.Marshal(rules) // Strings and integers always encode.
	return Eligibility{
		affinity:    nodeaffinity.GetRequiredNodeAffinity(pod),
		tolerations: rules.Tolerations,
		systems:     rules.Systems,
		key:         string(key),
	}
}

func requiredAffinity(pod *corev1.Pod) *corev1.NodeSelector {
	if affinity := pod.Spec.Affinity; affinity != nil && affinity.NodeAffinity != nil {
		return affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	}
	return nil
}

// Key is for caching: two values with the same key give the same answers.
func (e Eligibility) Key() string { return e.key }

// Check returns the first cause that keeps the pod off the node. A node with no
// Ready condition counts as ready, and one with no kubernetes.io/os label runs any system.
func (e Eligibility) Check(node *corev1.Node) Exclusion {
	switch {
	case node.Spec.Unschedulable &&
		!e.tolerates(corev1.Taint{Key: corev1.TaintNodeUnschedulable, Effect: corev1.TaintEffectNoSchedule}):
		return Cordoned
	case !ready(node):
		return NotReady
	case !e.ToleratesTaints(node):
		return UntoleratedTaint
	case !e.MatchesNodeAffinity(node):
		return SelectorMismatch
	}
	for _, wanted := range e.systems {
		if system, known := node.Labels[corev1.LabelOSStable]; known && system != wanted {
			return OSMismatch
		}
	}
	return ""
}

// ToleratesTaints reports whether the pod tolerates the node's NoSchedule and NoExecute taints.
func (e Eligibility) ToleratesTaints(node *corev1.Node) bool {
	return !slices.ContainsFunc(node.Spec.Taints, func(taint corev1.Taint) bool {
		return repels(taint) && !e.tolerates(taint)
	})
}

// MatchesNodeAffinity reports whether the node matches the pod's node selector and required node affinity.
func (e Eligibility) MatchesNodeAffinity(node *corev1.Node) bool {
	// As in the scheduler, a term that cannot be parsed matches nothing.
	matches, _ := e.affinity.Match(node)
	return matches
}

func (e Eligibility) tolerates(taint corev1.Taint) bool {
	const comparisonOperators = false // Alpha, and off by default.
	return schedulinghelper.TolerationsTolerateTaint(logr.Discard(), e.tolerations, &taint, comparisonOperators)
}

func repels(taint corev1.Taint) bool {
	return taint.Effect == corev1.TaintEffectNoSchedule || taint.Effect == corev1.TaintEffectNoExecute
}

func ready(node *corev1.Node) bool {
	for i := range node.Status.Conditions {
		if condition := &node.Status.Conditions[i]; condition.Type == corev1.NodeReady {
			return condition.Status == corev1.ConditionTrue
		}
	}
	return true
}

// TrimNode returns a node with only what counting and eligibility read. It
// shares its labels and allocatable resources with the original.
func TrimNode(node *corev1.Node) *corev1.Node {
	trimmed := &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{
			Name: node.Name, UID: node.UID, ResourceVersion: node.ResourceVersion, Labels: node.Labels,
			CreationTimestamp: node.CreationTimestamp,
		},
		Spec:   corev1.NodeSpec{Unschedulable: node.Spec.Unschedulable},
		Status: corev1.NodeStatus{Allocatable: node.Status.Allocatable},
	}
	if trimmed.Status.Allocatable == nil {
		// The API server's default, which a hand-written node has not had.
		trimmed.Status.Allocatable = node.Status.Capacity
	}
	for _, taint := range node.Spec.Taints {
		taint.TimeAdded = nil
		trimmed.Spec.Taints = append(trimmed.Spec.Taints, taint)
	}
	for _, condition := range node.Status.Conditions {
		if condition.Type == corev1.NodeReady {
			trimmed.Status.Conditions = []corev1.NodeCondition{{Type: condition.Type, Status: condition.Status}}
			break
		}
	}
	return trimmed
}

// equallyEligible compares two trimmed nodes.
func equallyEligible(a, b *corev1.Node) bool {
	return a.Spec.Unschedulable == b.Spec.Unschedulable && ready(a) == ready(b) &&
		slices.Equal(a.Spec.Taints, b.Spec.Taints) && maps.Equal(a.Labels, b.Labels)
}
