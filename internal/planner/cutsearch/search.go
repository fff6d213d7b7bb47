// Package cutsearch cuts one task under constraints that placement does not know,
// such as one shard per zone. It chooses a node for each shard in turn, and sizes
// the shards afterwards.
//
// A greedy rule comes first. An exhaustive search then looks for a cut, or for one
// with fewer shards, until its steps run out. On a few nodes it finishes.
package cutsearch

import (
	"cmp"
	"iter"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// Constraints judges a task's shards as they are placed. It is a *check.Checker.
type Constraints interface {
	Allows(index int32, node int) bool
	WithinSkew(index int32, node int) bool
	Lags(index int32, node int) bool
	Place(index int32, node int)
	Undo()
	Balanced() bool
	Partition(nodes []int) [][]int
}

// Problem is the items of one task, to be cut over some nodes.
type Problem struct {
	Items []placement.Item
	// Indexes has the index of each item's first shard. Further shards are numbered from NextIndex on.
	Indexes   []int32
	NextIndex int32
	// MaxCount bounds the pieces of all items together.
	MaxCount int
	// Bins is the free capacity of every node, and Nodes lists those that may be used, the least free first.
	Bins        []placement.Bin
	Nodes       []int
	Constraints Constraints
	// ByIndex is true if it matters which shard gets which of the nodes.
	ByIndex bool
	// Steps counts the work done so far. The constraints add theirs to it.
	Steps *int
}

// Cut is the pieces of each item.
type Cut = [][]placement.Piece

// Search is the work on one problem.
type Search struct {
	Problem
	// The search stops when Steps reaches limit.
	limit int
	// pieces counts those placed, and used has the bins that finished items have taken from.
	pieces int
	cut    Cut
	used   map[int]placement.Bin
}

// New returns a search that has done no work.
func New(problem Problem) *Search {
	return &Search{Problem: problem, used: map[int]placement.Bin{}}
}

func (s *Search) allow(steps int) { s.limit = *s.Steps + steps }

func (s *Search) exhausted() bool { return *s.Steps >= s.limit }

// Best returns the cut with the fewest pieces that it finds, or nil. The greedy
// rule may take greedySteps, and the exhaustive search searchSteps.
func (s *Search) Best(greedySteps, searchSteps int) Cut {
	s.allow(greedySteps)
	var best Cut
	parts, most := s.parts(), s.MaxCount
	for _, part := range parts {
		if cut := s.greedy(part, most); cut != nil {
			best, most = cut, count(cut)-1
		}
	}
	if best != nil {
		searchSteps /= 8 // A better cut is worth less than the first.
	}
	s.allow(searchSteps)
	for cut := range s.exhaustive(parts, most) {
		return cut
	}
	return best
}

// All yields cuts, those with fewer pieces first, for as long as steps last.
// The steps of the loop's body count too.
func (s *Search) All(steps int) iter.Seq[Cut] {
	s.allow(steps)
	return s.exhaustive(s.parts(), s.MaxCount)
}

// parts returns the sets of nodes that may hold the whole task, the least free first.
func (s *Search) parts() [][]int {
	var demand int64
	for _, item := range s.Items {
		demand = arith.Add(demand, item.Size)
	}
	type part struct {
		nodes []int
		free  int64
	}
	var large []part
	*s.Steps += len(s.Nodes)
	for _, nodes := range s.Constraints.Partition(s.Nodes) {
		var free int64
		for _, node := range nodes {
			free = arith.Add(free, s.Bins[node].Size)
		}
		if free >= demand {
			large = append(large, part{nodes, free})
		}
	}
	slices.SortStableFunc(large, func(a, b part) int { return cmp.Compare(a.free, b.free) })
	parts := make([][]int, len(large))
	for i := range large {
		parts[i] = large[i].nodes
	}
	return parts
}

// fewest is a lower bound on the pieces of the items from this one on.
func (s *Search) fewest(from int) int {
	var pieces int64
	for _, item := range s.Items[from:] {
		pieces = arith.Add(pieces, arith.CeilDiv(item.Size, cmp.Or(item.MaxPiece, item.Size)))
	}
	*s.Steps += len(s.Items[from:]) / 4
	return int(min(pieces, int64(s.MaxCount)+1))
}

func count(cut Cut) int {
	pieces := 0
	for _, ofItem := range cut {
		pieces += len(ofItem)
	}
	return pieces
}
