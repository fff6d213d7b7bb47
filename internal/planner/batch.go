package planner

import (
	"context"
	"math"
	"slices"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

const (
	// maxBatchPairs bounds the time and memory of one search. It is 1,600 tasks on 5,000 nodes.
	maxBatchPairs = 8_000_000
	// cheapBatchPairs is the size up to which a search is cheap enough to run for
	// a small gain: the choice among plans with equally few shards.
	cheapBatchPairs = 250_000
)

// batch is the tasks that will be placed together, with one placement that is
// known to fit them all.
type batch struct {
	requests []*request
	// cuts has one entry for each request.
	cuts []cut
	// items and size count and add up the requests' items.
	items int
	size  int64

	// free and quotas are what the batch leaves. freeBefore and quotasBefore are
	// what it started from, and are set when the first request is added.
	free, freeBefore     *nodeindex.Index
	quotas, quotasBefore quota.Remaining
	// quotasAtBest is what the quotas would have left if every request had its cheapest cut.
	quotasAtBest quota.Remaining
	pods         batchPods
}

// pairs is the size of the batch's placement problem, were this many items added.
func (b *batch) pairs(moreItems int) int { return (b.items + moreItems) * len(b.free.Bins()) }

// indexes returns free, and freeBefore if that is set.
func (b *batch) indexes() []*nodeindex.Index {
	if b.freeBefore == nil {
		return []*nodeindex.Index{b.free}
	}
	return []*nodeindex.Index{b.free, b.freeBefore}
}

func (b *batch) begin(free *nodeindex.Index, quotas quota.Remaining) {
	b.freeBefore, b.quotasBefore, b.quotasAtBest = free, quotas, quotas.Clone()
}

// add admits a request with a cut that fits the free capacity and the quotas.
func (b *batch) add(r *request, pieces cut) {
	if b.freeBefore == nil {
		b.begin(b.free.Clone(), b.quotas.Clone())
	}
	if b.quotas.Governs(r.Profile) {
		b.quotas.Charge(r.Profile, r.usage(pieces))
		b.quotasAtBest.Charge(r.Profile, r.evenUsage(r.fewestPieces(b.freeBefore)))
	}
	r.take(b.free, pieces)
	b.pods.add(r, pieces)
	b.size += r.whole.Size
	b.requests, b.cuts, b.items = append(b.requests, r), append(b.cuts, pieces), b.items+len(r.items)
}

// mayRearrangeFor reports whether there are tasks to move, and enough capacity
// for the request beside them. Their present cuts may waste some of it.
func (b *batch) mayRearrangeFor(r *request) bool {
	return len(b.requests) > 0 && b.freeBefore.Total()-b.size >= r.whole.Size
}

// placeTogether looks for one placement of all the requests, without regard to
// domains. It returns their cuts, or nil if it finds none, and a lower bound on
// the pieces of the most fragmented item.
func placeTogether(
	ctx context.Context, requests []*request, free *nodeindex.Index, limits pieceLimits, options placement.Options,
) (cuts []cut, itemBound int) {
	problem, restore := inSplitResource(withLocks(problemOf(requests, free, limits), requests), requests)
	result, err := placement.PlaceContext(ctx, problem, options)
	if err != nil {
		return nil, 1
	}
	return restore(result.Pieces), result.LowerBound
}

// adopt switches to a new placement, unless that breaks a limit that placement
// does not know: a quota, a constraint, or one that [request.allows] checks.
func (b *batch) adopt(requests []*request, cuts []cut) bool {
	if cuts == nil {
		return false
	}
	for i, r := range requests {
		if !r.allows(cuts[i]) {
			return false
		}
	}
	if cuts = b.withinQuotas(requests, cuts); cuts == nil {
		return false
	}
	next := &batch{free: b.freeBefore.Clone(), quotas: b.quotasBefore.Clone(), pods: b.pods.restarted()}
	next.begin(b.freeBefore, b.quotasBefore)
	for i, r := range requests {
		if !next.pods.accepts(r, cuts[i]) {
			return false
		}
		next.add(r, cuts[i])
	}
	*b = *next
	return true
}

// improve searches for the best placement of a plain batch. If the search finds
// none, the placement that admitted the batch stands, and found is false. bound is
// a lower bound on the pieces of the most fragmented item.
func (b *batch) improve(ctx context.Context, strategy placement.Strategy, steps *budget) (found bool, bound int) {
	options := placement.Options{Strategy: strategy}
	if !steps.spendOnFullSearch(b.pairs(0)) {
		options.Budget = quickSteps // Placement's guarantees hold at any budget.
	}
	cuts, bound := placeTogether(ctx, b.requests, b.freeBefore, nil, options)
	if b.adopt(b.requests, cuts) || b.improveUnconstrained(ctx, options, steps) {
		return true, bound
	}
	// A quota may not allow the pods that the best placement adds to a task.
	limits := pieceLimits{}
	for i, r := range b.requests {
		if b.quotas.Governs(r.Profile) {
			limits[r] = b.cuts[i].count()
		}
	}
	if cuts == nil || len(limits) == 0 || !steps.spendOnFullSearch(b.pairs(0)) {
		return false, bound
	}
	cuts, _ = placeTogether(ctx, b.requests, b.freeBefore, limits, options)
	return b.adopt(b.requests, cuts), bound
}

func (b *batch) nothingIsSplit() bool {
	return !slices.ContainsFunc(b.cuts, func(pieces cut) bool { return pieces.count() > len(pieces) })
}

// maxShards is the shard count of the batch's most fragmented task, including
// the shards that it had already.
func (b *batch) maxShards() int {
	most := 0
	for i, r := range b.requests {
		most = max(most, r.placedShards()+b.cuts[i].count())
	}
	return most
}

// lowerBound bounds maxShards from below, for any placement in this free
// capacity. itemBound is such a bound on the pieces of the most fragmented item.
func (b *batch) lowerBound(itemBound int, free *nodeindex.Index) int {
	// That item belongs to some task, whose other ranges have at least one shard each.
	fewestOthers := math.MaxInt
	for _, r := range b.requests {
		fewestOthers = min(fewestOthers, r.placedShards()+len(r.items)-1)
	}
	bound, most := itemBound+fewestOthers, b.maxShards()
	for _, r := range b.requests {
		if bound < most {
			bound = max(bound, r.fewestShards(free))
		}
	}
	return bound
}

// writePlans puts the batch's placement into its tasks' decisions.
func (b *batch) writePlans(cluster *cluster, strategy placement.Strategy, bound int, now time.Time) {
	most := b.maxShards()
	for i, r := range b.requests {
		plan := &v1alpha1.Plan{
			Time: *taskstatus.Time(now), Strategy: string(strategy), Priority: r.Profile.Priority,
			BatchSize: int32(len(b.requests)), MaxShards: int32(most), LowerBound: int32(bound), Optimal: most == bound,
		}
		plan.PerShard, plan.Floor = r.Profile.StoredCosts()
		if r.isSplitByDevices() {
			plan.DeviceResource = r.splitResource()
		}
		r.decision.Plan, r.decision.Shards = plan, r.shards(b.cuts[i], cluster)
	}
}
