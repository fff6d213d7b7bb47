// Package flow decides whether items fit the bins that are eligible for them, as
// a maximum flow from the items to the bins of the relaxation.
package flow

import (
	"context"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Complete extends a valid plan for some of the items to a draft for all, and
// moves the given pieces where it must. The draft honours Eligible and the
// capacities of the relaxation, but no other constraint. Nil proves that no plan does.
func Complete(ctx context.Context, m *model.Model, partial model.Plan) model.Plan {
	items, bins := len(m.Items), len(m.Bins)
	n := &network{
		Model: m, ctx: ctx,
		unplaced: slices.Clone(m.Relaxed.Sizes), free: m.RelaxedCapacities(), inflows: make([][]inflow, bins),
		itemLevel: make([]int, items), itemNext: make([]int, items),
		binLevel: make([]int, bins), binNext: make([]int, bins),
	}
	for i, pieces := range partial.InUnits(m.Relaxed.Unit) {
		for _, p := range pieces {
			n.addFlow(i, p.Bin, p.Size)
			n.unplaced[i] -= p.Size
			n.free[p.Bin] -= p.Size
		}
	}
	for arith.Sum(n.unplaced) > 0 {
		if !n.assignLevels() {
			return nil
		}
		for i := range n.unplaced {
			n.unplaced[i] -= n.pushFromItem(i, n.unplaced[i])
		}
	}
	draft := make(model.Plan, items)
	for j, inflows := range n.inflows {
		for _, in := range inflows {
			if in.size > 0 {
				draft[in.item] = append(draft[in.item], model.Piece{Bin: j, Size: in.size})
			}
		}
	}
	return draft.FromUnits(m.Relaxed.Unit)
}

// network is the state of Dinic's algorithm. The edges from items to bins are
// not stored: they are the items' eligible bins, and have no limit.
type network struct {
	*model.Model
	ctx      context.Context
	unplaced []int64    // by item
	free     []int64    // by bin
	inflows  [][]inflow // by bin
	// The level of each node, and the next of its edges to try.
	itemLevel, binLevel, itemNext, binNext []int
}

// inflow is the amount of an item in a bin.
type inflow struct {
	item int
	size int64
}

func (n *network) addFlow(item, bin int, size int64) {
	if k := slices.IndexFunc(n.inflows[bin], func(in inflow) bool { return in.item == item }); k >= 0 {
		n.inflows[bin][k].size += size
	} else {
		n.inflows[bin] = append(n.inflows[bin], inflow{item, size})
	}
}

// assignLevels numbers the nodes, from 1, by their distance from the items that
// are not fully placed. It reports whether any free capacity can be reached.
func (n *network) assignLevels() bool {
	for _, marks := range [][]int{n.itemLevel, n.binLevel, n.itemNext, n.binNext} {
		clear(marks)
	}
	var queue []int
	for i, unplaced := range n.unplaced {
		if unplaced > 0 {
			n.itemLevel[i], queue = 1, append(queue, i)
		}
	}
	// An item whose Eligible slice was visited before reaches no new bin.
	visited := map[model.ListID]bool{}
	reached := false
	for ; len(queue) > 0; queue = queue[1:] {
		it, level := &n.Items[queue[0]], n.itemLevel[queue[0]]
		if n.ctx.Err() != nil {
			return false
		}
		if visited[it.EligibleID()] {
			continue
		}
		visited[it.EligibleID()] = it.EligibleCount(len(n.Bins)) > 0
		for j := range it.EligibleBins(len(n.Bins)) {
			if n.binLevel[j] != 0 {
				continue
			}
			n.binLevel[j], reached = level, reached || n.free[j] > 0
			for _, in := range n.inflows[j] {
				if in.size > 0 && n.itemLevel[in.item] == 0 {
					n.itemLevel[in.item], queue = level+1, append(queue, in.item)
				}
			}
		}
	}
	return reached
}

// pushFromItem places up to size more of item i, and returns how much it placed.
func (n *network) pushFromItem(i int, size int64) int64 {
	if n.ctx.Err() != nil {
		return 0
	}
	it, left := &n.Items[i], size
	for left > 0 && n.itemNext[i] < it.EligibleCount(len(n.Bins)) {
		if j := it.EligibleBin(n.itemNext[i]); n.binLevel[j] == n.itemLevel[i] {
			if got := n.pushIntoBin(j, left); got > 0 {
				n.addFlow(i, j, got)
				left -= got
			}
		}
		if left > 0 {
			n.itemNext[i]++
		}
	}
	return size - left
}

// pushIntoBin claims up to size of bin j, and returns how much it got. It takes
// free capacity first, and then moves the bin's items to other bins.
func (n *network) pushIntoBin(j int, size int64) int64 {
	got := min(size, n.free[j])
	n.free[j] -= got
	for got < size && n.binNext[j] < len(n.inflows[j]) {
		k := n.binNext[j]
		if in := n.inflows[j][k]; n.itemLevel[in.item] == n.binLevel[j]+1 {
			moved := n.pushFromItem(in.item, min(in.size, size-got))
			n.inflows[j][k].size -= moved
			got += moved
		}
		if got < size {
			n.binNext[j]++
		}
	}
	return got
}
