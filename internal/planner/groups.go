package planner

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/topology"
	"splittable.dev/splittable/pkg/placement"
)

// One placement problem has one kind of size and one kind of bin. So a batch with
// devices or topologies is placed in groups, one group after another.

// groupKey is equal for requests that can be placed together.
type groupKey struct {
	tree     *topology.Tree
	resource corev1.ResourceName
	// replaces is true for replacements with a topology, which follow their peers one by one.
	replaces bool
}

func (r *request) groupKey() groupKey {
	key := groupKey{resource: r.splitResource()}
	if r.domains != nil {
		key.tree, key.replaces = r.domains.tree, len(r.Task.Status.Shards) > 0
	}
	return key
}

// isPlain reports whether placement knows all the request's aims.
func (r *request) isPlain() bool {
	return r.domains == nil && !r.isSplitByDevices() && !r.needsEqualShares()
}

func allPlain(requests []*request) bool {
	return !slices.ContainsFunc(requests, func(r *request) bool { return !r.isPlain() })
}

// groupsOf lists the positions of each group's requests. The groups with the least choice come first.
func groupsOf(requests []*request) [][]int {
	var groups [][]int
	positions := map[groupKey]int{}
	for i, r := range requests {
		at, known := positions[r.groupKey()]
		if !known {
			at, groups = len(groups), append(groups, nil)
			positions[r.groupKey()] = at
		}
		groups[at] = append(groups[at], i)
	}
	choice := func(group []int) int {
		r := requests[group[0]]
		return slices.Index([]bool{
			r.groupKey().replaces, r.domains != nil && r.isSplitByDevices(), r.domains != nil, r.isSplitByDevices(), true,
		}, true)
	}
	slices.SortStableFunc(groups, func(a, b []int) int { return choice(a) - choice(b) })
	return groups
}

func pickEach[T *request | cut](all []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = all[position]
	}
	return picked
}

// score ranks placements of the same requests, the lowest first. For each entry
// of a span it has the largest value of any request, and then the sum.
type score [2 * len(topology.Span{})]int

func scoreOf(requests []*request, cuts []cut) score {
	var s score
	for i, r := range requests {
		for entry, count := range r.spanOf(cuts[i]) {
			s[2*entry], s[2*entry+1] = max(s[2*entry], int(count)), s[2*entry+1]+int(count)
		}
	}
	return s
}

func (s score) less(other score) bool { return slices.Compare(s[:], other[:]) < 0 }

// arranger places the requests of a batch that is not plain.
type arranger struct {
	fitter *fitter
	// steps pays for every placement but the first, which the caller has paid for.
	steps   *budget
	paid    bool
	options placement.Options
	limits  pieceLimits
}

func (a *arranger) mayPlace(pairs int) bool {
	switch {
	case a.paid:
		a.paid = false
		return true
	case a.options.Budget > 0:
		return a.steps.spendOnQuickSearch(pairs)
	}
	return a.steps.spendOnFullSearch(pairs)
}

// arrangements yields placements of the requests, the most promising first.
// known has a cut for each request, though they need not fit together.
func (a *arranger) arrangements(
	ctx context.Context, requests []*request, known []cut, free *nodeindex.Index,
) iter.Seq[[]cut] {
	return func(yield func([]cut) bool) {
		groups, pairs := groupsOf(requests), len(requests)*len(free.Bins())
		tries := []func() []cut{func() []cut { return a.placeGroups(ctx, requests, groups, nil, free.Clone()) }}
		if len(groups) > 1 {
			reversed := slices.Clone(groups)
			slices.Reverse(reversed)
			tries = append(tries, func() []cut { return a.placeGroups(ctx, requests, reversed, nil, free.Clone()) })
		}
		if len(groups) > 1 || requests[0].domains != nil {
			tries = append(tries, func() []cut {
				cuts, _ := placeTogether(ctx, inKnownDomains(requests, known, free, a.limits), free, a.limits, a.options)
				return cuts
			})
		}
		for _, a.limits = range withEqualCounts(a.limits, requests, known, free) {
			for _, try := range tries {
				if !a.mayPlace(pairs) {
					return
				}
				if cuts := try(); cuts != nil && !yield(cuts) {
					return
				}
			}
		}
	}
}

// withEqualCounts adds to the limits a number of shards for each request with equal
// shares. It returns the numbers to try: the fewest possible, and the known ones.
func withEqualCounts(limits pieceLimits, requests []*request, known []cut, free *nodeindex.Index) []pieceLimits {
	fewest, asKnown := pieceLimits{}, pieceLimits{}
	maps.Copy(fewest, limits)
	maps.Copy(asKnown, limits)
	for i, r := range requests {
		if r.needsEqualShares() {
			fewest[r], asKnown[r] = r.fewestEqualPieces(free), known[i].count()
		}
	}
	return slices.CompactFunc([]pieceLimits{fewest, asKnown}, maps.Equal)
}

