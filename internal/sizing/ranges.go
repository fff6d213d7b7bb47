package sizing

import (
	"cmp"
	"math"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/taskstatus"
)

// Range is a range of work items that has no node, with its part of the task's resources.
type Range struct {
	// Index is that of the Waiting shard that the range belongs to, or 0 for a whole task.
	Index int32
	Size
	Start, End int64
}

// WholeRange returns all the work of a task that has no shards, at this total.
func (r Rules) WholeRange(task *v1alpha1.SplittableTask, total int64) Range {
	return Range{Size: r.SizeFor(total), End: task.Spec.TotalWork()}
}

// UnplacedRanges returns one range for a task that has no shards, and otherwise
// one for each Waiting shard.
func (r Rules) UnplacedRanges(task *v1alpha1.SplittableTask) ([]Range, *taskstatus.Wait) {
	if len(task.Status.Shards) == 0 {
		return []Range{r.WholeRange(task, r.MostTotal())}, nil
	}
	var ranges []Range
	var all, placed Size
	for i, shard := range task.Status.Shards {
		one := Range{Index: shard.Index, Size: r.SizeOf(shard), Start: shard.Start, End: shard.End}
		validSize := shard.CPU.Sign() > 0 && shard.CPU.CmpInt64(math.MaxInt32) <= 0 && one.Memory >= 0 && one.Share > 0
		if !validSize || shard.Start < 0 || shard.End < shard.Start || int(shard.Index) != i {
			return nil, taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
				"status.shards[%d] is not as the controller writes it: create the task anew", i)
		}
		if all = all.Plus(one.Size); shard.Phase == v1alpha1.ShardWaiting {
			ranges = append(ranges, one)
		} else {
			placed = placed.Plus(one.Size)
		}
	}
	// A flexible task keeps the total that it was granted, as far as its spec still allows that.
	total := r.SizeFor(min(max(all.Share, r.MinTotal), r.Total))
	left := Size{total.Share - placed.Share, total.MilliCPU - placed.MilliCPU, total.Memory - placed.Memory}
	if left.Share < int64(len(ranges)) || left.MilliCPU < left.Share || (r.memory > 0 && left.Memory <= 0) {
		totals := "cpu and memory"
		if r.Resource.IsDevice() {
			totals = r.Resource.TotalField + ", " + totals
		}
		return nil, taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
			"%s are totals, and the finished shards' shares leave nothing for the rest: raise them", totals)
	}
	r.rescale(ranges, left)
	return ranges, nil
}

// rescale makes the ranges add up to what is left for them. They do so already,
// unless the task was resized while it was suspended.
func (r Rules) rescale(ranges []Range, left Size) {
	shares := make([]int64, len(ranges))
	var sum Size
	for i, one := range ranges {
		shares[i], sum = one.Share, sum.Plus(one.Size)
	}
	if sum.Share != left.Share {
		unit := arith.GCD(r.Step, left.Share)
		if left.Share/unit < int64(len(ranges)) {
			unit = 1
		}
		// Every range keeps at least one unit.
		for i, units := range arith.Apportion(left.Share/unit-int64(len(ranges)), shares) {
			shares[i] = (1 + units) * unit
			ranges[i].Share = shares[i]
		}
	}
	if sum.Share != left.Share || sum.MilliCPU != left.MilliCPU {
		for i, milliCPU := range arith.Apportion(left.MilliCPU, shares) {
			ranges[i].MilliCPU = milliCPU
		}
	}
	if sum.Memory != left.Memory {
		unit := memoryUnit(left.Memory, left.Share)
		for i, units := range arith.Apportion(left.Memory/unit, shares) {
			ranges[i].Memory = units * unit
		}
	}
}

// MemoryStep is the unit, in bytes, in which the range's memory is divided.
func (r Rules) MemoryStep(of Range) int64 {
	return max(1, arith.GCD(r.memoryUnit, of.Memory))
}

// Cut divides a range into one shard for each of the shares, which must add up
// to the range's. It sets the shards' sizes and their ranges of work items.
// nodes tells which of the shards are on the same node.
func (r Rules) Cut(whole Range, shares []int64, nodes []int) []v1alpha1.Shard {
	step := r.MemoryStep(whole)
	lengths := arith.Apportion(whole.End-whole.Start, shares)
	milliCPUs, memorySteps := shares, apportionByNode(whole.Memory/step, shares, nodes)
	if r.Resource.IsDevice() {
		milliCPUs = apportionByNode(whole.MilliCPU, shares, nodes)
	}
	shards, start := make([]v1alpha1.Shard, len(shares)), whole.Start
	for i, share := range shares {
		shards[i] = r.Shard(Size{share, milliCPUs[i], memorySteps[i] * step})
		shards[i].Start, shards[i].End = start, start+lengths[i]
		start += lengths[i]
	}
	return shards
}

// apportionByNode divides total in proportion to the shares, so that the parts on
// one node add up to no more than their exact sum rounded up. That is what the
// planner reserves for them (see placement.Need.RoundPerBin).
//
// Apportion keeps that bound for any run of consecutive weights. So the shares of
// a node go in one after another, and by size, which puts those last that are
// small enough to be rounded on their own.
func apportionByNode(total int64, shares []int64, nodes []int) []int64 {
	if total == 0 || len(shares) == 1 {
		return arith.Apportion(total, shares)
	}
	order, firstOn := make([]int, len(shares)), map[int]int{}
	for i, node := range slices.Backward(nodes) {
		order[i], firstOn[node] = i, i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(firstOn[nodes[a]], firstOn[nodes[b]]), cmp.Compare(shares[b], shares[a]))
	})
	ordered, parts := make([]int64, len(shares)), make([]int64, len(shares))
	for k, i := range order {
		ordered[k] = shares[i]
	}
	for k, part := range arith.Apportion(total, ordered) {
		parts[order[k]] = part
	}
	return parts
}
