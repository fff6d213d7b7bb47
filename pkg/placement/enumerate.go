package placement

// enumerator searches under the full constraints, by trying every piece.
type enumerator struct {
	*exhaustive
	*board
	order []int
	alone loner
}

func (m *model) searchAll(e *exhaustive, order []int) {
	s := enumerator{exhaustive: e, board: m.newBoard(), order: order}
	s.place(0, 0)
}

// place has placed the items before order[depth], in used pieces.
func (s *enumerator) place(depth, used int) {
	if depth == len(s.order) {
		s.record(s.pieces)
		return
	}
	s.key = s.key[:0]
	s.note(int64(depth))
	for _, bin := range s.free {
		s.note(bin.Size)
		for _, extra := range bin.Extra {
			s.note(extra)
		}
	}
	s.steps.spend(len(s.free))
	if s.revisits(used) {
		return
	}
	own, later := 0, 0
	for k, i := range s.order[depth:] {
		s.steps.spend(s.effort(i) / 2)
		fewest, _ := s.alone.fewest(&s.items[i], s.free)
		if later += fewest; fewest == 0 || fewest > s.limit || used+later >= s.below {
			return
		}
		if k == 0 {
			own = fewest
		}
	}
	i := s.order[depth]
	if depth == len(s.order)-1 {
		if pieces := s.cut(i, 0, smallestThatDo); len(pieces) == own && s.put(i, pieces) {
			s.record(s.pieces)
			s.lift(i)
			return
		}
	}
	s.extend(cutting{depth, used, later - own, s.ahead(&s.items[i])}, 0, s.items[i].Size)
}

// cutting is an item being cut, after used pieces and before at least later more.
type cutting struct {
	depth, used, later int
	ahead              []prospect
}

// prospect bounds the room for an item in its bins from some position on.
type prospect struct{ piece, total int64 }

func (s *enumerator) ahead(it *Item) []prospect {
	ahead := make([]prospect, it.reach(len(s.free))+1)
	for k := len(ahead) - 2; k >= 0; k-- {
		bin := s.free[it.bin(k)]
		full, gain := it.gains(bin)
		ahead[k] = prospect{max(ahead[k+1].piece, it.largest(bin, 1, run{})), ahead[k+1].total + full*it.MaxPiece + gain}
	}
	return ahead
}

// extend adds pieces of the sum left, in the item's bins from position start on.
func (s *enumerator) extend(c cutting, start int, left int64) {
	i := s.order[c.depth]
	it, have := &s.items[i], len(s.pieces[i])
	if left == 0 {
		s.place(c.depth+1, c.used+have)
		return
	}
	slots := func() int64 { return int64(min(s.limit, it.MaxCount, s.below-1-c.used-c.later) - have) }
	for k := start; slots() > 0 && left <= min(c.ahead[k].total, mul(slots(), c.ahead[k].piece)) && !s.stopped(); k++ {
		s.steps.spend(2)
		p := Piece{it.bin(k), min(left, it.largest(s.free[it.bin(k)], 1, run{}))}
		least := max(it.MinPiece, left-mul(slots()-1, c.ahead[k].piece))
		if have > 0 && k == start {
			// Pieces in one bin descend, and are too large to merge.
			previous := s.pieces[i][have-1].Size
			p.Size, least = min(p.Size, previous), max(least, it.MaxPiece-previous+1)
		}
		for ; p.Size >= least && slots() > 0 && !s.stopped(); p.Size -= it.Step {
			s.steps.spend(2)
			s.charge(it, p, 1)
			s.pieces[i] = append(s.pieces[i], p)
			s.extend(c, k, left-p.Size)
			s.pieces[i] = s.pieces[i][:have]
			s.charge(it, p, -1)
		}
	}
}
