package planner

import (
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

// leastUsage is the usage of the cheapest cut that the task's own limits allow,
// whatever the nodes: as few pods as its largest share permits, of equal size.
func (r *request) leastUsage() corev1.ResourceList {
	pieces := make(cut, len(r.items))
	for i, item := range r.items {
		count := int64(1)
		if item.MaxPiece > 0 {
			count = min(arith.CeilDiv(item.Size, item.MaxPiece), int64(item.MaxCount))
		}
		for _, steps := range arith.Apportion(item.Size/item.Step, slices.Repeat([]int64{1}, int(count))) {
			pieces[i] = append(pieces[i], placement.Piece{Size: steps * item.Step})
		}
	}
	return r.usage(pieces)
}
