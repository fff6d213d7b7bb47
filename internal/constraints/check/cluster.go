// Package check foresees whether the scheduler will accept a task's shards on
// given nodes, beside the pods that are there and the shards that are planned.
// An answer holds in whatever order the scheduler binds those pods, provided that
// a shard's gate is lifted only once [State.AffinityMet] says so.
//
// Nodes are known by their position in a list. Nothing here is safe for concurrent use.
package check

import (
	"iter"
	"math"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
)

// The costs are in steps, each about the work of looking at one node's free capacity.
const (
	stepsPerPod         = 2
	stepsPerRequirement = 3
)

// Cluster is the nodes and the snapshot of one planning pass. It builds its
// indexes only when a constraint needs them.
type Cluster struct {
	// Steps counts the work done so far. Once it passes Limit, checkers allow no shard.
	Steps, Limit int

	nodes    []*corev1.Node
	snapshot *constraints.Snapshot
	volumes  *volumes.Resolver

	positions     map[string]int
	topologies    map[string]*topology
	spreadDomains map[spreadKey]*spreadDomains
}

// NewCluster takes constant time.
func NewCluster(nodes []*corev1.Node, snapshot *constraints.Snapshot) *Cluster {
	c := &Cluster{
		Limit: math.MaxInt, nodes: nodes, snapshot: snapshot,
		topologies: map[string]*topology{}, spreadDomains: map[spreadKey]*spreadDomains{},
	}
	c.volumes = volumes.NewResolver(nodes, &snapshot.Storage, &c.Steps)
	return c
}

// Position returns the position of the named node, and whether there is such a node.
func (c *Cluster) Position(name string) (int, bool) {
	if c.positions == nil {
		c.positions = make(map[string]int, len(c.nodes))
		for i, node := range c.nodes {
			c.positions[node.Name] = i
		}
	}
	position, found := c.positions[name]
	return position, found
}

func (c *Cluster) selects(term *constraints.Term, pod *constraints.Traits) bool {
	c.Steps += 1 + stepsPerRequirement*len(term.Requirements)
	return term.Selects(pod, c.snapshot.Namespaces)
}

func (c *Cluster) allSelect(terms []*constraints.Term, pod *constraints.Traits) bool {
	for _, term := range terms {
		if !c.selects(term, pod) {
			return false
		}
	}
	return true
}

// noDomain is the domain of a node that lacks the topology's label.
const noDomain = -1

// topology divides the nodes by the value of one label.
type topology struct {
	domainOf []int32
	nodesIn  [][]int32
	// complete is true if every node has the label.
	complete bool
}

func (c *Cluster) topology(key string) *topology {
	if t := c.topologies[key]; t != nil {
		return t
	}
	t, domains := &topology{domainOf: make([]int32, len(c.nodes)), complete: true}, map[string]int32{}
	for i, node := range c.nodes {
		value, set := node.Labels[key]
		if !set {
			t.domainOf[i], t.complete = noDomain, false
			continue
		}
		domain, seen := domains[value]
		if !seen {
			domain = int32(len(domains))
			domains[value], t.nodesIn = domain, append(t.nodesIn, nil)
		}
		t.domainOf[i], t.nodesIn[domain] = domain, append(t.nodesIn[domain], int32(i))
	}
	c.Steps += stepsPerRequirement * len(c.nodes)
	c.topologies[key] = t
	return t
}

// NodeSet has one bit for each node. The nil NodeSet is empty.
type NodeSet []byte

// Has reports whether the node is in the set.
func (s NodeSet) Has(node int) bool { return node/8 < len(s) && s[node/8]&(1<<(node%8)) != 0 }

func (s *NodeSet) add(node int) {
	if missing := node/8 + 1 - len(*s); missing > 0 {
		*s = append(*s, make([]byte, missing)...)
	}
	(*s)[node/8] |= 1 << (node % 8)
}

func (s *NodeSet) addAll(other NodeSet) {
	if missing := len(other) - len(*s); missing > 0 {
		*s = append(*s, make([]byte, missing)...)
	}
	for i, bits := range other {
		(*s)[i] |= bits
	}
}

func (c *Cluster) nodesWhere(include func(node int) bool) NodeSet {
	var set NodeSet
	for node := range c.nodes {
		if include(node) {
			set.add(node)
		}
	}
	c.Steps += len(c.nodes) / 2
	return set
}

// domainsOf returns the nodes that share a domain with one of the pods.
func (c *Cluster) domainsOf(t *topology, pods iter.Seq[*occupant]) NodeSet {
	var set NodeSet
	for pod := range pods {
		c.Steps++
		if domain := t.domainOf[pod.node]; domain != noDomain && !set.Has(int(pod.node)) {
			c.Steps += len(t.nodesIn[domain]) / 4
			for _, node := range t.nodesIn[domain] {
				set.add(int(node))
			}
		}
	}
	return set
}
