package placement

// auto pursues its aims in order, and never lets go of a better plan.
func (s *search) auto() error {
	if len(s.items) == 1 {
		if err := s.constrain(); err != nil {
			return err
		}
		if alone := s.frugal(); alone.most() == s.most {
			s.best = alone
			return nil
		}
	}
	if err := s.start(); err != nil {
		return err
	}
	s.lowerMost()
	s.lowerCount()
	return nil
}

// start takes the best of the plans that need no search. Window gives the
// guarantee of tau+1, and greedy the guarantee against itself.
func (s *search) start() error {
	if !s.consider(s.checked(s.relaxed.window(s.tau).scale(s.unit))) || !s.nearlyPlain {
		if err := s.constrain(); err != nil {
			return err
		}
	}
	if s.consider(s.greedy()); s.best == nil {
		return s.findAny()
	}
	if s.steps > budget(s.reach()/plainPairsInStep) {
		s.consider(s.checked(s.frugal()))
	}
	return nil
}

// lowerMost works on the maximum. The optimum is usually close to the bound, so
// it gallops up from there, and then comes down from the best plan.
func (s *search) lowerMost() {
	defer s.keepBack(30)()
	if s.most < s.best.most() {
		s.attempt(s.order, s.most)
	}
	for over := 1; s.most+over < s.best.most() && s.steps > 0; over += 1 + over/2 {
		s.consider(s.settle(s.unsettled, atMost(s.most+over), 20))
	}
	for s.best.most() > s.most && s.steps > 0 {
		limit := s.best.most() - 1
		if s.constrained && s.consider(s.settle(s.best, atMost(limit), 50)) {
			continue
		}
		found, impossible := s.persist(limit)
		if impossible {
			s.most = limit + 1
		}
		if !found {
			return
		}
	}
}

// lowerCount works on the total and on the room left, at the maximum reached.
func (s *search) lowerCount() {
	if s.steps > 0 && s.best.count() > s.count && s.frugal().most() > s.best.most() {
		s.consider(s.settle(s.frugal(), atMost(s.best.most()), 25))
	}
	s.polish()
	if s.refine() {
		s.polish()
	}
}

// polish lowers the total, and moves pieces to the smallest bins that do.
func (s *search) polish() {
	if s.steps > 0 && !s.constrained {
		r := s.newRack()
		r.load(s.best.shrink(s.unit))
		if s.consider(s.checked(polish(r, s.order, &s.steps).scale(s.unit))) {
			return
		}
	}
	if s.steps > 0 {
		b := s.newBoard()
		b.adopt(s.best.clone())
		s.consider(polish(b, s.order, &s.steps))
	}
}

// refine makes the gains that need several items to move, and reports whether
// there were any. It leaves steps for a last polish.
func (s *search) refine() bool {
	defer s.keepBack(25)()
	before := s.best.count()
	s.squeeze()
	if count := s.best.count(); count > s.count {
		p, _ := s.exhaust(quota{most: s.best.most(), count: count - 1}, s.count)
		s.consider(p)
	}
	return s.unsplit() || s.best.count() < before
}

// squeeze trades toward the bound on the total, in smaller strides as it fails.
func (s *search) squeeze() {
	gap := func() int { return (s.best.count() - s.count + 1) / 2 }
	for stride := gap(); stride > 0 && s.steps > 0; stride = min(stride, gap()) {
		before := s.best.count()
		if s.consider(s.settle(s.best, quota{most: s.best.most(), count: before - stride}, 15)); s.best.count() >= before {
			stride /= 3
		}
	}
}

// unsplit makes the smallest items whole, as far as that costs no piece in all.
// It reports whether it changed the plan.
func (s *search) unsplit() (changed bool) {
	largest := s.relaxed.bins[0].Size * s.unit
	for size := int64(0); s.steps > 0 && s.smallestSplit() <= largest; changed = true {
		size = min(max(s.smallestSplit(), mul(2, size)), largest)
		q := quota{most: s.best.most(), count: s.best.count(), wholeUpTo: size}
		p := s.settle(s.best, q, 15)
		if p == nil || p.count() > q.count {
			break
		}
		s.best = p
	}
	return changed
}

// smallestSplit returns the size of the smallest item that is split, though MaxPiece would let it be whole.
func (s *search) smallestSplit() int64 {
	size := int64(unbounded)
	for i := range s.items {
		if it := &s.items[i]; len(s.best[i]) > 1 && it.MaxPiece == it.Size {
			size = min(size, it.Size)
		}
	}
	return size
}
