package sizing

import (
	"math"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/taskstatus"
)

// Rules says which shares a task's shards may have. Amounts are of Resource.
type Rules struct {
	Resource SplitResource
	// The shares add up to Total or, in a flexible task, to at least MinTotal.
	Total, MinTotal int64
	// Every share is a multiple of Step, from Min to Max.
	Step, Min, Max int64
	// MinSource and MaxSource name what set Min and Max, for messages.
	MinSource, MaxSource string
	MaxCount             int
	// Equal is true if all shares must be the same.
	Equal bool

	// admitted is the total that Kueue has admitted, if that is less than Total. Otherwise it is zero.
	admitted int64
	// milliCPU is the task's total CPU.
	milliCPU int64
	// memory is the task's total in bytes, or zero. It is divided in multiples of memoryUnit.
	memory, memoryUnit int64
}

const limitRangeSource = "the namespace's LimitRange"

// Rules combines the spec's limits with what the LimitRanges allow in a pod like this one.
func (s Sizer) Rules(pod *corev1.Pod) Rules {
	spec := &s.Task.Spec
	split := SplitResourceOf(spec)
	r := Rules{
		Resource: split, MinSource: split.MinField, MaxSource: split.MaxField,
		MaxCount: int(ptr.Deref(spec.Shards.MaxCount, v1alpha1.MaxShards)), Equal: spec.Shards.Equal,
		milliCPU: spec.CPU.MilliValue(),
	}
	if devices := spec.Devices; devices != nil {
		r.Total, r.MinTotal = int64(devices.Count), int64(ptr.Deref(devices.MinTotal, devices.Count))
		r.Min, r.Max = int64(ptr.Deref(devices.Min, 0)), min(r.Total, int64(ptr.Deref(devices.Max, devices.Count)))
		r.Step = int64(ptr.Deref(devices.Step, 1))
		r.narrowToLimitRange(s.shareRange(split.Name, pod))
		leastCPU, mostCPU := s.shareRange(corev1.ResourceCPU, pod)
		r.narrowToLimitRange(r.sharesWith(r.milliCPU, 1, leastCPU, mostCPU))
	} else {
		r.Total, r.MinTotal = r.milliCPU, milliOr(spec.MinTotalCPU, r.milliCPU)
		r.Min, r.Max = milliOr(spec.Shards.MinCPU, 0), min(r.Total, milliOr(spec.Shards.MaxCPU, r.Total))
		r.narrowToLimitRange(s.shareRange(split.Name, pod))
		r.Step = stepOf(spec, r.Max)
	}
	if spec.Memory != nil {
		r.memory = spec.Memory.Value()
		r.memoryUnit = memoryUnit(r.memory, r.Total/r.Step)
		leastBytes, mostBytes := s.shareRange(corev1.ResourceMemory, pod)
		r.narrowToLimitRange(r.sharesWith(r.memory, r.memoryUnit, leastBytes, mostBytes))
	}
	r.Min = max(1, arith.CeilDiv(min(r.Min, r.Total+1), r.Step)) * r.Step
	r.Max = arith.RoundDown(max(0, r.Max), r.Step)
	r.MinTotal = min(r.Total, arith.RoundUp(r.MinTotal, r.Step))
	if admission := s.Task.Status.Kueue; admission != nil {
		r.narrowToAdmission(admission)
	}
	return r
}

// narrowToAdmission keeps the task within the quota that Kueue has given it.
func (r *Rules) narrowToAdmission(admission *v1alpha1.KueueAdmission) {
	r.MaxCount = min(r.MaxCount, int(admission.MaxShards))
	if r.MinTotal < r.Total && admission.Pods < admission.PodsAtFullSize && admission.Pods > 0 {
		covered := arith.MulDiv(r.Total, int64(admission.Pods), int64(admission.PodsAtFullSize))
		r.admitted = min(r.Total, max(r.LeastTotal(), arith.RoundDown(covered, r.Step)))
	}
}

func milliOr(quantity *resource.Quantity, otherwise int64) int64 {
	if quantity == nil {
		return otherwise
	}
	return quantity.MilliValue()
}

