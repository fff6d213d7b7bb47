package planner

import (
	"cmp"
	"context"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/placement"
)

// preferences moves a batch's shards to the nodes that their tasks prefer. No
// task gains a shard by it.
type preferences struct {
	requests []*request
	// rankings has an entry for each request, which is nil if it prefers no node.
	rankings []*nodefilter.Ranking
	options  placement.Options
	steps    *budget
}

// honourPreferences runs once the shard counts of the batch are settled.
func (p *pass) honourPreferences(ctx context.Context) {
	b := p.batch
	mayRank := func() bool { return p.improveBudget.spend(stepsPerVisit * len(p.in.Nodes)) }
	prefs := preferences{requests: b.requests, options: p.fitter.quick, steps: &p.improveBudget}
	for _, r := range b.requests {
		prefs.rankings = append(prefs.rankings, p.filter.Ranking(r.eligible, r.Profile, mayRank))
	}
	if prefs.penalty(b.cuts) == (penalty{}) {
		return
	}
	// Placing all tasks anew lets one that does not care make way for one that does.
	if len(b.requests) > 1 {
		cuts := prefs.placeAnew(b.freeBefore.Clone(), b.cuts)
		if cuts != nil && prefs.penalty(cuts).less(prefs.penalty(b.cuts)) {
			b.adopt(b.requests, cuts)
		}
	}
	if cuts := prefs.moveEach(b.free.Clone(), b.cuts); prefs.penalty(cuts).less(prefs.penalty(b.cuts)) {
		b.adopt(b.requests, cuts)
	}
	p.preferOneByOne(ctx, prefs.rankings)
}

// needsWholeFit reports whether moving the request's pieces by capacity alone could
// break its rules or worsen its span. Such a request is left to preferOneByOne.
func needsWholeFit(r *request) bool { return isConstrained(r) || !r.isPlain() }

// penalty sums each piece's size times the rank of its node. Tasks that state
// a preference count before all others.
type penalty struct{ explicit, other int64 }

func (p penalty) less(other penalty) bool {
	return cmp.Or(cmp.Compare(p.explicit, other.explicit), cmp.Compare(p.other, other.other)) < 0
}

func (p preferences) penalty(cuts []cut) penalty {
	var total penalty
	for i, ranking := range p.rankings {
		for _, pieces := range cuts[i] {
			if ranking != nil && ranking.Explicit {
				total.explicit = arith.Add(total.explicit, penaltyOf(pieces, ranking))
			} else {
				total.other = arith.Add(total.other, penaltyOf(pieces, ranking))
			}
		}
	}
	return total
}

func penaltyOf(pieces []placement.Piece, ranking *nodefilter.Ranking) int64 {
	var total int64
	for _, piece := range pieces {
		if ranking != nil {
			total = arith.Add(total, arith.Mul(piece.Size, int64(ranking.Rank(piece.Bin))))
		}
	}
	return total
}

// placeAnew places the requests one by one, those that care most first, each in
// no more pieces than it has now. It returns nil if one does not fit so.
func (p preferences) placeAnew(free *nodeindex.Index, present []cut) []cut {
	cares := func(i int) int {
		switch ranking := p.rankings[i]; {
		case ranking == nil:
			return 0
		case ranking.Explicit:
			return 2
		}
		return 1
	}
	order := positionsUpTo(len(p.requests))
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(cares(b), cares(a)), cmp.Compare(p.requests[b].whole.Size, p.requests[a].whole.Size))
	})
	cuts := make([]cut, len(p.requests))
	for i, r := range p.requests {
		if needsWholeFit(r) {
			cuts[i], order = present[i], slices.DeleteFunc(order, func(k int) bool { return k == i })
			r.take(free, cuts[i])
		}
	}
	for _, i := range order {
		for k, item := range p.requests[i].items {
			pieces := p.preferredPieces(i, item, len(present[i][k]), free)
			if pieces == nil {
				return nil
			}
			free.Take(item, pieces)
			cuts[i] = append(cuts[i], pieces)
		}
	}
	return cuts
}

// moveEach moves each request in turn to better nodes, beside the others as they are.
func (p preferences) moveEach(free *nodeindex.Index, present []cut) []cut {
	cuts := make([]cut, len(present))
	for i, ranking := range p.rankings {
		cuts[i] = slices.Clone(present[i])
		for k, item := range p.requests[i].items {
			before := penaltyOf(cuts[i][k], ranking)
			if before == 0 || needsWholeFit(p.requests[i]) {
				continue
			}
			free.GiveBack(item, cuts[i][k])
			pieces := p.preferredPieces(i, item, len(cuts[i][k]), free)
			if pieces != nil && penaltyOf(pieces, ranking) < before {
				cuts[i][k] = pieces
			}
			free.Take(item, cuts[i][k])
		}
	}
	return cuts
}

// preferredPieces cuts an item of request i into at most count pieces on the
// best nodes that allow it, or returns nil.
func (p preferences) preferredPieces(i int, item placement.Item, count int, free *nodeindex.Index) []placement.Piece {
	eligible, ranking := p.requests[i].eligible.Set, p.rankings[i]
	item.MaxCount = count
	if ranking == nil {
		return free.Fit(item, eligible, p.options)
	}
	if pieces := free.Fit(item, ranking.Best, p.options); pieces != nil {
		return pieces
	}
	if !p.steps.spendOnOffers(item, count, len(free.Bins())) {
		return free.Fit(item, eligible, p.options)
	}
	pieces := chooseByRank(free.Offers(item, eligible), item, ranking)
	if !free.Holds(item, pieces) {
		return nil
	}
	return pieces
}

// chooseByRank picks at most item.MaxCount of the offers, which are in descending
// order. It goes from the best rank to the worst, and takes each offer with which
// the largest remaining ones still complete the item. It returns nil if none do.
func chooseByRank(offers []placement.Piece, item placement.Item, ranking *nodefilter.Ranking) []placement.Piece {
	var chosen []placement.Piece
	missing := item.Size
	for missing > 0 {
		slots := item.MaxCount - len(chosen)
		if slots == 0 || len(offers) == 0 {
			return nil
		}
		// With the largest offers in all other slots, this one must bring at least so much.
		least := missing
		for _, offer := range offers[:min(slots-1, len(offers))] {
			least -= min(least, offer.Size)
		}
		best := -1
		for k, offer := range offers {
			if offer.Size < least {
				break
			}
			// Within a rank the largest offer is best, or the tightest that completes the item.
			if best < 0 || ranking.Rank(offer.Bin) < ranking.Rank(offers[best].Bin) ||
				ranking.Rank(offer.Bin) == ranking.Rank(offers[best].Bin) && offer.Size >= missing {
				best = k
			}
		}
		if best < 0 {
			return nil
		}
		chosen, missing = append(chosen, offers[best]), missing-offers[best].Size
		offers = slices.Delete(offers, best, best+1)
	}
	// The last pieces are on the least preferred nodes, so they give up the excess.
	for k := len(chosen) - 1; k >= 0 && missing < 0; k-- {
		less := min(-missing, chosen[k].Size-max(item.MinPiece, item.Step))
		chosen[k].Size, missing = chosen[k].Size-less, missing+less
	}
	if missing < 0 {
		return nil
	}
	slices.SortStableFunc(chosen, nodeindex.LargerFirst)
	return chosen
}
