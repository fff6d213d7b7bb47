package search

import (
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/construct"
	"splittable.dev/splittable/pkg/placement/internal/localsearch"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// auto finds a first plan, lowers its MaxPieces, and then lowers its TotalPieces.
func (s *search) auto() error {
	if len(s.Items) == 1 {
		// placeSingleItem has left it undecided, so the relaxation will not decide it either.
		if err := s.switchToConstrained(); err != nil {
			return err
		}
	}
	if err := s.findFirstPlan(); err != nil {
		return err
	}
	s.lowerMaxPieces()
	s.lowerTotalPieces()
	return nil
}

// findFirstPlan takes the best of the plans that need no search. The window plan
// gives the guarantee of tau+1, and the greedy plan that of never losing to Greedy.
func (s *search) findFirstPlan() error {
	window := construct.Window(&s.Relaxed.Plain, s.tau).FromUnits(s.Relaxed.Unit)
	if !s.considerDraft(window) || !s.NearlyPlain {
		if err := s.switchToConstrained(); err != nil {
			return err
		}
	}
	limit := s.LargestMaxCount()
	if s.best != nil {
		limit = s.best.MaxPieces()
	}
	if s.consider(construct.Greedy(s.budget.Context(), s.Model, limit)); s.best == nil {
		return s.findAny()
	}
	if s.budget.Exceeds(s.Pairs() / plainPairsPerStep) {
		s.considerDraft(s.fewestPiecesDraft())
	}
	return nil
}

// lowerMaxPieces first aims at the lower bound, since the optimum is usually there
// or close. If that fails it raises the limit in growing strides until it finds a
// plan, and then comes down from the best plan one piece at a time.
func (s *search) lowerMaxPieces() {
	defer s.budget.Reserve(30)()
	if s.tight {
		s.lowerMaxPiecesByExchanges()
	}
	if s.lower.MaxPieces < s.best.MaxPieces() {
		s.attempt(s.lower.HardestFirst, s.lower.MaxPieces)
	}
	for above := 1; s.lower.MaxPieces+above < s.best.MaxPieces() && !s.budget.Exhausted(); above += 1 + above/2 {
		limit := s.lower.MaxPieces + above
		draft, percent := s.lastDraft, 20
		if s.isLargeAndConstrained() {
			draft, percent = s.constrainedDraft(s.lower.HardestFirst, limit, s.budget), 50
		}
		s.consider(s.removeShortfall(draft, model.PerItemLimit(limit), percent))
	}
	for s.best.MaxPieces() > s.lower.MaxPieces && !s.budget.Exhausted() {
		limit := s.best.MaxPieces() - 1
		if s.constrained && s.consider(s.removeShortfall(s.best, model.PerItemLimit(limit), 50)) {
			continue
		}
		if s.isLargeAndConstrained() {
			return
		}
		found, impossible := s.retry(limit)
		if impossible {
			s.lower.MaxPieces = limit + 1
		}
		if !found {
			return
		}
	}
}

// lowerMaxPiecesByExchanges comes down from the best plan with the overload search.
// Each stride is a quarter of the way to the lower bound, or less after a failure.
func (s *search) lowerMaxPiecesByExchanges() {
	quarter := func() int { return (s.best.MaxPieces() - s.lower.MaxPieces + 3) / 4 }
	for stride := quarter(); stride > 0; stride = min(stride, quarter()) {
		if !s.removeOverload(s.best, s.best.MaxPieces()-stride, 80) {
			stride /= 2
		}
	}
}

// isLargeAndConstrained marks the problems on which local search runs out of steps
// long before it gets stuck. There a new draft for each limit saves it much work,
// and drafts in random orders only add to it.
func (s *search) isLargeAndConstrained() bool {
	return s.constrained && s.Pairs() > packing.MaxScannedBins*len(s.Items)
}

// lowerTotalPieces lowers the total and frees large bins, without raising MaxPieces.
func (s *search) lowerTotalPieces() {
	if !s.budget.Exhausted() && s.best.TotalPieces() > s.lower.TotalPieces {
		// This draft has few pieces in all, but may give some items too many.
		if draft := s.fewestPiecesDraft(); draft.MaxPieces() > s.best.MaxPieces() {
			s.consider(s.removeShortfall(draft, model.PerItemLimit(s.best.MaxPieces()), 25))
		}
	}
	s.recut()
	if s.moveSeveralItems() {
		s.recut()
	}
}

// recut applies localsearch.Recut to the best plan, in the faster plain state if that gives a valid plan.
func (s *search) recut() {
	if !s.budget.Exhausted() && !s.constrained {
		state := packing.NewPlainState(s.Model)
		state.Load(s.best.InUnits(s.Relaxed.Unit))
		if s.considerDraft(localsearch.Recut(state, s.lower.HardestFirst, s.budget).FromUnits(s.Relaxed.Unit)) {
			return
		}
	}
	if !s.budget.Exhausted() {
		state := packing.NewConstrainedState(s.Model)
		state.PutAll(s.best.Clone())
		s.consider(localsearch.Recut(state, s.lower.HardestFirst, s.budget))
	}
}

// moveSeveralItems makes the gains that recutting one item at a time cannot, and
// reports whether there were any. It leaves steps for a last recut.
func (s *search) moveSeveralItems() bool {
	defer s.budget.Reserve(25)()
	before := s.best.TotalPieces()
	s.tightenTotalLimit()
	if total := s.best.TotalPieces(); total > s.lower.TotalPieces {
		plan, _ := s.searchExactly(model.PieceLimits{PerItem: s.best.MaxPieces(), Total: total - 1}, s.lower.TotalPieces)
		s.consider(plan)
	}
	return s.makeSmallItemsWhole() || s.best.TotalPieces() < before
}

// tightenTotalLimit searches with a limit on the total that is halfway to its
// lower bound, and takes smaller strides when that fails.
func (s *search) tightenTotalLimit() {
	halfway := func() int { return (s.best.TotalPieces() - s.lower.TotalPieces + 1) / 2 }
	for stride := halfway(); stride > 0 && !s.budget.Exhausted(); stride = min(stride, halfway()) {
		before := s.best.TotalPieces()
		s.consider(s.removeShortfall(s.best, model.PieceLimits{PerItem: s.best.MaxPieces(), Total: before - stride}, 15))
		if s.best.TotalPieces() >= before {
			stride /= 3
		}
	}
}

// makeSmallItemsWhole gives the smallest items one piece each, as far as that
// raises neither MaxPieces nor TotalPieces. It reports whether it changed the plan.
func (s *search) makeSmallItemsWhole() (changed bool) {
	largestBin := s.Relaxed.Bins[0].Size * s.Relaxed.Unit
	for size := int64(0); !s.budget.Exhausted() && s.smallestSplitItem() <= largestBin; changed = true {
		size = min(max(s.smallestSplitItem(), arith.Mul(2, size)), largestBin)
		limits := model.PieceLimits{PerItem: s.best.MaxPieces(), Total: s.best.TotalPieces(), WholeUpTo: size}
		plan := s.removeShortfall(s.best, limits, 15)
		if plan == nil || plan.TotalPieces() > limits.Total {
			break
		}
		s.best = plan
	}
	return changed
}

// smallestSplitItem returns the size of the smallest item that is split although MaxPiece would let it be whole.
func (s *search) smallestSplitItem() int64 {
	size := int64(arith.Unbounded)
	for i := range s.Items {
		if it := &s.Items[i]; len(s.best[i]) > 1 && !it.Stacks() {
			size = min(size, it.Size)
		}
	}
	return size
}
