package planner

import (
	"context"
	"math"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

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
	cuts  []cut
	items int

	// free and quotas are what the batch leaves. freeBefore and quotasBefore are
	// what it started from, and are set when the first request is added.
	free, freeBefore     *nodeindex.Index
	quotas, quotasBefore quota.Remaining
}

// pairs is the size of the batch's placement problem, were this many items added.
func (b *batch) pairs(moreItems int) int { return (b.items + moreItems) * len(b.free.Bins()) }

// add admits a request with a cut that fits the free capacity, if its quotas allow that cut.
func (b *batch) add(r *request, pieces cut) *taskstatus.Wait {
	governed := b.quotas.Governs(r.Profile)
	var usage corev1.ResourceList
	if governed {
		usage = r.usage(pieces)
		if wait := b.quotas.Check(r.Profile, usage); wait != nil {
			return wait
		}
	}
	if b.freeBefore == nil {
		b.freeBefore, b.quotasBefore = b.free.Clone(), b.quotas.Clone()
	}
	if governed {
		b.quotas.Charge(r.Profile, usage)
	}
	r.take(b.free, pieces)
	b.requests, b.cuts, b.items = append(b.requests, r), append(b.cuts, pieces), b.items+len(r.items)
	return nil
}

// rearrange admits a request by placing the whole batch anew, and reports whether it did.
func (b *batch) rearrange(ctx context.Context, r *request, options placement.Options) bool {
	requests := append(slices.Clip(b.requests), r)
	result, err := placement.PlaceContext(ctx, problemOf(requests, b.freeBefore), options)
	return err == nil && b.adopt(requests, result)
}

// adopt switches to a new placement, unless that breaks a limit that placement
// does not know: a quota, or maxCount over several ranges.
func (b *batch) adopt(requests []*request, result placement.Result) bool {
	next := &batch{
		freeBefore: b.freeBefore, free: b.freeBefore.Clone(),
		quotasBefore: b.quotasBefore, quotas: b.quotasBefore.Clone(),
	}
	pieces := cut(result.Pieces)
	for _, r := range requests {
		own := pieces[:len(r.items)]
		if own.count() > r.whole.MaxCount || next.add(r, own) != nil {
			return false
		}
		pieces = pieces[len(r.items):]
	}
	*b = *next
	return true
}

// improve searches for the best placement of the batch. If the search finds
// none, the placement that admitted the batch stands, and found is false. bound is
// a lower bound on the pieces of the most fragmented item.
func (b *batch) improve(ctx context.Context, strategy placement.Strategy, steps *budget) (found bool, bound int) {
	if strategy == placement.Auto && b.pairs(0) > cheapBatchPairs && b.nothingIsSplit() {
		return true, 1
	}
	options := placement.Options{Strategy: strategy}
	if !steps.spendOnFullSearch(b.pairs(0)) {
		options.Budget = quickSteps // Placement's guarantees hold at any budget.
	}
	result, err := placement.PlaceContext(ctx, problemOf(b.requests, b.freeBefore), options)
	if err != nil {
		return false, 1
	}
	return b.adopt(b.requests, result), result.LowerBound
}

func (b *batch) nothingIsSplit() bool {
	return !slices.ContainsFunc(b.cuts, func(pieces cut) bool { return pieces.count() > len(pieces) })
}

// shardCounts returns the shard count of the batch's most fragmented task, and a
// lower bound on it. Both count the shards that a task had already. itemBound is
// a lower bound on the pieces of the most fragmented item.
func (b *batch) shardCounts(itemBound int) (most, bound int) {
	fewestOthers := math.MaxInt
	for i, r := range b.requests {
		most = max(most, r.placedShards()+b.cuts[i].count())
		// The most fragmented item belongs to some task, whose other ranges have at least one shard each.
		fewestOthers = min(fewestOthers, r.placedShards()+len(r.items)-1)
	}
	bound = itemBound + fewestOthers
	for _, r := range b.requests {
		if bound < most {
			bound = max(bound, r.fewestShards(b.freeBefore))
		}
	}
	return most, bound
}

// writePlans puts the batch's placement into its tasks' decisions.
func (b *batch) writePlans(cluster *cluster, strategy placement.Strategy, itemBound int, now time.Time) {
	most, bound := b.shardCounts(itemBound)
	for i, r := range b.requests {
		plan := &v1alpha1.Plan{
			Time: *taskstatus.Time(now), Strategy: string(strategy), Priority: r.Profile.Priority,
			BatchSize: int32(len(b.requests)), MaxShards: int32(most), LowerBound: int32(bound), Optimal: most == bound,
		}
		plan.PerShard, plan.Floor = r.Profile.StoredCosts()
		r.decision.Plan, r.decision.Shards = plan, r.shards(b.cuts[i], cluster)
	}
}
