package nodeindex

import (
	"iter"
	"math/bits"
)

// Set is some of an index's nodes. It takes one bit for each node, so that
// every task of a long queue can have its own.
type Set struct {
	words        []uint64
	count, nodes int
}

// NewSet returns those of the nodes numbered 0 to nodes-1 that include accepts.
func NewSet(nodes int, include func(node int) bool) *Set {
	s := &Set{words: make([]uint64, (nodes+63)/64), nodes: nodes}
	for node := range nodes {
		if include(node) {
			s.words[node/64] |= 1 << (node % 64)
			s.count++
		}
	}
	return s
}

// Among returns the set of those of these distinct nodes that are in s.
func (s *Set) Among(nodes []int32) *Set {
	among := &Set{words: make([]uint64, len(s.words)), nodes: s.nodes}
	for _, node := range nodes {
		if s.Has(int(node)) {
			among.words[node/64] |= 1 << (node % 64)
			among.count++
		}
	}
	return among
}

// Len is the number of nodes in the set.
func (s *Set) Len() int { return s.count }

// Has reports whether the node is in the set.
func (s *Set) Has(node int) bool { return s.words[uint(node)/64]&(1<<(uint(node)%64)) != 0 }

// All yields the set's nodes in ascending order.
func (s *Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s.words {
			for ; word != 0; word &= word - 1 {
				if !yield(i*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

func (s *Set) hasEveryNode() bool { return s.count == s.nodes }

// Eligible returns the set in the form of placement.Item.Eligible.
func (s *Set) Eligible() []int {
	if s.hasEveryNode() {
		return nil
	}
	nodes := make([]int, 0, s.count)
	for node := range s.All() {
		nodes = append(nodes, node)
	}
	return nodes
}
