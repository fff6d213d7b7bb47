package exact

import (
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/bounds"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// constrainedSearch is the exact search under all constraints. It places the
// items in a fixed order, and tries every size of piece in every bin.
type constrainedSearch struct {
	*progress
	*packing.ConstrainedState
	order  []int
	single bounds.SingleItem
}

func searchConstrained(m *model.Model, order []int, progress *progress) {
	s := constrainedSearch{progress: progress, ConstrainedState: packing.NewConstrainedState(m), order: order}
	s.solve(0, 0)
}

// solve places the items from order[depth] on, after the others have taken used pieces.
func (s *constrainedSearch) solve(depth, used int) {
	if depth == len(s.order) {
		s.record(s.Pieces)
		return
	}
	s.describeState(depth)
	if s.seenBefore(used) {
		return
	}
	fewestOwn, fewestOfAll := 0, 0
	for k, i := range s.order[depth:] {
		s.budget.Spend(8 + s.Items[i].EligibleCount(len(s.Free)))
		fewest, _ := s.single.Fewest(&s.Items[i], s.Free)
		if fewestOfAll += fewest; fewest == 0 || fewest > s.perItem || used+fewestOfAll >= s.totalBelow {
			return
		}
		if k == 0 {
			fewestOwn = fewest
		}
	}
	i := s.order[depth]
	if depth == len(s.order)-1 {
		// For the last item, any cut that meets its bound is optimal.
		if pieces := s.Cut(i, 0, packing.SmallestSufficient); len(pieces) == fewestOwn && s.Put(i, pieces) {
			s.record(s.Pieces)
			s.Remove(i)
			return
		}
	}
	branch := constrainedBranch{depth, used, fewestOfAll - fewestOwn, s.capacityAhead(&s.Items[i])}
	s.addPieces(branch, 0, s.Items[i].Size)
}

func (s *constrainedSearch) describeState(depth int) {
	s.key = s.key[:0]
	s.addToKey(int64(depth))
	for _, bin := range s.Free {
		s.addToKey(bin.Size)
		for _, extra := range bin.Extra {
			s.addToKey(extra)
		}
	}
	s.budget.Spend(len(s.Free))
}

// constrainedBranch is the cutting of the item at order[depth].
type constrainedBranch struct {
	depth int
	// used counts the pieces of the earlier items, and later is a lower bound for those after.
	used, later int
	// ahead[k] is about the item's eligible bins from the k-th on.
	ahead []capacityBound
}

// capacityBound has upper bounds on one piece, and on all pieces, of an item in some bins.
type capacityBound struct{ piece, total int64 }

func (s *constrainedSearch) capacityAhead(it *model.Item) []capacityBound {
	ahead := make([]capacityBound, it.EligibleCount(len(s.Free))+1)
	for k := len(ahead) - 2; k >= 0; k-- {
		bin := s.Free[it.EligibleBin(k)]
		fullPieces, gain := bounds.InBin(it, bin)
		ahead[k].piece = max(ahead[k+1].piece, it.Largest(bin))
		ahead[k].total = ahead[k+1].total + fullPieces*it.MaxPiece + gain
	}
	return ahead
}

// addPieces tries every way to place the amount left of the item, in its eligible bins from position start on.
func (s *constrainedSearch) addPieces(b constrainedBranch, start int, left int64) {
	i := s.order[b.depth]
	it, have := &s.Items[i], len(s.Pieces[i])
	if left == 0 {
		s.solve(b.depth+1, b.used+have)
		return
	}
	// This falls whenever a better plan is found.
	piecesLeft := func() int64 { return int64(min(s.perItem, it.MaxCount, s.totalBelow-1-b.used-b.later) - have) }
	for k := start; piecesLeft() > 0 && !s.stopped(); k++ {
		if left > min(b.ahead[k].total, arith.Mul(piecesLeft(), b.ahead[k].piece)) {
			return
		}
		s.budget.Spend(2)
		bin := it.EligibleBin(k)
		p := model.Piece{Bin: bin, Size: min(left, s.Largest(i, bin))}
		least := max(it.MinPiece, left-arith.Mul(piecesLeft()-1, b.ahead[k].piece))
		if have > 0 && k == start {
			// Pieces in one bin are tried in descending order, and only if they are too large to merge.
			previous := s.Pieces[i][have-1].Size
			p.Size, least = min(p.Size, previous), max(least, it.MaxPiece-previous+1)
		}
		for ; p.Size >= least && piecesLeft() > 0 && !s.stopped(); p.Size -= it.Step {
			s.budget.Spend(2)
			s.Allocate(i, p)
			s.Pieces[i] = append(s.Pieces[i], p)
			s.addPieces(b, k, left-p.Size)
			s.Pieces[i] = s.Pieces[i][:have]
			s.Release(i, p)
		}
	}
}
