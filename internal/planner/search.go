package planner

import (
	"context"

	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/placement"
)

// The costs here are in placement's steps, each about the work of looking at one
// bin. A pair is an item and a bin.
const (
	// quickSteps is the search spent on the question whether something fits.
	quickSteps = 20_000
	// fullSteps and fullStepsPerPair are about placement's default budget.
	fullSteps        = 3_000_000
	fullStepsPerPair = 12
	// setupStepsPerPair is what placing several items costs before any search.
	setupStepsPerPair = 6
	// stepsPerVisit is the cost of ranking a node, or of listing and sorting one of its offers.
	stepsPerVisit = 16
	// stepsPerTry is the cost, for each node, of a fit that is not the request's first.
	stepsPerTry = 4
	// passSteps is what one pass may spend on fitting tasks, and again on improving plans.
	passSteps = 200_000_000
)

// budget is the steps that are left. Every search is charged its full allowance
// in advance, whether or not it succeeds, so that no queue makes a pass slow.
type budget int

func (b *budget) spend(steps int) bool {
	if steps > int(*b) {
		return false
	}
	*b -= budget(steps)
	return true
}

func (b *budget) spendOnQuickSearch(pairs int) bool {
	return b.spend(quickSteps + setupStepsPerPair*pairs)
}

func (b *budget) spendOnFullSearch(pairs int) bool {
	return b.spend(fullSteps + (setupStepsPerPair+fullStepsPerPair)*pairs)
}

// spendOnOffers pays for listing an item's offers and choosing count of them.
func (b *budget) spendOnOffers(item placement.Item, count, nodes int) bool {
	return b.spend((stepsPerVisit + count/4) * nodes * nodeindex.OffersPerNode(item))
}

// spendOnTry pays for fitting a request once more, under other limits.
func (b *budget) spendOnTry(r *request, nodes int) bool {
	if isConstrained(r) {
		return b.spend(stepsPerTry*nodes + searchSteps)
	}
	return b.spend(stepsPerTry * nodes)
}

// fitter answers whether requests fit, within the budget of one pass.
type fitter struct {
	budget
	quick placement.Options
	// domainSearchSteps is the limit of one search for domains.
	domainSearchSteps int
}

func newFitter(strategy placement.Strategy) *fitter {
	f := &fitter{budget: passSteps, quick: placement.Options{Strategy: placement.Auto, Budget: quickSteps}}
	if strategy == placement.Greedy {
		f.quick.Strategy = placement.Greedy
	}
	return f
}

// cutter cuts a request over its eligible nodes, without regard to domains or equal shares.
// It returns nil if it cannot.
type cutter func(*request) cut

// fit cuts one request over the free capacity, whatever its constraints, or returns nil. It takes nothing.
func (f *fitter) fit(ctx context.Context, r *request, free *nodeindex.Index) cut {
	return f.fitWith(r, free, func(r *request) cut { return f.cutOver(ctx, r, free) })
}

func (f *fitter) fitWith(r *request, free *nodeindex.Index, cutOver cutter) cut {
	switch {
	case free.Total() < r.whole.Size:
		return nil
	case r.needsEqualShares():
		return f.fitEqual(r, free, cutOver)
	}
	return f.fitInDomains(r, free, cutOver)
}

// cutOver is a [cutter] that goes by capacity alone.
func (f *fitter) cutOver(ctx context.Context, r *request, free *nodeindex.Index) cut {
	pieces := cut(free.FitEach(r.items, r.eligible.Set, f.quick))
	if pieces != nil && pieces.count() <= r.whole.MaxCount {
		if r.isSplitByDevices() {
			return f.tightestByDevices(ctx, r, free, pieces)
		}
		return pieces
	}
	// Several ranges that do not fit one by one may fit when they are placed together.
	if len(r.items) == 1 || free.Free(r.eligible.Set) < r.whole.Size ||
		!f.spendOnQuickSearch(len(r.items)*len(free.Bins())) {
		return nil
	}
	result, err := placement.PlaceContext(ctx, problemOf([]*request{r}, free, nil), f.quick)
	if pieces = result.Pieces; err != nil || pieces.count() > r.whole.MaxCount {
		return nil
	}
	return pieces
}
