package placement

import "slices"

// peeler searches the plain model.
//
// Shifting room round a cycle of items and bins removes a piece, so some best
// plan has no cycle. It then has an item that shares at most one of its bins,
// and can fill the others. The search tries every way to peel such an item off.
type peeler struct {
	*exhaustive
	sizes  []int64
	pieces plan
}

func (p *plain) searchAll(e *exhaustive) {
	s := peeler{e, p.sizes, make(plan, len(p.sizes))}
	s.peel(&plain{sizes: p.sizes, order: p.order, bins: p.bins[:min(len(p.bins), e.limit*len(p.sizes))]}, 0)
}

func (s *peeler) peel(rest *plain, used int) {
	if len(rest.order) == 0 {
		s.record(s.pieces)
		return
	}
	s.steps.spend(4 + len(rest.bins)/2)
	if tau := rest.tau(); tau == 0 || tau > s.limit || used+rest.fewestInAll() >= s.below {
		return
	}
	s.key = s.key[:0]
	for _, i := range rest.order {
		s.note(-s.sizes[i])
	}
	for _, bin := range rest.bins {
		s.note(bin.Size)
	}
	if s.revisits(used) {
		return
	}
	next := &plain{sizes: s.sizes}
	for k, i := range rest.order {
		if k == 0 || s.sizes[i] != s.sizes[rest.order[k-1]] {
			next.order = append(append(next.order[:0], rest.order[:k]...), rest.order[k+1:]...)
			s.fill(peeling{i, rest.bins, next, used}, 0, 0, s.sizes[i])
		}
	}
}

// peeling is an item being cut from bins, with the problem that will be left.
type peeling struct {
	item int
	bins shelf
	next *plain
	used int
}

// fill has taken the bins in the set whole, all before start, and has left to place.
func (s *peeler) fill(p peeling, whole uint64, start int, left int64) {
	s.steps.spend(2)
	have := len(s.pieces[p.item])
	if p.used+have+1+len(p.next.order) >= s.below {
		return
	}
	for k := p.bins.atLeast(left) - 1; k >= 0 && !s.stopped(); k-- {
		if whole&(1<<k) == 0 && (k+1 == len(p.bins) || p.bins[k+1].Size != p.bins[k].Size) {
			s.finish(p, whole, k, left)
		}
	}
	for k := start; k < len(p.bins) && have+1 < s.limit && !s.stopped(); k++ {
		bin := p.bins[k]
		if bin.Size >= left || k > start && bin.Size == p.bins[k-1].Size {
			continue
		}
		if add(mul(bin.Size, int64(s.limit-have-1)), p.bins[0].Size) < left {
			break
		}
		s.pieces[p.item] = append(s.pieces[p.item], bin)
		s.fill(p, whole|1<<k, k+1, left-bin.Size)
		s.pieces[p.item] = s.pieces[p.item][:have]
	}
}

// finish takes the item's last piece from the bin at position last.
func (s *peeler) finish(p peeling, whole uint64, last int, size int64) {
	bins := p.next.bins[:0]
	for k, bin := range p.bins {
		if k != last && whole&(1<<k) == 0 {
			bins = append(bins, bin)
		}
	}
	if bin := p.bins[last]; bin.Size > size {
		bins = slices.Insert(bins, bins.atLeast(bin.Size-size), Piece{bin.Bin, bin.Size - size})
	}
	p.next.bins = bins
	have := len(s.pieces[p.item])
	s.pieces[p.item] = append(s.pieces[p.item], Piece{p.bins[last].Bin, size})
	s.peel(p.next, p.used+have+1)
	s.pieces[p.item] = s.pieces[p.item][:have]
}
