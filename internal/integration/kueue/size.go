package kueue

import (
	"sort"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
)

// Kueue admits a task before it is cut, so the Workload shows it as the most shards that
// it could get, all equal. Quota for these pods covers any real cut into as many or fewer.

// totalOf is the task's full size, in millicores or devices.
func totalOf(task *v1alpha1.SplittableTask) int64 {
	if devices := task.Spec.Devices; devices != nil {
		return int64(devices.Count)
	}
	return task.Spec.CPU.MilliValue()
}

// podsAtFullSize is the number of equal pods that stand for the whole task.
func podsAtFullSize(rules sizing.Rules) int32 {
	pods := max(1, min(int64(rules.MaxCount), rules.Total/rules.Min))
	// A pod has whole devices, and rounding them would charge the task for more or fewer than it gets.
	for rules.Resource.IsDevice() && rules.Total%pods != 0 {
		pods++
	}
	return int32(pods)
}

// fewestPods is the fewest of the equal pods with whose quota the task can start.
func fewestPods(rules sizing.Rules, podsAtFullSize int32) int32 {
	maxCount := rules.MaxCount
	return 1 + int32(sort.Search(int(podsAtFullSize)-1, func(i int) bool {
		rules.MaxCount = min(maxCount, i+1)
		return rules.LeastTotal() <= arith.MulDiv(rules.Total, int64(i+1), int64(podsAtFullSize))
	}))
}

// podsFor is how many of the equal pods it takes to cover a share.
func podsFor(task *v1alpha1.SplittableTask, share int64, podsAtFullSize int32) int32 {
	return int32(arith.MulDivUp(share, int64(podsAtFullSize), totalOf(task)))
}

// equalShard is one of the equal pods. It is rounded down, by less than a millicore and
// a byte, or a task of just the size of its quota would never be admitted.
func equalShard(task *v1alpha1.SplittableTask, pods int32) v1alpha1.Shard {
	shard := v1alpha1.Shard{CPU: sizing.Quantity(corev1.ResourceCPU, task.Spec.CPU.MilliValue()/int64(pods))}
	if devices := task.Spec.Devices; devices != nil {
		shard.Devices = devices.Count / pods
	}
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
