package planner

import (
	"context"
	"slices"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/check"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/placement"
)

// Placement knows a constrained request only by its eligible nodes and its locks,
// so adopt checks each placement that it proposes. What follows is tried when that check fails.

const (
	// maxLocks bounds the resources that withLocks adds to every bin.
	maxLocks = 8
	// maxSearchedBatch is the most tasks whose cuts are searched through together.
	maxSearchedBatch = 8
)

func isConstrained(r *request) bool { return r.constrained != nil }

// withLocks gives every bin one unit of each lock, which each piece of a request with that lock needs.
func withLocks(problem placement.Problem, requests []*request) placement.Problem {
	if !slices.ContainsFunc(requests, isConstrained) || len(problem.Bins) == 0 {
		return problem
	}
	// A lock matters only if two pieces could meet on a node.
	pieces := map[string]int{}
	var locks []string
	for _, r := range requests {
		for i := 0; isConstrained(r) && i < len(r.constrained.locks); i++ {
			lock := r.constrained.locks[i]
			if pieces[lock] += len(r.items); r.whole.MaxPiece > 0 {
				pieces[lock]++
			}
			if pieces[lock] > 1 && len(locks) < maxLocks && !slices.Contains(locks, lock) {
				locks = append(locks, lock)
			}
		}
	}
	if len(locks) == 0 {
		return problem
	}
	first, items := len(problem.Bins[0].Extra), problem.Items
	for _, r := range requests {
		for column, lock := range locks {
			for i := 0; isConstrained(r) && slices.Contains(r.constrained.locks, lock) && i < len(r.items); i++ {
				items[i].Needs = append(slices.Clip(items[i].Needs), placement.Need{Resource: first + column, PerPiece: 1})
			}
		}
		items = items[len(r.items):]
	}
	units := slices.Repeat([]int64{1}, len(locks))
	problem.Bins = slices.Clone(problem.Bins)
	for i := range problem.Bins {
		problem.Bins[i].Extra = slices.Concat(problem.Bins[i].Extra, units)
	}
	return problem
}

// improveUnconstrained places the other requests anew, around the constrained ones as they are.
func (b *batch) improveUnconstrained(ctx context.Context, options placement.Options, steps *budget) bool {
	others := slices.DeleteFunc(slices.Clone(b.requests), isConstrained)
	if len(others) == 0 || len(others) == len(b.requests) || !steps.spendOnFullSearch(b.pairs(0)) {
		return false
	}
	around := b.freeBefore.Clone()
	for i, r := range b.requests {
		if isConstrained(r) {
			r.take(around, b.cuts[i])
		}
	}
	placed, _ := placeTogether(ctx, others, around, nil, options)
	if placed == nil {
		return false
	}
	cuts := slices.Clone(b.cuts)
	for i, r := range b.requests {
		if !isConstrained(r) {
			cuts[i], placed = placed[0], placed[1:]
		}
	}
	return b.adopt(b.requests, cuts)
}

