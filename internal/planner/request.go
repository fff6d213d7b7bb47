package planner

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// request is what one task asks of a pass: one placement item for each of its
// unplaced ranges. The items' Eligible is not set; eligible says that for all of them.
type request struct {
	Candidate
	ranges []sizing.Range
	items  []placement.Item
	// whole is all the items as one, for checks and messages about the total.
	whole placement.Item
	// unit is how much of an item's Size stands for one of the split resource. See devices.go.
	unit int64
	// needNames names the resource of each of whole's Needs.
	needNames []corev1.ResourceName
	eligible  *nodefilter.Eligible
	decision  *Decision
	// provisional is set if the request was admitted with too many shards, in the
	// hope that placing its batch as a whole gives it fewer.
	provisional bool
	// constrained is nil if only capacity and eligibility decide.
	constrained *constrained
	// domains is nil if the task has no topology.
	domains *domainRules
	// isShrunk is true if the request is for less than its flexible task's full size.
	isShrunk bool

	shapeCache shape
}

// cut is the pieces of a request, by item.
type cut [][]placement.Piece

func (c cut) count() int {
	count := 0
	for _, pieces := range c {
		count += len(pieces)
	}
	return count
}

func newRequest(candidate Candidate, cluster *cluster) (*request, *taskstatus.Wait) {
	profile := candidate.Profile
	if profile.Invalid != nil {
		return nil, profile.Invalid
	}
	ranges, wait := profile.Rules.UnplacedRanges(candidate.Task)
	if wait != nil {
		return nil, wait
	}
	r := &request{Candidate: candidate, needNames: needNamesOf(candidate, cluster)}
	r.setRanges(cluster, ranges)
	return r, nil
}

