package planner

import (
	"context"
	"slices"

	"splittable.dev/splittable/internal/planner/nodeindex"
)

// keptCut is the cut that a task would get now, kept for it while it waits for a
// better one. Later tasks are placed beside it. One of the same priority that
// fits nowhere else may take it, unless the cut is firm.
type keptCut struct {
	request *request
	pieces  cut
}

// keptCuts is all the cuts that a pass keeps.
type keptCuts struct {
	yielding []keptCut
	// newlyFirm lists the firm cuts with constraints that keepPlacesOfFirmCuts has yet to see.
	newlyFirm []keptCut
	// freeIfYielded caches the batch's free capacity plus the yielding cuts.
	freeIfYielded *nodeindex.Index
}

// keepCut takes the cut out of the capacity that the rest of the pass gives out.
func (p *pass) keepCut(r *request, pieces cut, firm bool) {
	p.keptNodes.noteKept(p.batch.free)
	for _, free := range p.batch.indexes() {
		r.take(free, pieces)
	}
	if firm {
		p.keepFirmly(keptCut{r, pieces})
	} else {
		p.keptCuts.yielding = append(p.keptCuts.yielding, keptCut{r, pieces})
	}
	p.freeChanged()
}

// keepFirmly keeps the cut's quota as well as its nodes.
func (p *pass) keepFirmly(kept keptCut) {
	if isConstrained(kept.request) {
		p.keptCuts.newlyFirm = append(p.keptCuts.newlyFirm, kept)
	}
	if r := kept.request; p.batch.quotas.Governs(r.Profile) {
		p.keptQuota.KeepForBetterCut(p.batch.quotas, r.Profile, r.usage(kept.pieces))
	}
}

// keepPlacesOfFirmCuts keeps later tasks from the ports, domains and claims that firm cuts need.
func (p *pass) keepPlacesOfFirmCuts(ctx context.Context) {
	if len(p.keptCuts.newlyFirm) == 0 {
		return
	}
	// The tasks admitted so far were not bound by this.
	p.closeBatch(ctx)
	for _, kept := range p.keptCuts.newlyFirm {
		p.keepPlacesFor(kept.request, kept.pieces)
	}
	p.keptCuts.newlyFirm = nil
	p.freeChanged()
}

// firmUpCuts makes firm the yielding cuts of the tasks that should selects.
func (p *pass) firmUpCuts(should func(*request) bool) {
	p.keptCuts.yielding = slices.DeleteFunc(p.keptCuts.yielding, func(kept keptCut) bool {
		if !should(kept.request) {
			return false
		}
		p.keepFirmly(kept)
		p.keptCuts.freeIfYielded = nil
		return true
	})
}

// yieldCutsTo frees the yielding cuts if the request fits with their capacity.
// It returns the tasks that they were kept for, which must be considered again.
func (p *pass) yieldCutsTo(ctx context.Context, r *request) []*request {
	k := &p.keptCuts
	if len(k.yielding) == 0 {
		return nil
	}
	if k.freeIfYielded == nil {
		if !p.fitter.spendOnQuickSearch(len(k.yielding) * len(p.in.Nodes)) {
			return nil
		}
		k.freeIfYielded = withCuts(p.batch.free, k.yielding)
	}
	pieces := p.fit(ctx, r, k.freeIfYielded).pieces
	if pieces == nil || p.checkQuotas(r, pieces) != nil {
		return nil
	}
	// A task that would only wait in its turn has no better claim than the earlier ones.
	if _, exceeded := p.shardLimit(ctx, r, pieces.count()); exceeded || p.domainShortfall(ctx, r, pieces) != nil {
		return nil
	}
	var yielded []*request
	for _, kept := range k.yielding {
		for _, free := range p.batch.indexes() {
			kept.request.giveBack(free, kept.pieces)
		}
		yielded = append(yielded, kept.request)
	}
	k.yielding = nil
	p.freeChanged()
	return yielded
}

// withCuts returns a copy of the index in which the cuts' capacity is free.
func withCuts(free *nodeindex.Index, cuts []keptCut) *nodeindex.Index {
	free = free.Clone()
	for _, kept := range cuts {
		kept.request.giveBack(free, kept.pieces)
	}
	return free
}
