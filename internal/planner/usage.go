package planner

import (
	"cmp"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/placement"
)

// remainingQuotas is what the quotas allow once every planned pod is created.
func remainingQuotas(in Input) quota.Remaining {
	remaining := quota.NewRemaining(in.Quotas)
	for _, planned := range in.Uncharged {
		if remaining.Governs(planned.Profile) {
			remaining.Charge(planned.Profile, quota.Usage(planned.Profile, shard.Uncreated(planned.Task)))
		}
	}
	return remaining
}

// usage is what the pods of this cut count for in a quota.
func (r *request) usage(pieces cut) corev1.ResourceList {
	return quota.Usage(r.Profile, slices.Concat(r.sizedShards(pieces)...))
}

// evenUsage is the usage of so many pieces of equal size, whatever the nodes. Each
// range gets at least the pieces that its largest share forces, and the first the rest.
func (r *request) evenUsage(count int) corev1.ResourceList {
	counts := make([]int64, len(r.items))
	for i, item := range r.items {
		counts[i] = min(arith.CeilDiv(item.Size, cmp.Or(item.MaxPiece, item.Size)), int64(item.MaxCount))
	}
	counts[0] += max(0, int64(count)-arith.Sum(counts))
	pieces := make(cut, len(r.items))
	for i, item := range r.items {
		steps := item.Size / item.Step
		for _, own := range arith.Apportion(steps, slices.Repeat([]int64{1}, int(min(counts[i], steps)))) {
			pieces[i] = append(pieces[i], placement.Piece{Size: own * item.Step})
		}
	}
	return r.usage(pieces)
}

// leastUsage is the usage of the cheapest cut that the task's own limits allow.
func (r *request) leastUsage() corev1.ResourceList { return r.evenUsage(0) }
