package podcost

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/taskstatus"
)

// The cost of planning a task grows with each of these counts times the number
// of nodes or shards. The limits are far above what real pods have.
const (
	maxResourceNames = 64
	maxContainers    = 128
	maxTolerations   = 256
	// maxNodeRequirements counts the node selector's labels, and the node affinity's terms and requirements.
	maxNodeRequirements = 1024
	// maxNodeValues counts the values in those requirements. It allows a list of every node of a large cluster.
	maxNodeValues = 10_000
	maxHostPorts  = 1024
	maxClaims     = 64
	// The limits on terms cover required pod affinity and anti-affinity, and topology spread with DoNotSchedule.
	maxPodTerms        = 16
	maxPodRequirements = 64
	maxPodValues       = 1024
)

// checkLimits refuses a pod that would take too much memory or time to plan.
func checkLimits(pod *corev1.PodSpec) *taskstatus.Wait {
	requirements, values := countNodeRequirements(pod)
	podTerms := countPodTerms(pod)
	for _, limit := range []struct {
		count, most int
		what        string
	}{
		{len(pod.InitContainers) + len(pod.Containers), maxContainers, "containers"},
		{countResourceNames(pod), maxResourceNames, "different resources in its requests and limits"},
		{len(pod.Tolerations), maxTolerations, "tolerations"},
		{requirements, maxNodeRequirements, "terms and requirements in its node selector and node affinity"},
		{values, maxNodeValues, "values in its node affinity"},
		{len(constraints.HostPorts(pod)), maxHostPorts, "host ports"},
		{countClaims(pod), maxClaims, "volume claims"},
		{podTerms.terms, maxPodTerms, "required terms of pod affinity, anti-affinity and topology spread"},
		{podTerms.requirements, maxPodRequirements, "requirements in its pod affinity, anti-affinity and topology spread"},
		{podTerms.values, maxPodValues, "values and namespaces in its pod affinity, anti-affinity and topology spread"},
	} {
		if limit.count > limit.most {
			return taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
				"a shard's pod has %d %s, and at most %d are supported: remove some from the template",
				limit.count, limit.what, limit.most)
		}
	}
	return nil
}

func countResourceNames(pod *corev1.PodSpec) int {
	lists := []corev1.ResourceList{pod.Overhead}
	if pod.Resources != nil {
		lists = append(lists, pod.Resources.Requests, pod.Resources.Limits)
	}
	for _, containers := range [][]corev1.Container{pod.InitContainers, pod.Containers} {
		for i := range containers {
			lists = append(lists, containers[i].Resources.Requests, containers[i].Resources.Limits)
		}
	}
	names := sets.New[corev1.ResourceName]()
	for _, list := range lists {
		for name := range list {
			names.Insert(name)
		}
	}
	return len(names)
}

func countNodeRequirements(pod *corev1.PodSpec) (requirements, values int) {
	var terms []corev1.NodeSelectorTerm
	if pod.Affinity != nil && pod.Affinity.NodeAffinity != nil {
		affinity := pod.Affinity.NodeAffinity
		if required := affinity.RequiredDuringSchedulingIgnoredDuringExecution; required != nil {
			terms = append(terms, required.NodeSelectorTerms...)
		}
		for _, preferred := range affinity.PreferredDuringSchedulingIgnoredDuringExecution {
			terms = append(terms, preferred.Preference)
		}
	}
	requirements = len(pod.NodeSelector) + len(terms)
	for _, term := range terms {
		for _, requirement := range slices.Concat(term.MatchExpressions, term.MatchFields) {
			requirements, values = requirements+1, values+len(requirement.Values)
		}
	}
	return requirements, values
}

func countClaims(pod *corev1.PodSpec) int {
	count := 0
	for i := range pod.Volumes {
		if pod.Volumes[i].PersistentVolumeClaim != nil || pod.Volumes[i].Ephemeral != nil {
			count++
		}
	}
	return count
}

type podTermCounts struct{ terms, requirements, values int }

func countPodTerms(pod *corev1.PodSpec) podTermCounts {
	var counts podTermCounts
	for _, term := range slices.Concat(constraints.RequiredTerms(pod)) {
		counts.terms++
		counts.requirements += len(term.MatchLabelKeys) + len(term.MismatchLabelKeys)
		counts.values += len(term.Namespaces)
		counts.addSelector(term.LabelSelector)
		counts.addSelector(term.NamespaceSelector)
	}
	for _, spread := range pod.TopologySpreadConstraints {
		if spread.WhenUnsatisfiable == corev1.DoNotSchedule {
			counts.terms++
			counts.requirements += len(spread.MatchLabelKeys)
			counts.addSelector(spread.LabelSelector)
		}
	}
	return counts
}

func (c *podTermCounts) addSelector(selector *metav1.LabelSelector) {
	if selector == nil {
		return
	}
	c.requirements += len(selector.MatchLabels) + len(selector.MatchExpressions)
	for _, requirement := range selector.MatchExpressions {
		c.values += len(requirement.Values)
	}
}
