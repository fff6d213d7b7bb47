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
	// Share is an amount of the split resource, and Memory is in bytes.
	Share, Memory int64
	Start, End    int64
}

// UnplacedRanges returns one range for a task that has no shards, and otherwise
// one for each Waiting shard.
func (r Rules) UnplacedRanges(task *v1alpha1.SplittableTask) ([]Range, *taskstatus.Wait) {
	if len(task.Status.Shards) == 0 {
		return []Range{{Share: r.Total, Memory: r.memory, End: task.Spec.TotalWork()}}, nil
	}
	var ranges []Range
	shareLeft, memoryLeft := r.Total, r.memory
	for i, shard := range task.Status.Shards {
		one := Range{Index: shard.Index, Share: r.Resource.ShareOf(shard), Start: shard.Start, End: shard.End}
		if shard.Memory != nil && r.memory > 0 {
			one.Memory = shard.Memory.Value()
		}
		validSize := shard.CPU.Sign() > 0 && shard.CPU.CmpInt64(math.MaxInt32) <= 0 && one.Memory >= 0
		if !validSize || shard.Start < 0 || shard.End < shard.Start || int(shard.Index) != i {
			return nil, taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
				"status.shards[%d] is not as the controller writes it: create the task anew", i)
		}
		if shard.Phase == v1alpha1.ShardWaiting {
			ranges = append(ranges, one)
		} else {
			shareLeft, memoryLeft = shareLeft-one.Share, memoryLeft-one.Memory
		}
	}
	if shareLeft < int64(len(ranges)) || (r.memory > 0 && memoryLeft <= 0) {
		return nil, taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
			"%s and memory are totals, and the finished shards' shares leave nothing for the rest: raise them",
			r.Resource.TotalField)
	}
	r.rescale(ranges, shareLeft, memoryLeft)
	return ranges, nil
}

// rescale makes the ranges add up to the share and the memory that are left for
// them. They do so already, unless the task was resized while it was suspended.
func (r Rules) rescale(ranges []Range, share, memory int64) {
	shares, memories := make([]int64, len(ranges)), make([]int64, len(ranges))
	for i, one := range ranges {
		shares[i], memories[i] = one.Share, one.Memory
	}
	if arith.Sum(shares) != share {
		unit := arith.GCD(r.Step, share)
		if share/unit < int64(len(ranges)) {
			unit = 1
		}
		// Every range keeps at least one unit.
		for i, units := range arith.Apportion(share/unit-int64(len(ranges)), shares) {
			shares[i] = (1 + units) * unit
		}
	}
	if arith.Sum(memories) != memory {
		unit := memoryUnit(memory, share)
		for i, units := range arith.Apportion(memory/unit, shares) {
			memories[i] = units * unit
		}
	}
	for i := range ranges {
		ranges[i].Share, ranges[i].Memory = shares[i], memories[i]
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
	memorySteps := apportionByNode(whole.Memory/step, shares, nodes)
	shards, start := make([]v1alpha1.Shard, len(shares)), whole.Start
	for i, share := range shares {
		shards[i] = r.Shard(share, memorySteps[i]*step)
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
