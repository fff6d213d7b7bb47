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

// fullSize is the size in the task's spec.
func fullSize(task *v1alpha1.SplittableTask) sizing.Size {
	whole := v1alpha1.Shard{CPU: task.Spec.CPU, Memory: task.Spec.Memory}
	if devices := task.Spec.Devices; devices != nil {
		whole.Devices = devices.Count
	}
	return sizeOf(task, whole)
}

func sizeOf(task *v1alpha1.SplittableTask, shard v1alpha1.Shard) sizing.Size {
	size := sizing.Size{Share: sizing.SplitResourceOf(&task.Spec).ShareOf(shard), MilliCPU: shard.CPU.MilliValue()}
	if shard.Memory != nil {
		size.Memory = shard.Memory.Value()
	}
	return size
}

// podsAtFullSize is the number of equal pods that stand for the whole task.
func podsAtFullSize(rules sizing.Rules, costsPerShard bool) int32 {
	most, limit := max(1, rules.Total/rules.Min), int64(rules.MaxCount)
	if rules.MinTotal < rules.Total && !costsPerShard {
		// More pods cost nothing more then, and let Kueue admit the task in smaller steps.
		limit = v1alpha1.MaxShards
	}
	pods := min(most, limit)
	if !rules.Resource.IsDevice() {
		return int32(pods)
	}
	// A pod has whole devices, and rounding them would charge the task for more or fewer than it gets.
	more, fewer := pods, pods
	for rules.Total%more != 0 {
		more++
	}
	for rules.Total%fewer != 0 {
		fewer--
	}
	// Kueue refuses a pod below a LimitRange's minimum.
	if more > most && rules.MinSource != rules.Resource.MinField && rules.Total/fewer <= rules.Max {
		return int32(fewer)
	}
	return int32(more)
}

// fewestPods is the fewest of the equal pods with whose quota the task can start.
func fewestPods(rules sizing.Rules, podsAtFullSize int32) int32 {
	maxCount := rules.MaxCount
	return 1 + int32(sort.Search(int(podsAtFullSize)-1, func(i int) bool {
		rules.MaxCount = min(maxCount, i+1)
		return rules.LeastTotal() <= arith.MulDiv(rules.Total, int64(i+1), int64(podsAtFullSize))
	}))
}

// podsFor is how many of the equal pods it takes to cover a part of the task. After a
// resize, the part's memory or CPU may be out of proportion to its share.
func podsFor(task *v1alpha1.SplittableTask, part sizing.Size, podsAtFullSize int32) int32 {
	full, all := fullSize(task), int64(podsAtFullSize)
	pods := arith.MulDivUp(part.Share, all, full.Share)
	for _, amounts := range [][2]int64{{part.MilliCPU, full.MilliCPU}, {part.Memory, full.Memory}} {
		if amount, total := amounts[0], amounts[1]; total > 0 {
			// These are divided in whole units, and that rounding must not cost another pod.
			pods = max(pods, arith.MulDivUp(amount-amount/1000, all, total))
		}
	}
	return int32(min(pods, all))
}

// equalShard is one of the equal pods. It is rounded down, by less than a millicore and
// a byte, or a task of just the size of its quota would never be admitted.
func equalShard(task *v1alpha1.SplittableTask, profile *podcost.Profile, pods int32) v1alpha1.Shard {
	full, least, count := fullSize(task), profile.Rules.SizeFor(profile.Rules.Min), int64(pods)
	// A small shard still requests all that its init containers do, so an uneven cut costs more than an even one.
	unused := func(name corev1.ResourceName, leastShare int64) int64 {
		return max(0, profile.Floor.Get(name)-profile.PerShard.Get(name)-leastShare)
	}
	return profile.Rules.Shard(sizing.Size{
		Share:    full.Share / count,
		MilliCPU: full.MilliCPU/count + unused(corev1.ResourceCPU, least.MilliCPU),
		Memory:   full.Memory/count + unused(corev1.ResourceMemory, least.Memory),
	})
}

// costsPerShard reports whether each pod requests something besides its share.
func costsPerShard(profile *podcost.Profile) bool {
	perShard, floor := profile.StoredCosts()
	return len(perShard)+len(floor) > 0
}