// inKnownDomains confines each request that has a required level to the domain of
// its known cut. It gives the requests that it copies their limits.
func inKnownDomains(requests []*request, known []cut, free *nodeindex.Index, limits pieceLimits) []*request {
	requests = slices.Clone(requests)
	for i, r := range requests {
		if d := r.domains; d != nil && d.required != topology.NotRequired {
			domain := d.tree.Domain(d.required, known[i][0][0].Bin)
			requests[i] = r.on(&nodefilter.Eligible{Set: nodeindex.NewSet(len(free.Bins()), func(node int) bool {
				return r.eligible.Has(node) && d.tree.Domain(d.required, node) == domain
			})})
			if most, limited := limits[r]; limited {
				limits[requests[i]] = most
			}
		}
	}
	return requests
}

// placeGroups places some groups in turn, and takes their cuts from free. The other
// requests keep the cuts that they have in others. It returns nil if a group does not fit.
func (a *arranger) placeGroups(
	ctx context.Context, requests []*request, groups [][]int, others []cut, free *nodeindex.Index,
) []cut {
	cuts := make([]cut, len(requests))
	copy(cuts, others)
	for at, group := range groups {
		members := pickEach(requests, group)
		var placed []cut
		if members[0].domains != nil {
			placed = a.placeInDomains(ctx, members, free)
		} else {
			placed, _ = placeTogether(ctx, members, free, a.limits, a.options)
		}
		if placed == nil {
			return nil
		}
		for i, position := range group {
			if cuts[position] = placed[i]; at+1 < len(groups) {
				members[i].take(free, placed[i])
			}
		}
	}
	return cuts
}

// improveInGroups is [batch.improve] for a batch that is not plain.
func (p *pass) improveInGroups(ctx context.Context) {
	b := p.batch
	if len(p.in.Waiting) == 1 || p.in.Strategy == placement.Greedy {
		return
	}
	p.fitter.shareDomainSearch(len(b.requests))
	defer p.fitter.shareDomainSearch(len(p.in.Waiting))
	a := &arranger{fitter: p.fitter, steps: &p.improveBudget, options: placement.Options{Strategy: p.in.Strategy}}
	if a.paid = true; !p.improveBudget.spendOnFullSearch(b.pairs(0)) {
		a.options.Budget = quickSteps
	}
	// settle adopts a better placement. It reports whether the batch is then at least as good.
	settle := func(cuts []cut) bool {
		present, proposed := scoreOf(b.requests, b.cuts), scoreOf(b.requests, cuts)
		return present == proposed || proposed.less(present) && b.adopt(b.requests, cuts)
	}
	groups, isSmall := groupsOf(b.requests), b.pairs(0) <= smallBatchPairs
	for cuts := range a.arrangements(ctx, b.requests, b.cuts, b.freeBefore) {
		if (settle(cuts) || len(groups) == 1) && !isSmall {
			return
		}
	}
	// A group may still gain beside the others as they are.
	counts := withEqualCounts(nil, b.requests, b.cuts, b.freeBefore)
	a.limits = counts[len(counts)-1]
	for _, group := range groups {
		if len(groups) == 1 || !a.mayPlace(b.pairs(0)) {
			return
		}
		free := b.free.Clone()
		for _, i := range group {
			b.requests[i].giveBack(free, b.cuts[i])
		}
		if cuts := a.placeGroups(ctx, b.requests, [][]int{group}, b.cuts, free); cuts != nil {
			settle(cuts)
		}
	}
}

// itemBound bounds the pieces of the most fragmented item from below. The tasks
// that are split by one resource need at least as many together as they do alone.
func (b *batch) itemBound(ctx context.Context) int {
	bound, options := 1, b.boundOptions()
	byResource := map[corev1.ResourceName][]*request{}
	for _, r := range b.requests {
		byResource[r.splitResource()] = append(byResource[r.splitResource()], r)
	}
	for _, requests := range byResource {
		if len(requests) > 1 && b.maxShards() > 1 {
			_, own := placeTogether(ctx, requests, b.freeBefore, nil, options)
			bound = max(bound, own)
		}
	}
	return bound
}

// boundOptions lets placement search for a higher bound only where that is cheap.
func (b *batch) boundOptions() placement.Options {
	if b.pairs(0) <= smallBatchPairs {
		return placement.Options{Budget: domainSteps}
	}
	return placement.Options{Strategy: placement.Window, Budget: 1}
}

// byDescendingSize returns the positions of the requests, the largest first.
func byDescendingSize(requests []*request) []int {
	order := positionsUpTo(len(requests))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(requests[b].total(), requests[a].total()) })
	return order
}

func positionsUpTo(count int) []int {
	positions := make([]int, count)
	for i := range positions {
		positions[i] = i
	}
	return positions
}
