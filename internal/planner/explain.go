package planner

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

func noEligibleNodes(r *request, room *room) *Wait {
	if len(room.nodes) == 0 {
		return waitf(v1alpha1.ReasonNoEligibleNodes, "needs %s CPU; the cluster has no nodes", cores(r.whole.Size))
	}
	return waitf(v1alpha1.ReasonNoEligibleNodes, "needs %s CPU; no node is eligible: add one, or change the template's selector, affinity or tolerations%s",
		cores(r.whole.Size), exclusions(r.eligible, room))
}

func queued(r *request, unheld *stock, room *room) *Wait {
	return waitf(v1alpha1.ReasonQueued, "needs %s CPU; %s are free but kept for a task that is ahead in the queue and has waited long: wait, or use a higher priority class%s",
		cores(r.whole.Size), cores(unheld.freeOn(r.eligible)), exclusions(r.eligible, room))
}

// explain says what keeps the request out of the room, and what would help.
func explain(r *request, left *stock, room *room, options placement.Options) *Wait {
	reason, cause := findCause(r, left, room, options)
	return waitf(reason, "needs %s CPU; %s%s", cores(r.whole.Size), cause, exclusions(r.eligible, room))
}

func findCause(r *request, left *stock, room *room, options placement.Options) (reason, cause string) {
	free := left.freeOn(r.eligible)
	areFree := cores(free) + " are free"
	switch {
	case r.eligible.allocatable < r.whole.Size:
		return v1alpha1.ReasonInsufficientCapacity, fmt.Sprintf("%s, of only %s on the eligible nodes: add nodes or lower cpu", areFree, cores(r.eligible.allocatable))
	case free < r.whole.Size:
		return v1alpha1.ReasonInsufficientCapacity, areFree + ": wait for room, add nodes or lower cpu"
	}
	item := placement.Item{Size: r.whole.Size}
	for _, limit := range limitsOf(r, room) {
		limit.impose(&item)
		if usable := left.survey(r.eligible, item).usable(); usable < item.Size {
			return limit.reason, fmt.Sprintf("%s but only %s %s", areFree, cores(usable), limit.text)
		}
	}
	return v1alpha1.ReasonShardLimits, areFree + countCause(r, left, options)
}

// countCause explains a request that has enough usable room, but in the wrong pieces.
func countCause(r *request, left *stock, options placement.Options) string {
	pieces, possible := piecesWithoutMaxCount(r, left, options)
	if !possible {
		return " but no shares within the shard limits add up to that: widen shards.minCPU or shards.maxCPU, or wait for room"
	}
	count, maxCount := pieces+max(0, len(r.Task.Status.Shards)-len(r.gaps)), r.Profile.sizing.maxCount
	switch {
	case count <= maxCount:
		return " but no way was found to cut it within the shard limits, though one may exist: widen them or wait for room"
	case maxCount == v1alpha1.MaxShards:
		return fmt.Sprintf(" and it fits in %d shards, maxCount is %d: wait for room, add larger nodes or lower cpu", count, maxCount)
	default:
		return fmt.Sprintf(" and it fits in %d shards, maxCount is %d: raise shards.maxCount or wait for room", count, maxCount)
	}
}

// piecesWithoutMaxCount is zero if no cut was found, though one may be possible.
func piecesWithoutMaxCount(r *request, left *stock, options placement.Options) (pieces int, possible bool) {
	if r.takesOnePiecePerNode() {
		// The roomiest nodes will do, unless their shares cannot all reach the minimum.
		if nodes := left.survey(r.eligible, r.whole).fewestNodes(r.whole.Size); r.whole.MinPiece <= r.whole.Size/int64(max(1, nodes)) {
			return nodes, nodes > 0
		}
	}
	uncounted := slices.Clone(r.items)
	for i := range uncounted {
		uncounted[i].MaxCount = 0
	}
	result, err := placement.Place(placement.Problem{Items: uncounted, Bins: left.bins}, options)
	return countPieces(result.Pieces), !errors.Is(err, placement.ErrImpossible)
}

// limit is one constraint of a request. They are imposed one after another, and
// the first that leaves too little room is the one to report.
type limit struct {
	reason, text string
	impose       func(*placement.Item)
}

func limitsOf(r *request, room *room) []limit {
	whole, sizing := r.whole, r.Profile.sizing
	var limits []limit
	if whole.PieceCost > 0 || whole.PieceFloor > 0 {
		limits = append(limits, limit{
			v1alpha1.ReasonInsufficientCapacity,
			fmt.Sprintf("beside the %s that each shard's pod needs for itself: lower the template's requests or wait for room", cores(max(whole.PieceCost, whole.PieceFloor))),
			func(item *placement.Item) { item.PieceCost, item.PieceFloor = whole.PieceCost, whole.PieceFloor },
		})
	}
	for _, need := range whole.Needs {
		text := "on nodes with a free pod slot: wait for room or add nodes"
		if name := room.resources[need.Resource]; name != corev1.ResourcePods {
			text = fmt.Sprintf("with the %[1]s to go with them: ask for less %[1]s or wait for room", name)
		}
		limits = append(limits, limit{v1alpha1.ReasonInsufficientCapacity, text, func(item *placement.Item) { item.Needs = append(item.Needs, need) }})
	}
	return append(limits,
		limit{v1alpha1.ReasonShardLimits, fmt.Sprintf("in steps of %s: lower shards.cpuStep", cores(whole.Step)),
			func(item *placement.Item) { item.Step = whole.Step }},
		limit{v1alpha1.ReasonShardLimits, fmt.Sprintf("in shares of at least %s: lower that minimum (%s)", cores(whole.MinPiece), sizing.leastFrom),
			func(item *placement.Item) { item.MinPiece = whole.MinPiece }},
		limit{v1alpha1.ReasonShardLimits, fmt.Sprintf("in shares of at most %s: raise that maximum (%s)", cores(whole.MaxPiece), sizing.mostFrom),
			func(item *placement.Item) { item.MaxPiece = whole.MaxPiece }},
	)
}

func exclusions(set *nodeSet, room *room) string {
	if len(set.excluded) == 0 {
		return ""
	}
	var causes []string
	for _, cause := range slices.Sorted(maps.Keys(set.excluded)) {
		causes = append(causes, fmt.Sprintf("%d %s", set.excluded[cause], cause))
	}
	return fmt.Sprintf(" (%d of %s excluded: %s)", len(room.nodes)-set.count, taskstatus.Plural(len(room.nodes), "node"), strings.Join(causes, ", "))
}
