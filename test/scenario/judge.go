package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// Plan is the pods of one task's new shards.
type Plan []*corev1.Pod

// PodOf returns a shard's pod on its node, without the pin. Its terms are as the template has them.
func PodOf(task *v1alpha1.SplittableTask, shard v1alpha1.Shard) *corev1.Pod {
	pod := &corev1.Pod{Spec: task.Spec.Template.Spec}
	pod.Namespace, pod.Name = task.Namespace, fmt.Sprintf("%s-%d", task.Name, shard.Index)
	pod.UID, pod.Labels, pod.Spec.NodeName = types.UID(pod.Name), maps.Clone(task.Spec.Template.Labels), shard.Node
	pod.Labels[v1alpha1.TaskUIDLabel] = string(task.UID)
	pod.Labels[v1alpha1.ShardIndexLabel] = strconv.Itoa(int(shard.Index))
	pod.Spec.Containers = slices.Clone(pod.Spec.Containers)
	pod.Spec.Containers[0].Resources.Requests = corev1.ResourceList{corev1.ResourceCPU: shard.CPU}
	return pod
}

// PlanOf returns the pods of these shards.
func PlanOf(task *v1alpha1.SplittableTask, shards []v1alpha1.Shard) Plan {
	var plan Plan
	for _, shard := range shards {
		plan = append(plan, PodOf(task, shard))
	}
	return plan
}

func (s *Scenario) node(name string) *corev1.Node {
	return s.Nodes[slices.IndexFunc(s.Nodes, func(node *corev1.Node) bool { return node.Name == name })]
}

func (s *Scenario) free(node *corev1.Node, pods []*corev1.Pod) int {
	free := node.Status.Allocatable.Cpu().Value()
	for _, pod := range pods {
		if pod.Spec.NodeName == node.Name {
			free -= pod.Spec.Containers[0].Resources.Requests.Cpu().Value()
		}
	}
	return int(free)
}

// Judge returns the first rule that plans made together break, beside the bound pods.
func (s *Scenario) Judge(bound []*corev1.Pod, plans []Plan) error {
	planned := slices.Concat(plans...)
	all := slices.Concat(bound, planned)
	for _, pod := range planned {
		node := s.node(pod.Spec.NodeName)
		if s.free(node, all) < 0 || !s.matchesNodeAffinity(pod, node) || s.repels(node) {
			return fmt.Errorf("%s: the node is full, tainted or not selected", pod.Name)
		}
		for _, other := range all {
			if other != pod && (portsClash(pod, other) || s.shuns(pod, other) || s.shuns(other, pod)) {
				return fmt.Errorf("%s: a host port or anti-affinity keeps it from %s", pod.Name, other.Name)
			}
		}
	}
	if err := s.JudgeBeyondScheduler(bound, plans); err != nil {
		return err
	}
	return s.judgeAffinity(bound, planned)
}

// JudgeBeyondScheduler is Judge for what the scheduler does not check in a pinned
// pod: the operating system, the attaching of volumes, and topology spread.
func (s *Scenario) JudgeBeyondScheduler(bound []*corev1.Pod, plans []Plan) error {
	planned := slices.Concat(plans...)
	all := slices.Concat(bound, planned)
	for _, pod := range planned {
		if os := pod.Spec.OS; os != nil && string(os.Name) != s.node(pod.Spec.NodeName).Labels[corev1.LabelOSStable] {
			return fmt.Errorf("%s: wrong operating system", pod.Name)
		}
		for _, volume := range pod.Spec.Volumes {
			if !s.canMount(pod, volume.Name, all) {
				return fmt.Errorf("%s: cannot mount %s", pod.Name, volume.Name)
			}
		}
	}
	if !s.spreadInSomeOrder(bound, plans) {
		return errors.New("in no order of the tasks is the spread of each within its skew")
	}
	return nil
}

func (s *Scenario) matchesNodeAffinity(pod *corev1.Pod, node *corev1.Node) bool {
	required := pod.Spec.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	return slices.Contains(required.NodeSelectorTerms[0].MatchExpressions[0].Values, node.Labels[s.Key("node")])
}

