package sizing

import (
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/taskstatus"
)

// Rules says which shares a task's shards may have. Amounts are of Resource.
type Rules struct {
	Resource SplitResource
	// Total is what the shares add up to.
	Total int64
	// Every share is a multiple of Step, from Min to Max.
	Step, Min, Max int64
	// MinSource and MaxSource name what set Min and Max, for messages.
	MinSource, MaxSource string
	MaxCount             int

	// memory is the task's total in bytes, or zero. It is divided in multiples of memoryUnit.
	memory, memoryUnit int64
}

const limitRangeSource = "the namespace's LimitRange"

// Rules combines spec.shards with what the LimitRanges allow in a pod like this one.
func (s Sizer) Rules(pod *corev1.Pod) Rules {
	spec := &s.Task.Spec
	total := spec.CPU.MilliValue()
	r := Rules{
		Resource: CPU, Total: total, Max: total, MaxCount: v1alpha1.MaxShards,
		MinSource: CPU.MinField, MaxSource: CPU.MaxField,
	}
	if spec.Shards.MaxCount != nil {
		r.MaxCount = int(*spec.Shards.MaxCount)
	}
	if spec.Shards.MinCPU != nil {
		r.Min = spec.Shards.MinCPU.MilliValue()
	}
	if spec.Shards.MaxCPU != nil {
		r.Max = min(r.Max, spec.Shards.MaxCPU.MilliValue())
	}
	r.narrowToLimitRange(s.shareRange(corev1.ResourceCPU, pod))
	r.Step = stepOf(spec, r.Max)
	if spec.Memory != nil {
		r.memory = spec.Memory.Value()
		r.memoryUnit = memoryUnit(r.memory, total/r.Step)
		r.narrowToLimitRange(r.sharesWithMemory(s.shareRange(corev1.ResourceMemory, pod)))
	}
	r.Min = max(1, arith.CeilDiv(min(r.Min, total+1), r.Step)) * r.Step
	r.Max = arith.RoundDown(max(0, r.Max), r.Step)
	return r
}

func (r *Rules) narrowToLimitRange(least, most int64) {
	if least > r.Min {
		r.Min, r.MinSource = least, limitRangeSource
	}
	if most < r.Max {
		r.Max, r.MaxSource = most, limitRangeSource
	}
}

// sharesWithMemory returns the range of shares that get from leastBytes to
// mostBytes of the task's memory, whichever way that is rounded.
func (r *Rules) sharesWithMemory(leastBytes, mostBytes int64) (least, most int64) {
	units := r.memory / r.memoryUnit
	least = arith.MulDivUp(arith.CeilDiv(leastBytes, r.memoryUnit), r.Total, units)
	most = arith.MulDiv(max(0, mostBytes)/r.memoryUnit, r.Total, units)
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
	return nil
}

// Shard returns a shard with this share and this many bytes of the task's
// memory. Its other fields are empty.
func (r Rules) Shard(share, memory int64) v1alpha1.Shard {
	shard := v1alpha1.Shard{CPU: Quantity(corev1.ResourceCPU, share)}
	if r.memory > 0 {
		shard.Memory = new(Quantity(corev1.ResourceMemory, memory))
	}
	return shard
}

// SmallestShard returns a shard with the least share and memory that the rules allow.
func (r Rules) SmallestShard() v1alpha1.Shard {
	if r.memory == 0 {
		return r.Shard(r.Min, 0)
	}
	return r.Shard(r.Min, arith.MulDiv(r.memory/r.memoryUnit, r.Min, r.Total)*r.memoryUnit)
}
