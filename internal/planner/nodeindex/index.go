// Package nodeindex keeps nodes ordered by their free capacity while a planning
// pass gives it out. Fitting a task then visits about as many nodes as the task
// gets shards, rather than all of them.
//
// A node is a placement.Bin, and is known by its position in the list of bins.
package nodeindex

import (
	"cmp"
	"slices"
	"sort"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// Index is the free capacity of every node.
type Index struct {
	bins []placement.Bin
	// order lists the nodes from the least free to the most free.
	order []int32
	total int64
	// The answers that take a visit to every node are cached until the next Take,
	// so that refusing a long queue of similar tasks is cheap.
	freeBySet map[*Set]int64
	usable    map[usableKey]int64
}

// New returns an index that owns the bins.
func New(bins []placement.Bin) *Index {
	x := &Index{bins: bins, order: sortedNodes(bins)}
	for _, bin := range bins {
		x.total = arith.Add(x.total, bin.Size)
	}
	return x
}

// compare breaks ties as placement does, so that both choose the same nodes.
func (x *Index) compare(a, b int32) int {
	if bySize := cmp.Compare(x.bins[a].Size, x.bins[b].Size); bySize != 0 {
		return bySize
	}
	return cmp.Compare(b, a)
}

// Clone returns an independent copy.
func (x *Index) Clone() *Index {
	bins, columns := slices.Clone(x.bins), 0
	for _, bin := range bins {
		columns += len(bin.Extra)
	}
	extras := make([]int64, 0, columns)
	for node, bin := range bins {
		extras = append(extras, bin.Extra...)
		bins[node].Extra = slices.Clip(extras[len(extras)-len(bin.Extra):])
	}
	return &Index{bins: bins, order: slices.Clone(x.order), total: x.total}
}

// Bins returns the free capacity by node. The caller must not change it.
func (x *Index) Bins() []placement.Bin { return x.bins }

// Total is the sum of all bins' sizes.
func (x *Index) Total() int64 { return x.total }

// Free is the sum of the sizes of the set's bins.
func (x *Index) Free(set *Set) int64 {
	if set.hasEveryNode() {
		return x.total
	}
	free, cached := x.freeBySet[set]
	if !cached {
		for node := range set.All() {
			free = arith.Add(free, x.bins[node].Size)
		}
		if x.freeBySet == nil {
			x.freeBySet = map[*Set]int64{}
		}
		x.freeBySet[set] = free
	}
	return free
}

// FreeExtra is the sum of one further resource over the set's bins, or over all if the set is nil.
func (x *Index) FreeExtra(set *Set, column int) int64 {
	var free int64
	for node, bin := range x.bins {
		if column < len(bin.Extra) && (set == nil || set.Has(node)) {
			free = arith.Add(free, bin.Extra[column])
		}
	}
	return free
}

// Take subtracts what the item's pieces use from their nodes.
func (x *Index) Take(item placement.Item, pieces []placement.Piece) {
	for node, sizes := range byNode(pieces) {
		x.update(node, func(bin *placement.Bin) { item.TakeAll(bin, sizes) })
	}
}

// GiveBack undoes Take, for pieces that fitted their nodes.
func (x *Index) GiveBack(item placement.Item, pieces []placement.Piece) {
	for node, sizes := range byNode(pieces) {
		x.update(node, func(bin *placement.Bin) {
			use := x.useOf(item, node, sizes)
			bin.Size = arith.Add(bin.Size, use.Size)
			for i := range bin.Extra {
				bin.Extra[i] = arith.Add(bin.Extra[i], use.Extra[i])
			}
		})
	}
}

// update changes one node's bin, and moves the node to its new place in the order.
func (x *Index) update(node int, change func(*placement.Bin)) {
	bin := &x.bins[node]
	from, _ := slices.BinarySearchFunc(x.order, int32(node), x.compare)
	before := bin.Size
	change(bin)
	if x.total != arith.Unbounded {
		x.total += bin.Size - before
	}
	if bin.Size < before {
		to, _ := slices.BinarySearchFunc(x.order[:from], int32(node), x.compare)
		copy(x.order[to+1:], x.order[to:from])
		x.order[to] = int32(node)
	} else {
		passed, _ := slices.BinarySearchFunc(x.order[from+1:], int32(node), x.compare)
		copy(x.order[from:], x.order[from+1:from+1+passed])
		x.order[from+passed] = int32(node)
	}
	x.freeBySet, x.usable = nil, nil
}

// LeastFreeFirst lists the set's nodes that have anything free. Equally free
// nodes come in the order of the bins.
func (x *Index) LeastFreeFirst(set *Set) []int {
	nodes := make([]int, 0, set.Len())
	for _, node := range x.atLeast(1) {
		if set.Has(int(node)) {
			nodes = append(nodes, int(node))
		}
	}
	// The index breaks ties the other way round.
	for from, to := 0, 1; from < len(nodes); to++ {
		if to == len(nodes) || x.bins[nodes[to]].Size != x.bins[nodes[from]].Size {
			slices.Reverse(nodes[from:to])
			from = to
		}
	}
	return nodes
}

// atLeast lists the nodes whose bins have at least this size, the least free first.
func (x *Index) atLeast(size int64) []int32 {
	return x.order[sort.Search(len(x.order), func(k int) bool { return x.bins[x.order[k]].Size >= size }):]
}

// TakeFromEach lets take change the bins of all the set's nodes. For many nodes
// it is faster than Take, since it orders them only once.
func (x *Index) TakeFromEach(set *Set, take func(node int, bin *placement.Bin)) {
	for node := range set.All() {
		take(node, &x.bins[node])
	}
	*x = *New(x.bins)
}
