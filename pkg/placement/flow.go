package placement

import "slices"

// network is the relaxed problem with eligibility, as a flow from items to bins.
// It is solved by Dinic's algorithm, with the edges to bins left implicit.
type network struct {
	*model
	short []int64   // by item: what is still to place
	room  []int64   // by bin
	held  [][]share // by bin
	// The level graph, and how far each node has got through its edges.
	itemLevel, binLevel, itemNext, binNext []int
}

type share struct {
	item int
	size int64
}

// flow completes a valid partial plan, moving its pieces where it must. The
// result honours Eligible and the relaxed room. Nil proves that no plan does.
func (m *model) flow(start plan) plan {
	items, bins := len(m.items), len(m.bins)
	n := &network{
		model: m, short: slices.Clone(m.relaxed.sizes), room: m.relaxedRoom(), held: make([][]share, bins),
		itemLevel: make([]int, items), itemNext: make([]int, items), binLevel: make([]int, bins), binNext: make([]int, bins),
	}
	for i, pieces := range start.shrink(m.unit) {
		for _, p := range pieces {
			n.hold(i, p.Bin, p.Size)
			n.short[i] -= p.Size
			n.room[p.Bin] -= p.Size
		}
	}
	for sum(n.short) > 0 {
		if !n.layer() {
			return nil
		}
		for i := range n.short {
			n.short[i] -= n.place(i, n.short[i])
		}
	}
	result := make(plan, items)
	for j, shares := range n.held {
		for _, s := range shares {
			if s.size > 0 {
				result[s.item] = append(result[s.item], Piece{j, s.size})
			}
		}
	}
	return result.scale(m.unit)
}

func (n *network) hold(item, bin int, size int64) {
	if k := slices.IndexFunc(n.held[bin], func(s share) bool { return s.item == item }); k >= 0 {
		n.held[bin][k].size += size
	} else {
		n.held[bin] = append(n.held[bin], share{item, size})
	}
}

// layer numbers the nodes by their distance from the items that are short, from
// 1, and reports whether any room is within reach.
func (n *network) layer() bool {
	for _, marks := range [][]int{n.itemLevel, n.binLevel, n.itemNext, n.binNext} {
		clear(marks)
	}
	var queue []int
	for i, short := range n.short {
		if short > 0 {
			n.itemLevel[i], queue = 1, append(queue, i)
		}
	}
	reached := false
	for ; len(queue) > 0; queue = queue[1:] {
		level := n.itemLevel[queue[0]]
		for j := range n.items[queue[0]].eligible(len(n.bins)) {
			if n.binLevel[j] != 0 {
				continue
			}
			n.binLevel[j], reached = level, reached || n.room[j] > 0
			for _, s := range n.held[j] {
				if s.size > 0 && n.itemLevel[s.item] == 0 {
					n.itemLevel[s.item], queue = level+1, append(queue, s.item)
				}
			}
		}
	}
	return reached
}

// place finds room for up to size more of item i, and returns how much.
func (n *network) place(i int, size int64) int64 {
	it, left := &n.items[i], size
	for left > 0 && n.itemNext[i] < it.reach(len(n.bins)) {
		if j := it.bin(n.itemNext[i]); n.binLevel[j] == n.itemLevel[i] {
			if got := n.vacate(j, left); got > 0 {
				n.hold(i, j, got)
				left -= got
			}
		}
		if left > 0 {
			n.itemNext[i]++
		}
	}
	return size - left
}

// vacate claims up to size of bin j, moving its holders on, and returns how much.
func (n *network) vacate(j int, size int64) int64 {
	got := min(size, n.room[j])
	n.room[j] -= got
	for got < size && n.binNext[j] < len(n.held[j]) {
		k := n.binNext[j]
		if s := n.held[j][k]; n.itemLevel[s.item] == n.binLevel[j]+1 {
			moved := n.place(s.item, min(s.size, size-got))
			n.held[j][k].size -= moved
			got += moved
		}
		if got < size {
			n.binNext[j]++
		}
	}
	return got
}