func (r *Rules) narrowToLimitRange(least, most int64) {
	if least > r.Min {
		r.Min, r.MinSource = least, limitRangeSource
	}
	if most < r.Max {
		r.Max, r.MaxSource = most, limitRangeSource
	}
}

// sharesWith returns the range of shares that get from leastPart to mostPart of
// a total that is divided in proportion to them, whichever way that is rounded.
func (r *Rules) sharesWith(total, unit, leastPart, mostPart int64) (least, most int64) {
	least = arith.MulDivUp(arith.CeilDiv(leastPart, unit), r.Total, total/unit)
	most = arith.MulDiv(max(0, mostPart)/unit, r.Total, total/unit)
	return least, most
}

func stepOf(spec *v1alpha1.SplittableTaskSpec, maxShare int64) int64 {
	if spec.Shards.CPUStep != nil {
		return spec.Shards.CPUStep.MilliValue()
	}
	step := int64(1000)
	for step > 1 && (spec.CPU.MilliValue()%step != 0 || step > maxShare) {
		step /= 10
	}
	return step
}

// memoryUnit is the largest readable unit (Mi, M, Ki or k) that divides the
// memory and still leaves at least one unit for each step of the task.
func memoryUnit(memory, steps int64) int64 {
	for _, unit := range []int64{1 << 20, 1e6, 1 << 10, 1e3} {
		if memory%unit == 0 && memory/unit >= steps {
			return unit
		}
	}
	return 1
}

// Check says why no cluster could run a task under these rules, or returns nil.
func (r Rules) Check() *taskstatus.Wait {
	resource, format := r.Resource, r.Resource.Format
	if r.Max < r.Step {
		return taskstatus.Waitf(v1alpha1.ReasonShardLimits,
			"%s leaves no room for a share of %s %s beside the template's own requests: lower them or %s",
			r.MaxSource, format(r.Step), resource.Noun, resource.StepField)
	}
	fewest := arith.CeilDiv(r.Total, r.Max)
	switch {
	case r.LeastTotal() <= r.Total:
		return nil
	case r.Min > r.Total/fewest:
		return taskstatus.Waitf(v1alpha1.ReasonShardLimits,
			"%s %s cannot be cut into shares of at least %s (%s) and at most %s (%s) in steps of %s: "+
				"widen that range or change %s",
			format(r.Total), resource.Noun, format(r.Min), r.MinSource, format(r.Max), r.MaxSource,
			format(r.Step), resource.TotalField)
	case fewest > int64(r.MaxCount):
		return taskstatus.Waitf(v1alpha1.ReasonShardLimits,
			"needs %s %s; that takes %d shards of at most %s (%s), maxCount is %d: raise either or lower %s",
			format(r.Total), resource.Noun, fewest, format(r.Max), r.MaxSource, r.MaxCount, resource.TotalField)
	}
	return taskstatus.Waitf(v1alpha1.ReasonShardLimits,
		"%s %s cannot be cut into at most %d equal shares of at least %s (%s) and at most %s (%s) in steps of %s: "+
			"change %s or %s, or turn off shards.equal",
		format(r.Total), resource.Noun, r.MaxCount, format(r.Min), r.MinSource, format(r.Max), r.MaxSource,
		format(r.Step), resource.TotalField, resource.StepField)
}

// Shard returns a shard of this size. Its other fields are empty.
func (r Rules) Shard(size Size) v1alpha1.Shard {
	shard := v1alpha1.Shard{CPU: Quantity(corev1.ResourceCPU, size.MilliCPU)}
	if r.Resource.IsDevice() {
		shard.Devices = int32(min(size.Share, math.MaxInt32))
	}
	if r.memory > 0 {
		shard.Memory = new(Quantity(corev1.ResourceMemory, size.Memory))
	}
	return shard
}

// SmallestShard returns a shard with the least share that the rules allow.
func (r Rules) SmallestShard() v1alpha1.Shard { return r.Shard(r.SizeFor(r.Min)) }
