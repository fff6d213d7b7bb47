package v1alpha1

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
)

// MaxShards is the most shards that a task can have, so that its status fits etcd.
const MaxShards = 1000

// Finished reports whether the task has succeeded or failed.
func (t *SplittableTask) Finished() bool {
	return t.Status.Phase == PhaseSucceeded || t.Status.Phase == PhaseFailed
}

// UnderKueue reports whether Kueue decides when the task runs and when it is preempted.
func (t *SplittableTask) UnderKueue() bool {
	return meta.FindStatusCondition(t.Status.Conditions, ConditionAdmitted) != nil
}

// TotalWork is workItems, or its default.
func (s *SplittableTaskSpec) TotalWork() int64 {
	if s.WorkItems != nil {
		return *s.WorkItems
	}
	return s.CPU.MilliValue()
}

// Flexible reports whether the task may start with less than its full size.
func (s *SplittableTaskSpec) Flexible() bool {
	return s.MinTotalCPU != nil || s.Devices != nil && s.Devices.MinTotal != nil
}

// CurrentSize is the size that a flexible task was granted. For one without
// shards, and for any other task, it is the size in the spec.
func (t *SplittableTask) CurrentSize() Size {
	if t.Spec.Flexible() && len(t.Status.Shards) > 0 {
		return sizeOf(t.Status.Shards)
	}
	size := Size{CPU: t.Spec.CPU, Memory: t.Spec.Memory}
	if t.Spec.Devices != nil {
		size.Devices = t.Spec.Devices.Count
	}
	return *size.DeepCopy()
}

func sizeOf(shards []Shard) Size {
	var size Size
	for i := range shards {
		size.CPU.Add(shards[i].CPU)
		size.Devices += shards[i].Devices
		if memory := shards[i].Memory; memory != nil {
			if size.Memory == nil {
				size.Memory = &resource.Quantity{}
			}
			size.Memory.Add(*memory)
		}
	}
	return size
}

// MaxWaitDuration returns maxWait, and whether it is set. A value that the API
// server would refuse counts as 0.
func (l *ShardLimits) MaxWaitDuration() (wait time.Duration, set bool) {
	if l.MaxWait == nil {
		return 0, false
	}
	wait, _ = time.ParseDuration(l.MaxWait.String())
	return max(0, wait), true
}

// HoldsRoom reports whether a shard in this phase has a claim on its node.
func (p ShardPhase) HoldsRoom() bool {
	return p == ShardPending || p == ShardRunning || p == ShardTerminating
}

// Requests is all that a shard's pod asks of its node under this plan.
func (p *Plan) Requests(shard Shard) corev1.ResourceList {
	requests := corev1.ResourceList{corev1.ResourceCPU: shard.CPU.DeepCopy()}
	if shard.Memory != nil {
		requests[corev1.ResourceMemory] = shard.Memory.DeepCopy()
	}
	if p == nil {
		return requests
	}
	if shard.Devices > 0 && p.DeviceResource != "" {
		requests[p.DeviceResource] = *resource.NewQuantity(int64(shard.Devices), resource.DecimalSI)
	}
	for name, fixed := range p.PerShard {
		sum := requests[name]
		sum.Add(fixed)
		requests[name] = sum
	}
	for name, floor := range p.Floor {
		if floor.Cmp(requests[name]) > 0 {
			requests[name] = floor.DeepCopy()
		}
	}
	return requests
}