func (s *Scenario) repels(node *corev1.Node) bool {
	return slices.ContainsFunc(node.Spec.Taints, func(taint corev1.Taint) bool { return taint.Key == s.Key("taint") })
}

func (s *Scenario) canMount(pod *corev1.Pod, name string, all []*corev1.Pod) bool {
	c := s.claims[name]
	domain := c.domains[pod.Spec.NodeName]
	for _, other := range all {
		for _, volume := range other.Spec.Volumes {
			sameNode := other.Spec.NodeName == pod.Spec.NodeName
			if volume.Name == name && other != pod && (c.singlePod || c.domains[other.Spec.NodeName] != domain) ||
				volume.Name != name && c.local && s.claims[volume.Name].local && sameNode {
				return false
			}
		}
	}
	return domain != ""
}

// hostPort relies on a pod's having one port at most.
func hostPort(pod *corev1.Pod) (port corev1.ContainerPort, has bool) {
	ports := pod.Spec.Containers[0].Ports
	if init := pod.Spec.InitContainers; len(init) > 0 && init[0].RestartPolicy != nil {
		ports = init[0].Ports
	}
	if len(ports) == 0 {
		return port, false
	}
	port = ports[0]
	port.Protocol, port.HostIP = cmp.Or(port.Protocol, corev1.ProtocolTCP), cmp.Or(port.HostIP, "0.0.0.0")
	return port, true
}

func portsClash(a, b *corev1.Pod) bool {
	p, aHas := hostPort(a)
	q, bHas := hostPort(b)
	return aHas && bHas && a.Spec.NodeName == b.Spec.NodeName && p.ContainerPort == q.ContainerPort &&
		p.Protocol == q.Protocol && (p.HostIP == q.HostIP || p.HostIP == "0.0.0.0" || q.HostIP == "0.0.0.0")
}

// matches knows only the operators that scenarios use.
func matches(selector *metav1.LabelSelector, has labels.Set) bool {
	for key, value := range selector.MatchLabels {
		if has[key] != value {
			return false
		}
	}
	return !slices.ContainsFunc(selector.MatchExpressions, func(r metav1.LabelSelectorRequirement) bool {
		return !has.Has(r.Key) || r.Operator == metav1.LabelSelectorOpIn && !slices.Contains(r.Values, has[r.Key])
	})
}

func selects(owner *corev1.Pod, term corev1.PodAffinityTerm, other *corev1.Pod) bool {
	inNamespace := slices.Contains(term.Namespaces, other.Namespace)
	if term.NamespaceSelector != nil {
		inNamespace = inNamespace || matches(term.NamespaceSelector, labels.Set{TeamLabel: other.Namespace})
	} else if len(term.Namespaces) == 0 {
		inNamespace = owner.Namespace == other.Namespace
	}
	differs := func(key string) bool { return owner.Labels[key] != "" && owner.Labels[key] != other.Labels[key] }
	agrees := func(key string) bool { return owner.Labels[key] != "" && owner.Labels[key] == other.Labels[key] }
	return inNamespace && matches(term.LabelSelector, other.Labels) &&
		!slices.ContainsFunc(term.MatchLabelKeys, differs) && !slices.ContainsFunc(term.MismatchLabelKeys, agrees)
}

func (s *Scenario) domain(pod *corev1.Pod, key string) string {
	return s.node(pod.Spec.NodeName).Labels[key]
}

func (s *Scenario) shuns(owner, other *corev1.Pod) bool {
	anti := owner.Spec.Affinity.PodAntiAffinity
	return anti != nil &&
		slices.ContainsFunc(anti.RequiredDuringSchedulingIgnoredDuringExecution, func(term corev1.PodAffinityTerm) bool {
			domain := s.domain(owner, term.TopologyKey)
			return domain != "" && domain == s.domain(other, term.TopologyKey) && selects(owner, term, other)
		})
}