// rearrangeBySearch admits the request by trying other cuts for every task of a
// small batch in turn. It reports whether it did.
func (p *pass) rearrangeBySearch(r *request) bool {
	b, requests := p.batch, append(slices.Clip(p.batch.requests), r)
	pods := b.pods
	if len(requests) > maxSearchedBatch || !slices.ContainsFunc(requests, isConstrained) || !pods.hasSpareSteps(r) {
		return false
	}
	defer pods.charge(r)()
	cuts, limit := make([]cut, len(requests)), 0
	var extend func(order []int, free *nodeindex.Index, state *check.State) bool
	extend = func(order []int, free *nodeindex.Index, state *check.State) bool {
		if len(order) == 0 {
			pods.Steps += len(free.Bins())
			return p.adoptWith(r, cuts)
		}
		next := requests[order[0]]
		checker, err := state.Checker(next.Profile.Constraints, next.Profile.Eligibility)
		if err != nil {
			return false
		}
		search := pods.search(next, checker, next.eligible, free)
		// A task that is placed after this one may tell its shards apart.
		search.ByIndex = search.ByIndex ||
			slices.ContainsFunc(order, func(i int) bool { return requests[i].Profile.Constraints.ByIndex })
		for pieces := range search.All(limit - pods.Steps) {
			const stepsPerCut = 200
			if pods.Steps += stepsPerCut + len(free.Bins()); !next.allows(pieces) {
				continue
			}
			left, with := free.Clone(), state.Child()
			next.take(left, pieces)
			pods.addTo(with, next, pieces, constraints.Reserved)
			if cuts[order[0]] = pieces; extend(order[1:], left, with) {
				return true
			}
		}
		return false
	}
	inOrder := positionsUpTo(len(requests))
	// The request that does not fit has the fewest choices, so it goes first. That
	// fails if it needs the earlier tasks' shards to be there.
	last := len(requests) - 1
	return slices.ContainsFunc([][]int{slices.Concat(inOrder[last:], inOrder[:last]), inOrder}, func(order []int) bool {
		limit = pods.Steps + searchSteps
		return extend(order, b.freeBefore, pods.before)
	})
}

// preferOneByOne moves each request that only a whole fit may move to the best ranks
// of nodes that hold it in no more domains and shards than it has.
func (p *pass) preferOneByOne(ctx context.Context, rankings []*nodefilter.Ranking) {
	const ranksTried = 4
	b := p.batch
	for i, r := range b.requests {
		if !needsWholeFit(r) || rankings[i] == nil {
			continue
		}
		before := penaltyOf(slices.Concat(b.cuts[i]...), rankings[i])
		for rank := 0; rank < ranksTried && before > 0; rank++ {
			const stepsPerItem = 500
			if isConstrained(r) && !b.pods.hasSpareSteps(r) ||
				!p.improveBudget.spend(stepsPerVisit*len(p.in.Nodes)+stepsPerItem*b.items) {
				break
			}
			cuts := slices.Clone(b.cuts)
			cuts[i] = p.cutWithinRank(ctx, i, rankings[i], rank)
			if cuts[i] != nil && r.spanOf(cuts[i]).Compare(r.spanOf(b.cuts[i])) <= 0 &&
				penaltyOf(slices.Concat(cuts[i]...), rankings[i]) < before && b.adopt(b.requests, cuts) {
				break
			}
		}
	}
}

// cutWithinRank cuts the batch's request i anew, beside the others, on nodes of at most this rank.
func (p *pass) cutWithinRank(ctx context.Context, i int, ranking *nodefilter.Ranking, rank int) cut {
	b := p.batch
	r, free, others := b.requests[i], b.free.Clone(), b.pods.restarted()
	r.giveBack(free, b.cuts[i])
	for k, other := range b.requests {
		if k != i {
			others.add(other, b.cuts[k])
		}
	}
	within := r.on(&nodefilter.Eligible{Set: nodeindex.NewSet(len(p.in.Nodes), func(node int) bool {
		return r.eligible.Has(node) && ranking.Rank(node) <= rank
	})})
	if within.whole.MaxCount = b.cuts[i].count(); isConstrained(r) {
		within.constrained = new(*r.constrained)
		within.constrained.byNodeAlone = within.eligible
	}
	return p.fitBeside(ctx, within, free, others.now).pieces
}

// ownOffers is what the nodes of an item's pieces hold, one entry for each piece, in descending order.
func ownOffers(item placement.Item, pieces []placement.Piece, free *nodeindex.Index) []placement.Piece {
	onNode := map[int]int64{}
	for _, piece := range pieces {
		onNode[piece.Bin]++
	}
	offers := slices.Clone(pieces)
	for k := range offers {
		total, _ := item.Capacity(free.Bins()[offers[k].Bin])
		size := total / onNode[offers[k].Bin]
		if item.MaxPiece > 0 {
			size = min(size, item.MaxPiece)
		}
		offers[k].Size = size
	}
	slices.SortStableFunc(offers, nodeindex.LargerFirst)
	return offers
}