func needNamesOf(candidate Candidate, cluster *cluster) []corev1.ResourceName {
	var names []corev1.ResourceName
	if split := candidate.Profile.Rules.Resource; split.IsDevice() {
		names = append(names, split.Name)
	}
	if names = append(names, corev1.ResourcePods); candidate.Task.Spec.Memory != nil {
		names = append(names, corev1.ResourceMemory)
	}
	for name := range candidate.Profile.Floor.All() {
		if name != corev1.ResourceCPU && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if _, countedAgain := cluster.column[corev1.ResourceCPU]; countedAgain {
		names = append(names, corev1.ResourceCPU)
	}
	return names
}

// setRanges sets what the request asks for.
func (r *request) setRanges(cluster *cluster, ranges []sizing.Range) {
	rules, shards := &r.Profile.Rules, len(r.Task.Status.Shards)
	spareShards := max(0, rules.MaxCount-max(1, shards))
	if rules.Equal && shards > 0 {
		spareShards = 0
	}
	var all sizing.Range
	r.ranges, r.items, r.unit = ranges, make([]placement.Item, len(ranges)), arith.Unbounded
	for _, one := range ranges {
		all.Size, r.unit = all.Plus(one.Size), min(r.unit, max(1, one.MilliCPU/one.Share))
	}
	for i, one := range ranges {
		r.items[i] = r.item(cluster, one, 1+spareShards)
	}
	r.whole = r.item(cluster, all, len(ranges)+spareShards)
}

// total is how much of its split resource the request asks for.
func (r *request) total() int64 { return r.whole.Size / r.unit }

func (r *request) item(cluster *cluster, of sizing.Range, maxCount int) placement.Item {
	profile, rules := r.Profile, &r.Profile.Rules
	item := placement.Item{
		Size: of.Share * r.unit, Step: arith.GCD(rules.Step, of.Share) * r.unit, MaxCount: maxCount,
		PieceCost: profile.PerShard.MilliCPU, PieceFloor: profile.Floor.MilliCPU,
	}
	if least := min(rules.Min, of.Share) * r.unit; least > item.Step {
		item.MinPiece = least
	}
	if rules.Max < of.Share {
		item.MaxPiece = rules.Max * r.unit
	}
	for i, name := range r.needNames {
		column, offered := cluster.column[name]
		if !offered {
			column = len(cluster.extras) + maxLocks + i // Past the end of Extra and its locks, every bin has none.
		}
		need := placement.Need{Resource: column, PerPiece: profile.PerShard.Get(name), Floor: profile.Floor.Get(name)}
		switch {
		case name == corev1.ResourceMemory && of.Memory > 0:
			need.Total, need.Step, need.RoundPerBin = of.Memory, rules.MemoryStep(of), true
		case name == rules.Resource.Name:
			need.Total = of.Share
		case name == corev1.ResourceCPU:
			need.Total, need.RoundPerBin = of.MilliCPU, true
		}
		item.Needs = append(item.Needs, need)
	}
	return item
}

// shape is equal for requests that get the same answer from the same free capacity.
type shape struct {
	eligible, byNodeAlone       *nodefilter.Eligible
	rules                       sizing.Rules
	items, constraints, domains string
}

func (r *request) shape() shape {
	if r.shapeCache.eligible == nil {
		r.shapeCache = shape{eligible: r.eligible, rules: r.Profile.Rules, items: r.itemsKey()}
		if r.domains != nil {
			r.shapeCache.domains = r.domains.key
		}
		if r.constrained != nil {
			r.shapeCache.byNodeAlone, r.shapeCache.constraints = r.constrained.byNodeAlone, r.constrained.key
		}
	}
	return r.shapeCache
}

// placedShards counts the task's shards that this request leaves as they are.
func (r *request) placedShards() int { return max(0, len(r.Task.Status.Shards)-len(r.ranges)) }

func (r *request) firstUnusedIndex() int32 { return int32(max(1, len(r.Task.Status.Shards))) }

// fewestShards is a lower bound on the task's shard count, given this free capacity.
func (r *request) fewestShards(free *nodeindex.Index) int {
	return r.placedShards() + r.fewestPieces(free)
}

// fewestPieces is a lower bound on the pieces of the request's cut.
func (r *request) fewestPieces(free *nodeindex.Index) int {
	if r.needsEqualShares() {
		return r.fewestEqualPieces(free)
	}
	count := 0
	for _, item := range r.items {
		count += max(1, free.FewestPieces(item, r.eligible.Set))
	}
	return count
}

// allows reports whether a cut meets those of the task's limits that placement does not know.
func (r *request) allows(pieces cut) bool {
	return pieces.count() <= r.whole.MaxCount && (!r.needsEqualShares() || isEven(pieces[0])) && r.inRequiredDomain(pieces)
}

// take subtracts the cut from the free capacity.
func (r *request) take(free *nodeindex.Index, pieces cut) {
	for i, item := range r.items {
		free.Take(item, pieces[i])
	}
}

// giveBack undoes take.
func (r *request) giveBack(free *nodeindex.Index, pieces cut) {
	for i, item := range r.items {
		free.GiveBack(item, pieces[i])
	}
}

// sizedShards turns a cut into shards with sizes and work items, by range.
func (r *request) sizedShards(pieces cut) [][]v1alpha1.Shard {
	shards := make([][]v1alpha1.Shard, len(r.ranges))
	for i, one := range r.ranges {
		shares, nodes := make([]int64, len(pieces[i])), make([]int, len(pieces[i]))
		for k, piece := range pieces[i] {
			shares[k], nodes[k] = piece.Size/r.unit, piece.Bin
		}
		shards[i] = r.Profile.Rules.Cut(one, shares, nodes)
	}
	return shards
}

// shards turns a cut into the shards of a plan. A range's first shard keeps the
// range's index, so that the other shards' indexes and hostnames do not change.
func (r *request) shards(pieces cut, cluster *cluster) []v1alpha1.Shard {
	shards := make([]v1alpha1.Shard, 0, pieces.count())
	unusedIndex := r.firstUnusedIndex()
	for i, ofRange := range r.sizedShards(pieces) {
		for k, one := range ofRange {
			one.Index = r.ranges[i].Index
			if k > 0 {
				one.Index, unusedIndex = unusedIndex, unusedIndex+1
			}
			one.Node, one.Phase = cluster.nodes[pieces[i][k].Bin].Node.Name, v1alpha1.ShardPending
			if r.domains != nil {
				one.Topology = r.domains.tree.Path(len(r.domains.tree.Labels)-1, pieces[i][k].Bin)
			}
			one.Pod = shard.PodName(r.Task, one.Index, r.Task.Status.Attempts)
			shards = append(shards, one)
		}
	}
	slices.SortFunc(shards, func(a, b v1alpha1.Shard) int { return int(a.Index - b.Index) })
	return shards
}

// pieceLimits bounds the pieces of some requests more tightly than their tasks do.
// For a request with equal shares it is their exact number.
type pieceLimits map[*request]int

// problemOf is the placement problem of these requests in this free capacity.
func problemOf(requests []*request, free *nodeindex.Index, limits pieceLimits) placement.Problem {
	problem := placement.Problem{Bins: free.Bins()}
	// Placement checks and groups a list once for all the items that share it.
	lists := map[*nodefilter.Eligible][]int{}
	for _, r := range requests {
		if _, listed := lists[r.eligible]; !listed {
			lists[r.eligible] = r.eligible.Eligible()
		}
		for _, item := range r.items {
			item.Eligible = lists[r.eligible]
			if most, limited := limits[r]; limited && r.needsEqualShares() {
				item = inEqualPieces(item, most)
			} else if limited {
				item.MaxCount = max(1, min(item.MaxCount, most-len(r.items)+1))
			}
			problem.Items = append(problem.Items, item)
		}
	}
	return problem
}
