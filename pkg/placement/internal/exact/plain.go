package exact

import (
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/bounds"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// plainSearch is the exact search for a plain problem.
//
// Draw a plan as a graph with an edge from each item to each of its bins. Shifting
// amounts around a cycle of that graph removes a piece, so some optimal plan has
// no cycle. In such a plan one item shares at most one of its bins, and may as
// well take the others whole. The search tries every way to place an item like
// that, and then solves what is left in the same way.
type plainSearch struct {
	*progress
	sizes  []int64
	pieces model.Plan
}

func searchPlain(p *model.Plain, progress *progress) {
	s := plainSearch{progress, p.Sizes, make(model.Plan, len(p.Sizes))}
	useful := p.Bins[:min(len(p.Bins), progress.perItem*len(p.Sizes))]
	s.solve(&model.Plain{Sizes: p.Sizes, Order: p.Order, Bins: useful}, 0)
}

// solve places the remaining items, after the others have taken used pieces.
func (s *plainSearch) solve(rest *model.Plain, used int) {
	if len(rest.Order) == 0 {
		s.record(s.pieces)
		return
	}
	s.budget.Spend(4 + len(rest.Bins)/2)
	if tau := bounds.Tau(rest); tau == 0 || tau > s.perItem || used+bounds.TotalPieces(rest) >= s.totalBelow {
		return
	}
	s.key = s.key[:0]
	for _, i := range rest.Order {
		s.addToKey(-s.sizes[i])
	}
	for _, bin := range rest.Bins {
		s.addToKey(bin.Size)
	}
	if s.seenBefore(used) {
		return
	}
	next := &model.Plain{Sizes: s.sizes}
	for k, i := range rest.Order {
		if k == 0 || s.sizes[i] != s.sizes[rest.Order[k-1]] {
			next.Order = append(append(next.Order[:0], rest.Order[:k]...), rest.Order[k+1:]...)
			s.takeWholeBins(plainBranch{i, rest.Bins, next, used}, 0, 0, s.sizes[i])
		}
	}
}

// plainBranch is the choice of the item to place next.
type plainBranch struct {
	item int
	bins model.Offers
	// next is the problem that will be left.
	next *model.Plain
	// used counts the pieces of the items placed before.
	used int
}

// takeWholeBins tries every way to place the amount left of the item. It has
// taken the bins in the bit set taken, and may take more from position start on.
func (s *plainSearch) takeWholeBins(b plainBranch, taken uint64, start int, left int64) {
	s.budget.Spend(2)
	have := len(s.pieces[b.item])
	if b.used+have+1+len(b.next.Order) >= s.totalBelow {
		return
	}
	// Bins of equal size are interchangeable, so both loops try one of each size.
	for k := b.bins.AtLeast(left) - 1; k >= 0 && !s.stopped(); k-- {
		if taken&(1<<k) == 0 && (k+1 == len(b.bins) || b.bins[k+1].Size != b.bins[k].Size) {
			s.takeLastPiece(b, taken, k, left)
		}
	}
	for k := start; k < len(b.bins) && have+1 < s.perItem && !s.stopped(); k++ {
		bin := b.bins[k]
		if bin.Size >= left || k > start && bin.Size == b.bins[k-1].Size {
			continue
		}
		if arith.Add(arith.Mul(bin.Size, int64(s.perItem-have-1)), b.bins[0].Size) < left {
			break
		}
		s.pieces[b.item] = append(s.pieces[b.item], bin)
		s.takeWholeBins(b, taken|1<<k, k+1, left-bin.Size)
		s.pieces[b.item] = s.pieces[b.item][:have]
	}
}

// takeLastPiece finishes the item in the bin at position last, and solves what is left.
func (s *plainSearch) takeLastPiece(b plainBranch, taken uint64, last int, size int64) {
	bins := b.next.Bins[:0]
	for k, bin := range b.bins {
		if k != last && taken&(1<<k) == 0 {
			bins = append(bins, bin)
		}
	}
	if bin := b.bins[last]; bin.Size > size {
		bins = slices.Insert(bins, bins.AtLeast(bin.Size-size), model.Piece{Bin: bin.Bin, Size: bin.Size - size})
	}
	b.next.Bins = bins
	have := len(s.pieces[b.item])
	s.pieces[b.item] = append(s.pieces[b.item], model.Piece{Bin: b.bins[last].Bin, Size: size})
	s.solve(b.next, b.used+have+1)
	s.pieces[b.item] = s.pieces[b.item][:have]
}
