package sizing

import (
	"cmp"
	"iter"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
)

// Size is a share of the split resource, with the CPU and the bytes of memory
// that go with it. For a task that is split by CPU, Share and MilliCPU are the same.
type Size struct{ Share, MilliCPU, Memory int64 }

// Plus returns the sum.
func (s Size) Plus(other Size) Size {
	return Size{s.Share + other.Share, s.MilliCPU + other.MilliCPU, arith.Add(s.Memory, other.Memory)}
}

// SizeFor returns a share with its part of the task's CPU and memory, rounded down.
func (r Rules) SizeFor(share int64) Size {
	size := Size{Share: share, MilliCPU: arith.MulDiv(r.milliCPU, share, r.Total)}
	if r.memory > 0 {
		size.Memory = arith.MulDiv(r.memory/r.memoryUnit, share, r.Total) * r.memoryUnit
	}
	return size
}

// SizeOf returns the size of a shard.
func (r Rules) SizeOf(shard v1alpha1.Shard) Size {
	size := Size{Share: r.Resource.ShareOf(shard), MilliCPU: shard.CPU.MilliValue()}
	if shard.Memory != nil && r.memory > 0 {
		size.Memory = shard.Memory.Value()
	}
	return size
}

// MostTotal is the largest total that the task may start with: Total, or the part of it that Kueue has admitted.
func (r Rules) MostTotal() int64 { return cmp.Or(r.admitted, r.Total) }

// LeastTotal is the smallest total, from MinTotal up, that can be cut under the
// rules. It is above Total if the task can be cut at none of its sizes.
func (r Rules) LeastTotal() int64 {
	least := int64(arith.Unbounded)
	for count := arith.CeilDiv(r.MinTotal, r.Max); count <= int64(r.MaxCount) && r.Min <= r.Max; count++ {
		total := max(r.MinTotal, count*r.Min)
		if r.Equal {
			total = arith.RoundUp(total, count*r.Step)
		}
		// More shards than this only raise the total.
		if least = min(least, total); total == r.MinTotal || total == count*r.Min {
			break
		}
	}
	return least
}

// EqualShares yields the shares into which a total can be cut evenly, the largest first.
func (r Rules) EqualShares(total int64) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for count := arith.CeilDiv(total, r.Max); count <= min(int64(r.MaxCount), total/r.Min); count++ {
			if total%(count*r.Step) == 0 && !yield(total/count) {
				return
			}
		}
	}
}
