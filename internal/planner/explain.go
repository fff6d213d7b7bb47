package planner

import (
	"context"
	"errors"
	"fmt"

	corev1 "k8s.io/api/core/v1"

	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/topology"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// wait makes a message of three parts: what the request needs, the cause with
// what would help, and which nodes it may not use.
func (r *request) wait(reason, cause string) *taskstatus.Wait {
	split, amount := r.Profile.Rules.Resource, r.format(r.whole.Size)
	if r.isShrunk {
		amount = "at least " + amount
	}
	return taskstatus.Waitf(reason, "needs %s %s; %s%s",
		amount, split.Noun, cause, r.eligible.Exclusions)
}

// format writes a size of the request's items as an amount of its split resource.
func (r *request) format(size int64) string { return r.Profile.Rules.Resource.Format(size / r.unit) }

// totalField names the field that a user would lower to make the request smaller.
func (r *request) totalField() string {
	if r.isShrunk {
		return r.Profile.Rules.Resource.MinTotalField
	}
	return r.Profile.Rules.Resource.TotalField
}

func (p *pass) explainNoEligibleNodes(r *request) *taskstatus.Wait {
	if len(p.cluster.nodes) == 0 {
		return r.wait(v1alpha1.ReasonNoEligibleNodes, "the cluster has no nodes")
	}
	if r.domains != nil && p.filter.For(r.Task, r.Profile).Len() > 0 {
		return r.wait(v1alpha1.ReasonNoEligibleNodes, "topology.required leaves no node: label the nodes, or remove it")
	}
	return r.wait(v1alpha1.ReasonNoEligibleNodes,
		"no node is eligible: add one, or change the template's selector, affinity or tolerations")
}

// explain says why the request does not fit the free capacity, and what would help.
func (p *pass) explain(ctx context.Context, r *request) *taskstatus.Wait {
	index := p.batch.free
	if notKept := p.keptNodes.freeIfNotKept; notKept != nil {
		why := "has waited long"
		if p.keptNodes.tasks == 0 {
			why, index = "waits for a better cut", notKept
		}
		if p.fitter.fit(ctx, r, notKept) != nil {
			return r.wait(v1alpha1.ReasonQueued, fmt.Sprintf(
				"%s are free but kept for a task that is ahead in the queue and %s: wait, or use a higher priority class",
				r.Profile.Rules.Resource.Format(r.freeOn(notKept)), why))
		}
	}
	if d := r.domains; d != nil && d.required != topology.NotRequired && len(d.peers) == 0 {
		return p.explainRequiredDomain(ctx, r, index)
	}
	return r.wait(p.explainCapacity(ctx, r, index))
}

// explainRequiredDomain says what the best domain has, beside any other cause.
func (p *pass) explainRequiredDomain(ctx context.Context, r *request, free *nodeindex.Index) *taskstatus.Wait {
	tree, level := r.domains.tree, r.domains.required
	nodes, holds := p.fitter.searchDomains(r, free).Largest(level)
	best := "no domain of " + tree.Labels[level] + " has room for any"
	for node := range nodes.All() {
		best = fmt.Sprintf("the best domain of %s, %s, has room for %s",
			tree.Labels[level], tree.Path(level, node), r.format(holds))
		break
	}
	anywhere := r.on(r.eligible)
	if anywhere.domains = nil; p.fitter.fit(ctx, anywhere, free) == nil {
		reason, cause := p.explainCapacity(ctx, anywhere, free)
		return r.wait(reason, best+", and in all "+cause)
	}
	if holds >= r.whole.Size {
		best += ", but not within its limits on shards"
	}
	return r.wait(v1alpha1.ReasonNoDomainFits,
		best+": wait for room, lower "+r.totalField()+", or require a wider level")
}

// explainCapacity returns the reason and the cause for [request.wait].
func (p *pass) explainCapacity(ctx context.Context, r *request, index *nodeindex.Index) (reason, cause string) {
	split, nodes := r.Profile.Rules.Resource, r.eligible.Set
	free, allocatable := r.freeOn(index), p.cluster.allocatableOn(nodes, split.Name)
	areFree := split.Format(free) + " are free"
	switch {
	case allocatable < r.total():
		return v1alpha1.ReasonInsufficientCapacity, fmt.Sprintf(
			"%s, of only %s on the eligible nodes: add nodes or lower %s", areFree, split.Format(allocatable), r.totalField())
	case free < r.total():
		return v1alpha1.ReasonInsufficientCapacity, areFree + ": wait for room, add nodes or lower " + r.totalField()
	}
	item := placement.Item{Size: r.whole.Size, Step: r.unit}
	for _, constraint := range r.constraints() {
		constraint.impose(&item)
		if usable := index.Usable(item, nodes); usable < item.Size {
			return constraint.reason, fmt.Sprintf("%s but only %s %s", areFree, r.format(usable), constraint.text)
		}
	}
	switch {
	case r.needsEqualShares():
		return v1alpha1.ReasonShardLimits,
			areFree + " but not in equal shares within its limits on shards: wait for room, or turn off shards.equal"
	case r.Profile.Rules.Equal:
		return v1alpha1.ReasonShardLimits,
			areFree + " but not in whole shares, and with shards.equal a replacement is never split: wait for room"
	}
	return v1alpha1.ReasonShardLimits, areFree + p.explainShardCount(ctx, r, index)
}

// explainShardCount is for a request with enough usable capacity, but in the wrong pieces.
func (p *pass) explainShardCount(ctx context.Context, r *request, free *nodeindex.Index) string {
	split := r.Profile.Rules.Resource
	pieces, possible := p.piecesWithoutMaxCount(ctx, r, free)
	if !possible {
		return fmt.Sprintf(" but no shares within the shard limits add up to that: widen %s or %s, or wait for room",
			split.MinField, split.MaxField)
	}
	count, maxCount := pieces+r.placedShards(), r.Profile.Rules.MaxCount
	if count <= maxCount {
		return " but no way was found to cut it within the shard limits, though one may exist: widen them or wait for room"
	}
	if r.Task.Status.Kueue != nil && maxCount < int(ptr.Deref(r.Task.Spec.Shards.MaxCount, v1alpha1.MaxShards)) {
		return fmt.Sprintf(" and it fits in %d shards, but its quota from Kueue covers %d: wait for room", count, maxCount)
	}
	advice := "raise shards.maxCount or wait for room"
	if maxCount == v1alpha1.MaxShards {
		advice = "wait for room, add larger nodes or lower " + r.totalField()
	}
	return fmt.Sprintf(" and it fits in %d shards, maxCount is %d: %s", count, maxCount, advice)
}

// piecesWithoutMaxCount returns zero pieces if no cut was found, though one may be possible.
func (p *pass) piecesWithoutMaxCount(
	ctx context.Context, r *request, free *nodeindex.Index,
) (pieces int, possible bool) {
	if len(r.items) == 1 && r.whole.MaxPiece == 0 {
		// If even the fewest shares cannot all reach the minimum, more shares cannot either.
		fewest := free.FewestPieces(r.whole, r.eligible.Set)
		return fewest, fewest > 0 && r.whole.MinPiece <= r.whole.Size/int64(fewest)
	}
	if len(r.items) > 1 && !p.fitter.spendOnQuickSearch(len(r.items)*len(free.Bins())) {
		return 0, true
	}
	problem := problemOf([]*request{r}, free, nil)
	for i := range problem.Items {
		problem.Items[i].MaxCount = 0
	}
	result, err := placement.PlaceContext(ctx, problem, p.fitter.quick)
	return cut(result.Pieces).count(), !errors.Is(err, placement.ErrImpossible)
}

// constraint is one of the things that make capacity unusable for a request.
// They are imposed one after another, and the first that leaves too little is reported.
type constraint struct {
	reason, text string
	impose       func(*placement.Item)
}

// formatCPU names the resource only in a message that is otherwise about devices.
func (r *request) formatCPU(millicores int64) string {
	if r.isSplitByDevices() {
		return taskstatus.Cores(millicores) + " CPU"
	}
	return taskstatus.Cores(millicores)
}

func (r *request) constraints() []constraint {
	whole, rules := &r.whole, &r.Profile.Rules
	format, firstNeed := r.format, 0
	var all []constraint
	if r.isSplitByDevices() {
		firstNeed = 1
		all = append(all, constraint{
			v1alpha1.ReasonInsufficientCapacity, "with the cpu to go with them: ask for less cpu or wait for room",
			func(item *placement.Item) { item.Needs = whole.Needs[:1] },
		})
	}
	if ownNeed := max(whole.PieceCost, whole.PieceFloor); ownNeed > 0 {
		all = append(all, constraint{
			v1alpha1.ReasonInsufficientCapacity,
			"beside the " + r.formatCPU(ownNeed) +
				" that each shard's pod needs for itself: lower the template's requests or wait for room",
			func(item *placement.Item) { item.PieceCost, item.PieceFloor = whole.PieceCost, whole.PieceFloor },
		})
	}
	for i := firstNeed; i < len(r.needNames); i++ {
		name := r.needNames[i]
		text := fmt.Sprintf("with the %[1]s to go with them: ask for less %[1]s or wait for room", name)
		if name == corev1.ResourcePods {
			text = "on nodes with a free pod slot: wait for room or add nodes"
		}
		all = append(all, constraint{
			v1alpha1.ReasonInsufficientCapacity, text,
			func(item *placement.Item) { item.Needs = whole.Needs[:i+1] },
		})
	}
	return append(all, constraint{
		v1alpha1.ReasonShardLimits, "in steps of " + format(whole.Step) + ": lower " + rules.Resource.StepField,
		func(item *placement.Item) { item.Step = whole.Step },
	}, constraint{
		v1alpha1.ReasonShardLimits,
		"in shares of at least " + format(whole.MinPiece) + ": lower that minimum (" + rules.MinSource + ")",
		func(item *placement.Item) { item.MinPiece = whole.MinPiece },
	}, constraint{
		v1alpha1.ReasonShardLimits,
		"in shares of at most " + format(whole.MaxPiece) + ": raise that maximum (" + rules.MaxSource + ")",
		func(item *placement.Item) { item.MaxPiece = whole.MaxPiece },
	})
}
