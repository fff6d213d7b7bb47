// Package topology groups nodes into domains, such as zones and racks, and chooses
// the domains for a task or a batch. It does no I/O.
//
// A node is known by its position in the list that the tree was built from.
// Level 0 is the widest, and a domain of the narrowest level is called a leaf.
package topology

import (
	"cmp"
	"slices"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/capacity"
)

// Tree is the domains that some labels make of the nodes. A domain is its whole
// path of label values. A node that lacks a label is a domain of its own, at that
// level and at all narrower ones.
type Tree struct {
	Labels []string
	nodes  []capacity.NodeRoom
	// domains lists each level's domains in the order of their paths.
	domains [][]domain
	// domainOf has, for each level, the domain of each node.
	domainOf [][]int32
	// order lists the nodes leaf by leaf.
	order []int32
}

type domain struct {
	// value is empty for a node that lacks the label.
	value  string
	parent int32
	// children is a range of the next level's domains or, for a leaf, of Tree.order.
	children interval
}

type interval struct{ first, end int32 }

// NewTree groups the nodes by these labels, the widest first. There must be at least one.
func NewTree(nodes []capacity.NodeRoom, labels []string) *Tree {
	t := &Tree{Labels: labels, nodes: nodes}
	for _, label := range labels {
		t.addLevel(label)
	}
	leaves, leafOf := t.domains[t.leafLevel()], t.domainOf[t.leafLevel()]
	setChildren(leaves, leafOf)
	t.order = make([]int32, len(nodes))
	filled := make([]int32, len(leaves))
	for node, leaf := range leafOf {
		t.order[leaves[leaf].children.first+filled[leaf]] = int32(node)
		filled[leaf]++
	}
	return t
}

func (t *Tree) addLevel(label string) {
	wider := len(t.domains) - 1
	var found []domain
	ids, domainOf := map[domain]int32{}, make([]int32, len(t.nodes))
	for node := range t.nodes {
		own := domain{value: t.nodes[node].Node.Labels[label]}
		if wider >= 0 {
			if own.parent = t.domainOf[wider][node]; t.domains[wider][own.parent].value == "" {
				own.value = ""
			}
		}
		id, known := ids[own]
		if !known {
			id, found = int32(len(found)), append(found, own)
			if own.value != "" {
				ids[own] = id
			}
		}
		domainOf[node] = id
	}
	sorted, positions := sortDomains(found)
	for node, id := range domainOf {
		domainOf[node] = positions[id]
	}
	if wider >= 0 {
		parents := make([]int32, len(sorted))
		for i := range sorted {
			parents[i] = sorted[i].parent
		}
		setChildren(t.domains[wider], parents)
	}
	t.domains, t.domainOf = append(t.domains, sorted), append(t.domainOf, domainOf)
}

// sortDomains also returns the new position of each domain. Shorter values come
// first, so that rack-2 is before rack-10.
func sortDomains(domains []domain) (sorted []domain, positions []int32) {
	ids := make([]int32, len(domains))
	for i := range ids {
		ids[i] = int32(i)
	}
	slices.SortFunc(ids, func(i, k int32) int {
		a, b := &domains[i], &domains[k]
		return cmp.Or(cmp.Compare(a.parent, b.parent), len(a.value)-len(b.value),
			strings.Compare(a.value, b.value), cmp.Compare(i, k))
	})
	sorted, positions = make([]domain, len(ids)), make([]int32, len(ids))
	for position, id := range ids {
		sorted[position], positions[id] = domains[id], int32(position)
	}
	return sorted, positions
}

// setChildren gives the domains consecutive ranges, each as long as it has children.
func setChildren(domains []domain, parentOfChild []int32) {
	for _, parent := range parentOfChild {
		domains[parent].children.end++
	}
	var next int32
	for i := range domains {
		children := &domains[i].children
		children.first, children.end = next, next+children.end
		next = children.end
	}
}

func (t *Tree) leafLevel() int { return len(t.Labels) - 1 }

// nodesIn lists the nodes of a domain.
func (t *Tree) nodesIn(level int, id int32) []int32 {
	within := interval{id, id + 1}
	for _, domains := range t.domains[level:] {
		within = interval{domains[within.first].children.first, domains[within.end-1].children.end}
	}
	return t.order[within.first:within.end]
}

// setOf returns those of the eligible nodes that are in these domains of a level.
func (t *Tree) setOf(level int, ids []int32, eligible *nodeindex.Set) *nodeindex.Set {
	var nodes []int32
	for _, id := range ids {
		nodes = append(nodes, t.nodesIn(level, id)...)
	}
	return eligible.Among(nodes)
}

// Domain identifies the node's domain among those of a level. Neighbouring
// domains have consecutive numbers.
func (t *Tree) Domain(level, node int) int { return int(t.domainOf[level][node]) }

// Labelled reports whether the node has the labels of this level and all wider ones.
func (t *Tree) Labelled(level, node int) bool {
	return t.domains[level][t.domainOf[level][node]].value != ""
}

// Path joins the node's label values, down to this level, with slashes.
func (t *Tree) Path(level, node int) string {
	values := make([]string, level+1)
	for i := range values {
		values[i] = t.nodes[node].Node.Labels[t.Labels[i]]
	}
	return strings.Join(values, "/")
}

// Span counts the domains that some shards are in at each level, and then the
// shards. Of two spans, the better one is the first in lexicographic order.
type Span [v1alpha1.MaxTopologyLevels + 1]uint16

// shards is the position of the shard count in a Span.
const shards = v1alpha1.MaxTopologyLevels

// Compare is negative if s is the better span.
func (s Span) Compare(other Span) int { return slices.Compare(s[:], other[:]) }

// Domains returns the span without its shard count.
func (s Span) Domains() Span { return s.WithShards(0) }

// Shards returns the span's shard count.
func (s Span) Shards() int { return int(s[shards]) }

// WithShards returns the span with another shard count.
func (s Span) WithShards(count int) Span {
	s[shards] = uint16(count)
	return s
}

// Max returns the larger value of each entry.
func (s Span) Max(other Span) Span {
	for i := range s {
		s[i] = max(s[i], other[i])
	}
	return s
}

// Plus returns the sum of each entry.
func (s Span) Plus(other Span) Span {
	for i := range s {
		s[i] += other[i]
	}
	return s
}

// SpanOf returns the span of shards on these nodes. It reorders the list.
func (t *Tree) SpanOf(nodes []int) Span {
	leafOf := t.domainOf[t.leafLevel()]
	slices.SortFunc(nodes, func(a, b int) int { return cmp.Compare(leafOf[a], leafOf[b]) })
	span := Span{shards: uint16(len(nodes))}
	for level, domainOf := range t.domainOf {
		for i, node := range nodes {
			if i == 0 || domainOf[node] != domainOf[nodes[i-1]] {
				span[level]++
			}
		}
	}
	return span
}
