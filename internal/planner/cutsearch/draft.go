package cutsearch

import (
	"cmp"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// stepsPerPiece is the cost of sizing one piece.
const stepsPerPiece = 4

// draft is the nodes chosen so far for one item's pieces.
type draft struct {
	*Search
	item placement.Item
	// least and most bound a piece, and are multiples of the item's step.
	least, most int64
	// offers lists the nodes that hold a piece, those that hold the largest first.
	offers []offer
	// chosen has the position in offers of each piece's node, and total is the most that these pieces hold.
	chosen []int
	total  int64
}

// offer is what one node holds of the item.
type offer struct {
	node, pieces int
	// totals[n] is the most that n+1 pieces hold, or zero if so many do not fit. It grows on demand.
	totals []int64
}

func (s *Search) newDraft(nodes []int) *draft {
	item := s.Items[len(s.cut)]
	step := max(1, item.Step)
	d := &draft{
		Search: s, item: item, offers: make([]offer, 0, len(nodes)),
		least: arith.RoundUp(max(1, item.MinPiece), step), most: arith.RoundDown(cmp.Or(item.MaxPiece, item.Size), step),
	}
	// Without this limit, Capacity is that of a single piece.
	d.item.MaxPiece = 0
	totals, largest := make([]int64, len(nodes)), d.least
	for i, node := range nodes {
		totals[i] = d.largestPiece(s.bin(node))
		largest = max(largest, totals[i])
	}
	// Among equal offers the least free node comes first, to leave the large ones
	// free. Most offers are usually the largest, and those are in that order already.
	var smaller []int
	for i, total := range totals {
		if total == largest {
			d.offers = append(d.offers, offer{node: nodes[i], totals: totals[i : i+1 : i+1]})
		} else if total > 0 {
			smaller = append(smaller, i)
		}
	}
	slices.SortFunc(smaller, func(a, b int) int { return cmp.Or(cmp.Compare(totals[b], totals[a]), a-b) })
	for _, i := range smaller {
		d.offers = append(d.offers, offer{node: nodes[i], totals: totals[i : i+1 : i+1]})
	}
	*s.Steps += stepsPerPiece * len(nodes)
	return d
}

func (s *Search) bin(node int) placement.Bin {
	if bin, changed := s.used[node]; changed {
		return bin
	}
	return s.Bins[node]
}

func (d *draft) largestPiece(bin placement.Bin) int64 {
	*d.Steps += stepsPerPiece
	size, _ := d.item.Capacity(bin)
	if size = min(size, d.most); size < d.least {
		return 0
	}
	return size
}

// fill returns the sizes of this many pieces that hold the most on the node, or nil if they do not fit.
func (d *draft) fill(node, pieces int) []int64 {
	bin := d.bin(node)
	bin.Extra = slices.Clone(bin.Extra)
	part, sizes := placement.Bin{Extra: make([]int64, len(bin.Extra))}, make([]int64, pieces)
	for left := int64(pieces); left > 0; left-- {
		part.Size = bin.Size / left
		for i, amount := range bin.Extra {
			part.Extra[i] = amount / left
		}
		if sizes[left-1] = d.largestPiece(part); sizes[left-1] == 0 {
			return nil
		}
		d.item.Take(&bin, sizes[left-1])
	}
	return sizes
}

// gain returns how much more of the item one more piece on the node holds. It may be negative.
func (d *draft) gain(o *offer) (gain int64, fits bool) {
	if o.pieces == 0 {
		return o.totals[0], true
	}
	if len(o.totals) == o.pieces {
		o.totals = append(o.totals, arith.Sum(d.fill(o.node, o.pieces+1)))
	}
	return o.totals[o.pieces] - o.totals[o.pieces-1], o.totals[o.pieces] > 0
}

// index is the shard index of the next piece.
func (d *draft) index() int32 {
	if len(d.chosen) == 0 {
		return d.Indexes[len(d.cut)]
	}
	return d.NextIndex + int32(d.pieces-len(d.cut)-1)
}

// mayGrow reports whether the item is large enough for one more piece.
func (d *draft) mayGrow() bool { return int64(len(d.chosen)) < d.item.Size/d.least }

func (d *draft) covered() bool { return d.total >= d.item.Size }

func (d *draft) push(at int) {
	o := &d.offers[at]
	gain, _ := d.gain(o)
	d.Constraints.Place(d.index(), o.node)
	o.pieces, d.pieces, d.total, d.chosen = o.pieces+1, d.pieces+1, d.total+gain, append(d.chosen, at)
}

func (d *draft) pop() {
	o := &d.offers[d.chosen[len(d.chosen)-1]]
	o.pieces, d.pieces, d.chosen = o.pieces-1, d.pieces-1, d.chosen[:len(d.chosen)-1]
	gain, _ := d.gain(o)
	d.total -= gain
	d.Constraints.Undo()
}

// sized returns the pieces of a covered item. What is too much is taken from
// piece shrinkFirst, and then from the others, the last one first.
func (d *draft) sized(shrinkFirst int) []placement.Piece {
	pieces, sizes := make([]placement.Piece, len(d.chosen)), map[int][]int64{}
	for i, at := range d.chosen {
		o := &d.offers[at]
		if sizes[at] == nil {
			sizes[at] = d.fill(o.node, o.pieces)
		}
		pieces[i], sizes[at] = placement.Piece{Bin: o.node, Size: sizes[at][0]}, sizes[at][1:]
	}
	excess := d.total - d.item.Size
	shrink := func(piece *placement.Piece) {
		less := min(excess, piece.Size-d.least)
		piece.Size, excess = piece.Size-less, excess-less
	}
	shrink(&pieces[shrinkFirst])
	for i := range slices.Backward(pieces) {
		shrink(&pieces[i])
	}
	if !d.ByIndex {
		slices.SortStableFunc(pieces, func(a, b placement.Piece) int { return cmp.Compare(b.Size, a.Size) })
	}
	return pieces
}

// finish adds the covered item to the cut, and returns what undoes that.
func (d *draft) finish(shrinkFirst int) (undo func()) {
	pieces, before := d.sized(shrinkFirst), map[int]placement.Bin{}
	for _, piece := range pieces {
		bin := d.bin(piece.Bin)
		if _, saved := before[piece.Bin]; !saved {
			before[piece.Bin], bin.Extra = bin, slices.Clone(bin.Extra)
		}
		d.item.Take(&bin, piece.Size)
		d.used[piece.Bin] = bin
	}
	d.cut = append(d.cut, pieces)
	return func() {
		d.cut = d.cut[:len(d.cut)-1]
		for node, bin := range before {
			d.used[node] = bin
		}
	}
}
