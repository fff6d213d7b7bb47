package watcher

import (
	"cmp"

	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
)

func (t *taskRecord) fullSize() resources {
	whole := v1alpha1.Size{CPU: t.Spec.CPU, Memory: t.Spec.Memory}
	if t.Spec.Devices != nil {
		whole.Devices = t.Spec.Devices.Count
	}
	return sizeOf(whole)
}

func sumOfShares(shards []v1alpha1.Shard) (sum resources) {
	for _, shard := range shards {
		sum = sum.plus(shareOf(shard))
	}
	return sum
}

// checkSize checks the total of a task's shares, and the limits on each.
func (t *taskRecord) checkSize(before *v1alpha1.SplittableTask) *Violation {
	if len(t.Status.Shards) == 0 {
		return nil
	}
	want, sum := t.fullSize(), sumOfShares(t.Status.Shards)
	if t.Status.Granted != nil {
		want = sizeOf(*t.Status.Granted)
	}
	switch earlier := sumOfShares(before.Status.Shards); {
	case sum != want:
		return violated(BadSize, "task %s needs %s, but its shares add up to %s", t.Name, want, sum)
	case sum.exceeds(t.fullSize()) || t.leastSize().exceeds(sum):
		return violated(BadSize, "task %s got %s, which its spec does not allow", t.Name, sum)
	case len(before.Status.Shards) > 0 && sum != earlier:
		return violated(BadSize, "task %s had %s, and now has %s", t.Name, earlier, sum)
	}
	for _, shard := range t.Status.Shards {
		if !t.allows(shareOf(shard)) {
			return violated(BadSize, "shard %d of task %s has %s, against its limits", shard.Index, t.Name, shareOf(shard))
		}
	}
	return nil
}

// leastSize has only the resource in which a flexible task gives its minimum.
func (t *taskRecord) leastSize() resources {
	switch devices := t.Spec.Devices; {
	case t.Spec.MinTotalCPU != nil:
		return resources{milliCPU: t.Spec.MinTotalCPU.MilliValue()}
	case devices != nil && devices.MinTotal != nil:
		return resources{devices: int64(*devices.MinTotal)}
	default:
		return t.fullSize()
	}
}

func (t *taskRecord) allows(share resources) bool {
	first, limits := shareOf(t.Status.Shards[0]), t.Spec.Shards
	if devices := t.Spec.Devices; devices != nil {
		return share.devices > 0 && share.devices%int64(ptr.Deref(devices.Step, 1)) == 0 &&
			share.devices <= int64(ptr.Deref(devices.Max, devices.Count)) && (!limits.Equal || share.devices == first.devices)
	}
	return share.milliCPU <= cmp.Or(limits.MaxCPU, &t.Spec.CPU).MilliValue() &&
		(!limits.Equal || share.milliCPU == first.milliCPU)
}
