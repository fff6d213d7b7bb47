package planner

import (
	"fmt"
	"math"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/placement"
)

// gap is a range of work that has no node, with the CPU and memory due to it.
type gap struct {
	index       int32
	cpu, memory int64
	start, end  int64
}

// request is what one task asks of a pass: one item for each of its gaps.
type request struct {
	Candidate
	gaps  []gap
	items []placement.Item
	// whole stands for all the items together, in explanations.
	whole    placement.Item
	eligible *nodeSet
	decision *Decision
}

func newRequest(candidate Candidate, room *room, eligible *nodeSet) (*request, *Wait) {
	task, sizing := candidate.Task, candidate.Profile.sizing
	if wait := sizing.check(task.Spec.CPU.MilliValue()); wait != nil {
		return nil, wait
	}
	gaps, wait := gapsOf(task, sizing.step)
	if wait != nil {
		return nil, wait
	}
	r := &request{Candidate: candidate, gaps: gaps, eligible: eligible}
	spare := max(0, sizing.maxCount-max(1, len(task.Status.Shards)))
	var all gap
	for _, gap := range gaps {
		r.items = append(r.items, r.item(room, gap, 1+spare))
		all.cpu, all.memory = all.cpu+gap.cpu, all.memory+gap.memory
	}
	r.whole = r.item(room, all, len(gaps)+spare)
	return r, nil
}

// gapsOf is the whole task, or its Waiting shards if others are under way or done.
func gapsOf(task *v1alpha1.SplittableTask, step int64) ([]gap, *Wait) {
	cpu, memory := task.Spec.CPU.MilliValue(), int64(0)
	if task.Spec.Memory != nil {
		memory = task.Spec.Memory.Value()
	}
	if len(task.Status.Shards) == 0 {
		return []gap{{cpu: cpu, memory: memory, end: task.Spec.TotalWork()}}, nil
	}
	var gaps []gap
	for i, s := range task.Status.Shards {
		share := gap{index: s.Index, cpu: s.CPU.MilliValue(), start: s.Start, end: s.End}
		if s.Memory != nil && task.Spec.Memory != nil {
			share.memory = s.Memory.Value()
		}
		if s.CPU.Sign() <= 0 || s.CPU.CmpInt64(math.MaxInt32) > 0 || share.memory < 0 || s.Start < 0 || s.End < s.Start || int(s.Index) != i {
			return nil, waitf(v1alpha1.ReasonInvalidSpec, "status.shards[%d] is not as the controller writes it: create the task anew", i)
		}
		if s.Phase == v1alpha1.ShardWaiting {
			gaps = append(gaps, share)
		} else {
			cpu, memory = cpu-share.cpu, memory-share.memory
		}
	}
	if cpu < int64(len(gaps)) || (task.Spec.Memory != nil && memory <= 0) {
		return nil, waitf(v1alpha1.ReasonInvalidSpec, "cpu and memory are totals, and the finished shards' shares leave nothing for the rest: raise them")
	}
	refill(gaps, cpu, memory, step)
	return gaps, nil
}

// refill makes the gaps add up to the CPU and memory left for them, which they
// do already unless the task was resized while suspended.
func refill(gaps []gap, cpu, memory, step int64) {
	cpus, memories := make([]int64, len(gaps)), make([]int64, len(gaps))
	for i, gap := range gaps {
		cpus[i], memories[i] = gap.cpu, gap.memory
	}
	if sum(cpus) != cpu {
		unit := gcd(step, cpu)
		if cpu/unit < int64(len(gaps)) {
			unit = 1
		}
		for i, units := range divide(cpu/unit-int64(len(gaps)), cpus) {
			cpus[i] = (1 + units) * unit
		}
	}
	if sum(memories) != memory {
		unit := memoryUnit(memory, cpu)
		for i, units := range divide(memory/unit, cpus) {
			memories[i] = units * unit
		}
	}
	for i := range gaps {
		gaps[i].cpu, gaps[i].memory = cpus[i], memories[i]
	}
}

func (r *request) item(room *room, gap gap, maxCount int) placement.Item {
	profile := r.Profile
	step := gcd(profile.sizing.step, gap.cpu)
	item := placement.Item{
		Size: gap.cpu, Eligible: r.eligible.bins, Step: step, MaxCount: maxCount,
		PieceCost: profile.perShard.MilliCPU, PieceFloor: profile.floor.MilliCPU,
	}
	if least := min(profile.sizing.least, gap.cpu); least > step {
		item.MinPiece = least
	}
	if profile.sizing.most < gap.cpu {
		item.MaxPiece = profile.sizing.most
	}
	for index, name := range room.resources {
		need := placement.Need{Resource: index, PerPiece: profile.perShard.Get(name), Floor: profile.floor.Get(name)}
		if name == corev1.ResourceMemory && gap.memory > 0 {
			need.Total, need.Step = gap.memory, r.memoryStep(gap)
		}
		if need.Total > 0 || need.PerPiece > 0 || need.Floor > 0 {
			item.Needs = append(item.Needs, need)
		}
	}
	return item
}

func (r *request) memoryStep(gap gap) int64 {
	return gcd(r.Profile.sizing.memoryUnit, gap.memory)
}

// shape is equal for requests that would get the same answer from the same room.
func (r *request) shape() string {
	text := fmt.Appendf(nil, "%p %v", r.eligible, r.Profile.sizing)
	for _, item := range r.items {
		item.Eligible = nil
		text = fmt.Append(text, item)
	}
	return string(text)
}

// shards gives each piece its index, memory and range. A gap's first piece
// keeps its index, so that the other shards' indexes and hostnames hold.
func (r *request) shards(pieces [][]placement.Piece, room *room) []v1alpha1.Shard {
	var shards []v1alpha1.Shard
	unusedIndex := int32(max(1, len(r.Task.Status.Shards)))
	for g, gap := range r.gaps {
		sizes := make([]int64, len(pieces[g]))
		for i, piece := range pieces[g] {
			sizes[i] = piece.Size
		}
		unit := max(1, r.memoryStep(gap))
		lengths, memories := divide(gap.end-gap.start, sizes), divide(gap.memory/unit, sizes)
		start := gap.start
		for i, piece := range pieces[g] {
			s := v1alpha1.Shard{
				Index: gap.index, Node: room.nodes[piece.Bin].Node.Name, Phase: v1alpha1.ShardPending,
				CPU: shard.Quantity(corev1.ResourceCPU, piece.Size), Start: start, End: start + lengths[i],
			}
			if i > 0 {
				s.Index, unusedIndex = unusedIndex, unusedIndex+1
			}
			if r.Task.Spec.Memory != nil {
				s.Memory = new(shard.Quantity(corev1.ResourceMemory, memories[i]*unit))
			}
			s.Pod = shard.PodName(r.Task, s.Index, r.Task.Status.Attempts)
			shards, start = append(shards, s), s.End
		}
	}
	slices.SortFunc(shards, func(a, b v1alpha1.Shard) int { return int(a.Index - b.Index) })
	return shards
}

// take removes the pieces' room from the bins.
func (r *request) take(bins []placement.Bin, pieces [][]placement.Piece) {
	for i, item := range r.items {
		for _, piece := range pieces[i] {
			item.Take(&bins[piece.Bin], piece.Size)
		}
	}
}

func countPieces(pieces [][]placement.Piece) int {
	count := 0
	for _, ofItem := range pieces {
		count += len(ofItem)
	}
	return count
}