// affinityHolds is the scheduler's filter.
func (s *Scenario) affinityHolds(pod *corev1.Pod, bound []*corev1.Pod) bool {
	if pod.Spec.Affinity.PodAffinity == nil {
		return true
	}
	terms := pod.Spec.Affinity.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	selectedByAll := func(other *corev1.Pod) bool {
		return !slices.ContainsFunc(terms, func(term corev1.PodAffinityTerm) bool { return !selects(pod, term, other) })
	}
	peersInEveryDomain, peersAnywhere := true, false
	for _, term := range terms {
		domain, found := s.domain(pod, term.TopologyKey), false
		if domain == "" {
			return false
		}
		for _, other := range bound {
			if theirs := s.domain(other, term.TopologyKey); theirs != "" && selectedByAll(other) {
				peersAnywhere, found = true, found || theirs == domain
			}
		}
		peersInEveryDomain = peersInEveryDomain && found
	}
	return peersInEveryDomain || !peersAnywhere && selectedByAll(pod)
}

// judgeAffinity tries every order of binding. A pod's gate lifts once its affinity
// holds, so from then on it must go on holding, and in the end every gate must lift.
func (s *Scenario) judgeAffinity(bound, planned []*corev1.Pod) error {
	if !slices.ContainsFunc(planned, func(pod *corev1.Pod) bool { return pod.Spec.Affinity.PodAffinity != nil }) {
		return nil
	}
	// The sets are masks over planned.
	readyAfter := map[int]int{}
	var explore func(done int) error
	explore = func(done int) error {
		present, ready := slices.Clip(bound), 0
		for i, pod := range planned {
			if done&(1<<i) != 0 {
				present = append(present, pod)
			}
		}
		for i, pod := range planned {
			if done&(1<<i) == 0 && s.affinityHolds(pod, present) {
				ready |= 1 << i
			}
		}
		if readyAfter[done] = ready; ready == 0 && len(present) < len(bound)+len(planned) {
			return fmt.Errorf("after the pods %b are bound, the affinity of no other holds", done)
		}
		for i, pod := range planned {
			next := done | 1<<i
			if ready&(1<<i) == 0 {
				continue
			}
			if _, explored := readyAfter[next]; !explored {
				if err := explore(next); err != nil {
					return err
				}
			}
			if ready&^next&^readyAfter[next] != 0 {
				return fmt.Errorf("binding %s first breaks the affinity of another pod", pod.Name)
			}
		}
		return nil
	}
	return explore(0)
}

func (s *Scenario) spreadInSomeOrder(bound []*corev1.Pod, plans []Plan) bool {
	for i, plan := range plans {
		with := slices.Concat(bound, plan)
		skewed := slices.ContainsFunc(plan, func(pod *corev1.Pod) bool { return !s.withinSkew(pod, with) })
		if !skewed && s.spreadInSomeOrder(with, slices.Concat(plans[:i], plans[i+1:])) {
			return true
		}
	}
	return len(plans) == 0
}

// withinSkew judges one of the pods, given all of them.
func (s *Scenario) withinSkew(pod *corev1.Pod, all []*corev1.Pod) bool {
	constraints := pod.Spec.TopologySpreadConstraints
	lacksKey := func(node *corev1.Node) bool {
		return slices.ContainsFunc(constraints, func(c corev1.TopologySpreadConstraint) bool {
			return node.Labels[c.TopologyKey] == ""
		})
	}
	for _, c := range constraints {
		term := corev1.PodAffinityTerm{LabelSelector: c.LabelSelector, MatchLabelKeys: c.MatchLabelKeys}
		counts := map[string]int{}
		for _, node := range s.Nodes {
			if lacksKey(node) || c.NodeAffinityPolicy == nil && !s.matchesNodeAffinity(pod, node) ||
				c.NodeTaintsPolicy != nil && s.repels(node) {
				continue
			}
			count := 0
			for _, other := range all {
				if other.Spec.NodeName == node.Name && selects(pod, term, other) {
					count++
				}
			}
			counts[node.Labels[c.TopologyKey]] += count
		}
		least := math.MaxInt
		for _, count := range counts {
			least = min(least, count)
		}
		if c.MinDomains != nil && len(counts) < int(*c.MinDomains) {
			least = 0
		}
		if lacksKey(s.node(pod.Spec.NodeName)) || counts[s.domain(pod, c.TopologyKey)]-least > int(c.MaxSkew) {
			return false
		}
	}
	return true
}
