package planner

import (
	"context"
	"slices"
	"sort"

	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// What a task uses of a quota depends on its cut in two ways. Every pod adds its
// own requests. And a pod with a small share still pays a default limit or an
// init container's request in full, so even shares use the least.

// checkQuotas says why the request's quotas do not allow this cut, or returns nil.
func (p *pass) checkQuotas(r *request, pieces cut) *taskstatus.Wait {
	if !p.batch.quotas.Governs(r.Profile) {
		return nil
	}
	return p.keptQuota.Check(p.batch.quotas, r.Profile, r.usage(pieces))
}

// cutWithinQuotas returns the cut if the quotas allow it, or else one with even
// shares. If they allow neither, it says what the cheaper one needs.
func (p *pass) cutWithinQuotas(r *request, pieces cut) (cut, *taskstatus.Wait) {
	if p.checkQuotas(r, pieces) == nil {
		return pieces, nil
	}
	if pieces.count() > len(pieces) && p.fitter.spendOnOffers(r.whole, 0, len(p.in.Nodes)*len(r.items)) {
		if even := r.evenCutOnLargestNodes(pieces, p.batch.free); p.batch.pods.accepts(r, even) {
			pieces = even
		}
	}
	return pieces, p.checkQuotas(r, pieces)
}

// evenCutOnLargestNodes returns as many pieces as the given cut has, as even as
// the free capacity allows. It takes nothing.
func (r *request) evenCutOnLargestNodes(pieces cut, free *nodeindex.Index) cut {
	pieces = slices.Clone(pieces)
	r.take(free, pieces)
	for i, item := range r.items {
		if isEven(pieces[i]) {
			continue
		}
		free.GiveBack(item, pieces[i])
		var offers []placement.Piece
		if r.constrained == nil && r.domains == nil {
			offers = free.Offers(item, r.eligible.Set)
		} else {
			offers = ownOffers(item, pieces[i], free) // Other nodes might break its constraints, or add domains.
		}
		if even := evenOut(offers[:min(len(offers), len(pieces[i]))], item); even != nil && free.Holds(item, even) {
			pieces[i] = even
		}
		free.Take(item, pieces[i])
	}
	r.giveBack(free, pieces)
	return pieces
}

// evenOut shrinks the largest of the offers, which are in descending order, until
// they add up to the item. It returns nil if no valid pieces result.
func evenOut(offers []placement.Piece, item placement.Item) []placement.Piece {
	steps := item.Size / item.Step
	for k := len(offers) - 1; k >= 0; k-- {
		own := min(offers[k].Size/item.Step, steps/int64(k+1))
		if offers[k].Size, steps = own*item.Step, steps-own; offers[k].Size < max(1, item.MinPiece) {
			return nil
		}
	}
	if steps > 0 {
		return nil
	}
	return offers
}

// rearrangeForQuotas admits a request that its quotas allow only if the tasks
// admitted before it move or are cut differently. It reports whether it did.
func (p *pass) rearrangeForQuotas(ctx context.Context, r *request) bool {
	b := p.batch
	if p.in.Strategy == placement.Greedy || !b.mayRearrangeFor(r) {
		return false
	}
	if p.keptQuota.Check(b.quotasAtBest, r.Profile, r.evenUsage(r.fewestPieces(b.freeBefore))) != nil {
		return false
	}
	if p.admitBesideEvenCuts(ctx, r) {
		return true
	}
	// fewest gives every task of the namespace as few pieces as it would have alone.
	fewest := pieceLimits{r: r.fewestPieces(b.freeBefore)}
	for _, earlier := range b.requests {
		if earlier.Task.Namespace == r.Task.Namespace {
			fewest[earlier] = earlier.fewestPieces(b.freeBefore)
		}
	}
	// The tries ask more and more of the earlier tasks.
	tries := []pieceLimits{nil, fewest}
	if allowed := p.mostPiecesAllowed(r); allowed >= fewest[r] {
		tries = slices.Insert(tries, 0, pieceLimits{r: allowed})
	}
	return slices.ContainsFunc(tries, func(limits pieceLimits) bool { return p.rearrange(ctx, r, limits) })
}

// admitBesideEvenCuts evens out the shares of the namespace's earlier tasks, and
// admits the request into what is then left. It reports whether it did.
func (p *pass) admitBesideEvenCuts(ctx context.Context, r *request) bool {
	b := p.batch
	if !p.fitter.spendOnQuickSearch(b.pairs(len(r.items))) {
		return false
	}
	free, cuts := b.free.Clone(), slices.Clone(b.cuts)
	evenOutEach(b.requests, cuts, free, map[string]bool{r.Task.Namespace: true})
	pieces := p.fit(ctx, r, free).pieces
	return pieces != nil && p.adoptWith(r, append(cuts, pieces))
}

// evenOutEach replaces the cuts of the requests in these namespaces with even
// ones. free is what the cuts leave, before and after.
func evenOutEach(requests []*request, cuts []cut, free *nodeindex.Index, namespaces map[string]bool) {
	for i, r := range requests {
		if namespaces[r.Task.Namespace] {
			r.giveBack(free, cuts[i])
			cuts[i] = r.evenCutOnLargestNodes(cuts[i], free)
			r.take(free, cuts[i])
		}
	}
}

// mostPiecesAllowed is the largest number of even pieces that the quotas allow the request.
func (p *pass) mostPiecesAllowed(r *request) int {
	return sort.Search(r.whole.MaxCount, func(count int) bool {
		return p.keptQuota.Check(p.batch.quotas, r.Profile, r.evenUsage(count+1)) != nil
	})
}

// withinQuotas returns the cuts of a new placement if the quotas allow them, or
// else the same with even shares, or else nil.
func (b *batch) withinQuotas(requests []*request, cuts []cut) []cut {
	exceeded := map[string]bool{}
	remaining := b.quotasBefore.Clone()
	allowAll := func() bool {
		for i, r := range requests {
			if remaining.Governs(r.Profile) {
				usage := r.usage(cuts[i])
				if remaining.Check(r.Profile, usage) != nil {
					exceeded[r.Task.Namespace] = true
				}
				remaining.Charge(r.Profile, usage)
			}
		}
		return len(exceeded) == 0
	}
	if allowAll() {
		return cuts
	}
	free := b.freeBefore.Clone()
	for i, r := range requests {
		r.take(free, cuts[i])
	}
	cuts = slices.Clone(cuts)
	evenOutEach(requests, cuts, free, exceeded)
	clear(exceeded)
	if remaining = b.quotasBefore.Clone(); allowAll() {
		return cuts
	}
	return nil
}
