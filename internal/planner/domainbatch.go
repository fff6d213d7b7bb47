package planner

import (
	"cmp"
	"context"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/topology"
	"splittable.dev/splittable/pkg/placement"
)

const (
	// domainSteps is the search at one level. There are far fewer domains than nodes.
	domainSteps = 200_000
	// smallBatchPairs is the size up to which every way to place a batch in groups is tried.
	smallBatchPairs = 2_000
	// maxPermuted is the most tasks that are placed one by one in every order.
	maxPermuted = 4
)

// placeInDomains places requests with the same levels, or returns nil. It takes nothing.
func (a *arranger) placeInDomains(ctx context.Context, requests []*request, free *nodeindex.Index) []cut {
	if len(requests) == 1 || requests[0].groupKey().replaces {
		return a.placeInTurn(ctx, requests, positionsUpTo(len(requests)), free)
	}
	var best []cut
	offer := func(cuts []cut) {
		if cuts != nil && (best == nil || scoreOf(requests, cuts).less(scoreOf(requests, best))) {
			best = cuts
		}
	}
	offer(a.placeLevelByLevel(ctx, requests, 0, free))
	isSmall := len(requests)*len(free.Bins()) <= smallBatchPairs
	if best == nil || isSmall {
		offer(a.placeInTurn(ctx, requests, byDescendingSize(requests), free))
	}
	// A level's placement does not look at the narrower ones, and so may spoil them.
	for from := 1; isSmall && from < len(requests[0].domains.tree.Labels); from++ {
		offer(a.placeLevelByLevel(ctx, requests, from, free))
	}
	if isSmall && len(requests) <= maxPermuted {
		permute(positionsUpTo(len(requests)), 0, func(order []int) { offer(a.placeInTurn(ctx, requests, order, free)) })
	}
	return best
}

func permute(order []int, from int, visit func([]int)) {
	if from == len(order) {
		visit(order)
	}
	for i := from; i < len(order); i++ {
		order[from], order[i] = order[i], order[from]
		permute(order, from+1, visit)
		order[from], order[i] = order[i], order[from]
	}
}

// placeInTurn gives each request its best cut in what those before it left.
func (a *arranger) placeInTurn(ctx context.Context, requests []*request, order []int, free *nodeindex.Index) []cut {
	free, cuts := free.Clone(), make([]cut, len(requests))
	for _, i := range order {
		if cuts[i] = a.fitter.fit(ctx, requests[i], free); cuts[i] == nil {
			return nil
		}
		requests[i].take(free, cuts[i])
	}
	return cuts
}

// placeLevelByLevel chooses the domains of all requests together, from this level down, and then their nodes.
func (a *arranger) placeLevelByLevel(ctx context.Context, requests []*request, from int, free *nodeindex.Index) []cut {
	options := a.options
	options.Budget = min(cmp.Or(options.Budget, domainSteps), domainSteps)
	required := make([]int, len(requests))
	for i, r := range requests {
		required[i] = r.domains.required
	}
	problem, restore := inSplitResource(withLocks(problemOf(requests, free, a.limits), requests), requests)
	problem, found := topology.NewBatch(requests[0].domains.tree, problem).Narrow(ctx, from, required, options)
	if !found {
		return nil
	}
	result, err := placement.PlaceContext(ctx, problem, options)
	if err != nil {
		return nil
	}
	cuts, left := restore(result.Pieces), free.Clone()
	for i, r := range requests {
		r.take(left, cuts[i])
	}
	// Each level was placed without regard to the next, so a request may do better in what is left.
	for i, r := range requests {
		if cuts[i].count() > 1 {
			r.giveBack(left, cuts[i])
			cuts[i] = r.better(cuts[i], a.fitter.fit(ctx, r, left))
			r.take(left, cuts[i])
		}
		if !r.inRequiredDomain(cuts[i]) {
			return nil
		}
	}
	return cuts
}

// numberAlongTopology orders each request's pieces by domain, unless a constraint
// depends on which shard is on which node.
func (b *batch) numberAlongTopology() {
	if !slices.ContainsFunc(b.requests, func(r *request) bool { return r.domains != nil }) {
		return
	}
	all, unconstrained := slices.Clone(b.cuts), slices.Clone(b.cuts)
	for i, r := range b.requests {
		if all[i] = r.alongTopology(b.cuts[i]); !isConstrained(r) {
			unconstrained[i] = all[i]
		}
	}
	if b.pods.occupancy == nil {
		b.cuts = all
	} else if !b.adopt(b.requests, all) {
		b.adopt(b.requests, unconstrained)
	}
}

// writeLevelPlans adds to the batch's plans how many domains they span, with a
// bound that holds for any placement in this free capacity.
func (p *pass) writeLevelPlans(ctx context.Context, free *nodeindex.Index) {
	b := p.batch
	byTree, spans := map[*topology.Tree][]*request{}, map[*request]topology.Span{}
	for i, r := range b.requests {
		if r.domains != nil {
			byTree[r.domains.tree], spans[r] = append(byTree[r.domains.tree], r), r.spanOf(b.cuts[i])
		}
	}
	for tree, requests := range byTree {
		var most topology.Span
		for _, r := range requests {
			most = most.Max(spans[r])
		}
		bounds := p.domainBounds(ctx, requests, spans, most, free)
		for _, r := range requests {
			for level, label := range tree.Labels {
				r.decision.Plan.Topology = append(r.decision.Plan.Topology, v1alpha1.LevelPlan{
					Level: label, Domains: int32(spans[r][level]), MaxDomains: int32(most[level]), LowerBound: int32(bounds[level]),
				})
			}
		}
	}
}

// domainBounds bounds most from below, at each level of the requests' tree.
func (p *pass) domainBounds(
	ctx context.Context, requests []*request, spans map[*request]topology.Span, most topology.Span, free *nodeindex.Index,
) []int {
	tree := requests[0].domains.tree
	bounds := slices.Repeat([]int{1}, len(tree.Labels))
	for _, group := range groupsOf(requests) {
		members := pickEach(requests, group)
		if len(members) == 1 || members[0].groupKey().replaces || most[len(bounds)-1] == 1 {
			continue
		}
		problem, _ := inSplitResource(problemOf(members, free, nil), members)
		together := topology.NewBatch(tree, problem)
		for level := range bounds {
			if bounds[level] < int(most[level]) {
				bounds[level] = max(bounds[level], together.LowerBound(ctx, level, p.batch.boundOptions()))
			}
		}
	}
	// A request may need more alone than the sizes show. Only one that spans the most can prove the most.
	for _, r := range requests {
		var alone *topology.Search
		for level := range bounds {
			if bounds[level] < int(most[level]) && spans[r][level] == most[level] {
				if alone == nil {
					alone = p.fitter.searchDomains(r, free)
				}
				bounds[level] = max(bounds[level], int(r.spanOf(nil)[level])+alone.FewestDomains(level))
			}
		}
	}
	return bounds
}
