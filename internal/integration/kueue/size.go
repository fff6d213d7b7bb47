package kueue

import (
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
)

// Kueue admits a task before it is cut, so the Workload shows it as the most shards that
// it could get, all equal. Quota for these pods covers any real cut into as many or fewer.

func totalOf(task *v1alpha1.SplittableTask) int64 { return task.Spec.CPU.MilliValue() }

func shareOf(_ *v1alpha1.SplittableTask, shard v1alpha1.Shard) int64 { return shard.CPU.MilliValue() }

func leastOf(task *v1alpha1.SplittableTask) int64 { return totalOf(task) }

// podsAtFullSize is the number of equal pods that stand for the whole task.
func podsAtFullSize(rules sizing.Rules) int32 {
	return int32(min(int64(rules.MaxCount), rules.Total/rules.Min))
}

// podsFor is how many of the equal pods it takes to cover a share.
func podsFor(task *v1alpha1.SplittableTask, share int64, podsAtFullSize int32) int32 {
	return int32(arith.MulDivUp(share, int64(podsAtFullSize), totalOf(task)))
}

// equalShard is one of the equal pods. It is rounded down, by less than a millicore and
// a byte, or a task of just the size of its quota would never be admitted.
func equalShard(task *v1alpha1.SplittableTask, pods int32) v1alpha1.Shard {
	shard := v1alpha1.Shard{CPU: sizing.Quantity(corev1.ResourceCPU, task.Spec.CPU.MilliValue()/int64(pods))}
	if memory := task.Spec.Memory; memory != nil {
		shard.Memory = new(sizing.Quantity(corev1.ResourceMemory, memory.Value()/int64(pods)))
	}
	return shard
}

// costsPerShard reports whether each pod requests something besides its share.
func costsPerShard(profile *podcost.Profile) bool {
	perShard, floor := profile.StoredCosts()
	return len(perShard)+len(floor) > 0
}
