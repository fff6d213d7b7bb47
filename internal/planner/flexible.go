package planner

import (
	"context"
	"sort"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	// maxEqualShares bounds the shard sizes that are tried for a flexible task with equal shares.
	maxEqualShares = 256
	// maxRearrangedTotals bounds the totals for which the tasks admitted before are moved.
	maxRearrangedTotals = 6
)

// smallest returns the request at the least total that its task accepts, or nil if it cannot shrink.
func (p *pass) smallest(r *request) *request {
	rules := &r.Profile.Rules
	if len(r.Task.Status.Shards) > 0 || rules.MinTotal == rules.Total || rules.LeastTotal() >= r.total() {
		return nil
	}
	return p.shrunk(r, rules.LeastTotal())
}

func (p *pass) shrunk(r *request, total int64) *request {
	smaller := r.on(r.eligible)
	smaller.isShrunk = true
	smaller.setRanges(p.cluster, []sizing.Range{r.Profile.Rules.WholeRange(r.Task, total)})
	return smaller
}

// admitSmaller admits as much of a flexible request as fits. It returns the request
// at that total or, with the reason to wait, at the least one.
func (p *pass) admitSmaller(ctx context.Context, full, least *request) (*request, *taskstatus.Wait) {
	if len(p.refusals) > 0 && p.refusals[least.shape()] != nil && !full.Profile.Rules.Equal {
		return least, p.refusals[least.shape()]
	}
	fits := func(total int64) bool {
		r := p.shrunk(full, total)
		pieces := p.fit(ctx, r, p.batch.free).pieces
		if pieces == nil {
			return false
		}
		_, wait := p.cutWithinQuotas(r, pieces)
		return wait == nil
	}
	rules := &full.Profile.Rules
	totals := totalRange{rules: rules, least: least.total(), most: full.total() - rules.Step}
	inFree := totals
	inFree.most = min(totals.most, full.usableIn(p.batch.free))
	total := inFree.largest(fits, func() bool { return p.fitter.spend(stepsPerVisit * len(p.in.Nodes)) })
	if b := p.batch; len(b.requests) > 0 {
		totals.least = max(totals.least, total+rules.Step)
		totals.most = min(totals.most, full.usableIn(b.freeBefore), full.freeAnywhere(b.free))
		if r := p.admitByRearranging(ctx, full, totals); r != nil {
			return r, nil
		}
	}
	r := least
	if total > 0 {
		r = p.shrunk(full, total)
	}
	return r, p.tryAdmit(ctx, r)
}

// admitByRearranging admits the largest total that it can by moving the tasks admitted before, if any.
func (p *pass) admitByRearranging(ctx context.Context, full *request, totals totalRange) (admitted *request) {
	before, best, tries := *p.batch, *p.batch, 0
	fits := func(total int64) bool {
		r := p.shrunk(full, total)
		defer func() { *p.batch = before }()
		if tries++; !p.rearrangeForNodes(ctx, r) {
			return false
		}
		if admitted == nil || total > admitted.total() {
			admitted, best = r, *p.batch
		}
		return true
	}
	totals.largest(fits, func() bool { return tries < maxRearrangedTotals })
	*p.batch = best
	return admitted
}

// usableIn is the most of the request's split resource that its nodes hold together.
func (r *request) usableIn(free *nodeindex.Index) int64 {
	return free.Usable(r.whole, r.eligible.Set) / r.unit
}

// totalRange is the totals that a flexible task may get. most may be below least.
type totalRange struct {
	rules       *sizing.Rules
	least, most int64
}

// largest returns the largest total that fits, or zero. Once mayTry refuses, it
// returns the largest that it has found.
func (t totalRange) largest(fits func(int64) bool, mayTry func() bool) int64 {
	step := t.rules.Step
	t.most = arith.RoundDown(max(0, min(t.most, arith.Mul(t.rules.Max, int64(t.rules.MaxCount)))), step)
	if t.most < t.least {
		return 0
	}
	if t.rules.Equal {
		return t.largestEqual(fits, mayTry)
	}
	// The most that is usable usually fits.
	if fits(t.most) {
		return t.most
	}
	// A total may not fit although a larger one does, if it falls between what n and n+1
	// shards can add up to. The least total of n+1 shards then fits too.
	var best int64
	somethingFitsFrom := func(total int64) bool {
		for _, candidate := range []int64{total, arith.RoundUp(total, t.rules.Min)} {
			if candidate < t.most && mayTry() && fits(candidate) {
				best = max(best, candidate)
				return true
			}
			if total%t.rules.Min == 0 {
				break
			}
		}
		return false
	}
	if somethingFitsFrom(t.least) {
		sort.Search(int((t.most-t.least)/step), func(i int) bool { return !somethingFitsFrom(t.least + int64(i+1)*step) })
	}
	return best
}

// largestEqual tries each size of shard, with more shards of it than the best total so far has.
func (t totalRange) largestEqual(fits func(int64) bool, mayTry func() bool) int64 {
	rules := t.rules
	if fits(t.most) {
		return t.most
	}
	// From the smallest share up, since small shards leave the least unused.
	largestShare := min(rules.Max, t.most)
	stride := arith.RoundUp(max(1, (largestShare-rules.Min)/maxEqualShares), rules.Step)
	var best int64
	for share := rules.Min; share <= largestShare; share += stride {
		fewest, most := arith.CeilDiv(max(t.least, best+1), share), min(t.most/share, int64(rules.MaxCount))
		fitsSoMany := func(count int64) bool {
			if !mayTry() || !fits(count*share) {
				return false
			}
			best = max(best, count*share)
			return true
		}
		if fewest <= most && fitsSoMany(fewest) {
			sort.Search(int(most-fewest), func(i int) bool { return !fitsSoMany(fewest + int64(i) + 1) })
		}
	}
	return best
}
