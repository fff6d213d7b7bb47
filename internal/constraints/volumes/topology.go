package volumes

import (
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"splittable.dev/splittable/internal/intern"
)

// zoneLabels are the labels of a volume that limit it to zones or regions. A
// node may have the current label in place of a deprecated one.
var zoneLabels = [...]struct{ key, current string }{
	{corev1.LabelTopologyZone, corev1.LabelTopologyZone},
	{corev1.LabelTopologyRegion, corev1.LabelTopologyRegion},
	{corev1.LabelFailureDomainBetaZone, corev1.LabelTopologyZone},
	{corev1.LabelFailureDomainBetaRegion, corev1.LabelTopologyRegion},
}

// topology says from which nodes a volume is accessible. Equal ones are one pointer.
type topology struct {
	// affinity is nil if it allows every node.
	affinity *corev1.NodeSelector
	// zones has the allowed values of each of zoneLabels, or nil.
	zones [len(zoneLabels)][]string
}

var topologies intern.Pool[topology]

func (t topology) shared() *topology {
	key := fmt.Appendf(nil, "%q%t", t.zones, t.affinity == nil)
	if t.affinity != nil {
		encoded, _ := t.affinity.Marshal() // It cannot fail.
		key = append(key, encoded...)
	}
	return topologies.Get(string(key), func() *topology { return &t })
}

func topologyOf(volume *corev1.PersistentVolume) *topology {
	var t topology
	if volume.Spec.NodeAffinity != nil {
		t.affinity = volume.Spec.NodeAffinity.Required
	}
	for i, label := range zoneLabels {
		zones := strings.Split(volume.Labels[label.key], "__")
		// The scheduler ignores a list with an empty entry.
		if !slices.Contains(zones, "") {
			t.zones[i] = zones
		}
	}
	return t.shared()
}

func allowedTopologyOf(class *storagev1.StorageClass) *topology {
	if len(class.AllowedTopologies) == 0 {
		return topology{}.shared()
	}
	selector := &corev1.NodeSelector{}
	for _, allowed := range class.AllowedTopologies {
		var term corev1.NodeSelectorTerm
		for _, label := range allowed.MatchLabelExpressions {
			term.MatchExpressions = append(term.MatchExpressions,
				corev1.NodeSelectorRequirement{Key: label.Key, Operator: corev1.NodeSelectorOpIn, Values: label.Values})
		}
		selector.NodeSelectorTerms = append(selector.NodeSelectorTerms, term)
	}
	return topology{affinity: selector}.shared()
}

// keys returns the node labels that the affinity reads.
func (t *topology) keys() []string {
	if t.affinity == nil {
		return nil
	}
	var keys []string
	for _, term := range t.affinity.NodeSelectorTerms {
		for _, requirement := range term.MatchExpressions {
			keys = append(keys, requirement.Key)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (t *topology) inZones(node map[string]string) bool {
	inZones, nodeHasZone := true, false
	for i, label := range zoneLabels {
		value, set := node[label.key]
		if nodeHasZone = nodeHasZone || set; !set {
			value = node[label.current]
		}
		inZones = inZones && (t.zones[i] == nil || slices.Contains(t.zones[i], value))
	}
	// The scheduler takes a node without such labels to be in a cluster of one zone.
	return inZones || !nodeHasZone
}

// nodesOf lists the nodes within a topology, in ascending order.
func (r *Resolver) nodesOf(t *topology) []int {
	if nodes, cached := r.nodesByTopology[t]; cached {
		return nodes
	}
	var selector *nodeaffinity.LazyErrorNodeSelector
	if t.affinity != nil {
		selector = nodeaffinity.NewLazyErrorNodeSelector(t.affinity)
	}
	nodes := slices.DeleteFunc(r.likelyNodes(t.affinity), func(node int) bool {
		*r.steps += stepsPerMatch
		matches := true
		if selector != nil {
			// The scheduler matches a volume's affinity against the labels alone, without the node's name.
			matches, _ = selector.Match(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Labels: r.nodes[node].Labels}})
		}
		return !matches || !t.inZones(r.nodes[node].Labels)
	})
	r.nodesByTopology[t] = nodes
	return nodes
}

// likelyNodes lists at least the nodes that the affinity matches. With a local
// volume on every node, trying each volume on each node would take minutes.
func (r *Resolver) likelyNodes(affinity *corev1.NodeSelector) []int {
	if affinity == nil {
		return r.allNodes()
	}
	var nodes []int
	for _, term := range affinity.NodeSelectorTerms {
		at := slices.IndexFunc(term.MatchExpressions, func(requirement corev1.NodeSelectorRequirement) bool {
			return requirement.Operator == corev1.NodeSelectorOpIn
		})
		if at < 0 {
			return r.allNodes()
		}
		byValue := r.nodesWithLabel(term.MatchExpressions[at].Key)
		for _, value := range term.MatchExpressions[at].Values {
			nodes = append(nodes, byValue[value]...)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (r *Resolver) allNodes() []int {
	nodes := make([]int, len(r.nodes))
	for node := range nodes {
		nodes[node] = node
	}
	return nodes
}

func (r *Resolver) nodesWithLabel(key string) map[string][]int {
	byValue := r.nodesByLabel[key]
	if byValue == nil {
		byValue = map[string][]int{}
		for i, node := range r.nodes {
			if value, set := node.Labels[key]; set {
				byValue[value] = append(byValue[value], i)
			}
		}
		r.nodesByLabel[key] = byValue
	}
	return byValue
}
