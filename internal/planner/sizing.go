package planner

import (
	"math"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
)

// sizing says which shares a task's shards may have, in millicores.
type sizing struct {
	step, least, most int64
	maxCount          int
	// memoryUnit is the unit, in bytes, in which memory is divided.
	memoryUnit int64
	// leastFrom and mostFrom name what set those two, for messages.
	leastFrom, mostFrom string
}

const fromLimitRange = "the namespace's LimitRange"

// newSizing joins spec.shards with what the LimitRanges allow in a pod like this.
func newSizing(builder shard.Builder, pod *corev1.Pod) sizing {
	spec := &builder.Task.Spec
	total := spec.CPU.MilliValue()
	s := sizing{most: total, maxCount: v1alpha1.MaxShards, leastFrom: "shards.minCPU", mostFrom: "shards.maxCPU"}
	if spec.Shards.MaxCount != nil {
		s.maxCount = int(*spec.Shards.MaxCount)
	}
	if spec.Shards.MinCPU != nil {
		s.least = spec.Shards.MinCPU.MilliValue()
	}
	if spec.Shards.MaxCPU != nil {
		s.most = min(s.most, spec.Shards.MaxCPU.MilliValue())
	}
	s.narrow(builder.ShareRange(corev1.ResourceCPU, pod))
	s.step = stepOf(spec, s.most)
	if spec.Memory != nil {
		memory := spec.Memory.Value()
		s.memoryUnit = memoryUnit(memory, total/s.step)
		least, most := builder.ShareRange(corev1.ResourceMemory, pod)
		s.narrow(shareHolding(least, most, s.memoryUnit, memory, total))
	}
	s.least = max(1, ceilDiv(min(s.least, total+1), s.step)) * s.step
	s.most = max(0, s.most) / s.step * s.step
	return s
}

func (s *sizing) narrow(least, most int64) {
	if least > s.least {
		s.least, s.leastFrom = least, fromLimitRange
	}
	if most < s.most {
		s.most, s.mostFrom = most, fromLimitRange
	}
}

// shareHolding is the range of CPU shares whose memory, however it is rounded
// to the unit, lies from least to most bytes.
func shareHolding(least, most, unit, memory, cpu int64) (leastCPU, mostCPU int64) {
	units, leastUnits := memory/unit, ceilDiv(least, unit)
	leastCPU = scale(leastUnits, cpu, units)
	if leastCPU < math.MaxInt64 && scale(leastCPU, units, cpu) < leastUnits {
		leastCPU++
	}
	return leastCPU, scale(max(0, most)/unit, cpu, units)
}

func stepOf(spec *v1alpha1.SplittableTaskSpec, most int64) int64 {
	if spec.Shards.CPUStep != nil {
		return spec.Shards.CPUStep.MilliValue()
	}
	step := int64(1000)
	for step > 1 && (spec.CPU.MilliValue()%step != 0 || step > most) {
		step /= 10
	}
	return step
}

// memoryUnit keeps memory shares readable, yet fine enough that each of the
// task's steps gets some.
func memoryUnit(memory, steps int64) int64 {
	for _, unit := range []int64{1 << 20, 1e6, 1 << 10, 1e3} {
		if memory%unit == 0 && memory/unit >= steps {
			return unit
		}
	}
	return 1
}

// check says why no cluster could run a task of this many millicores.
func (s sizing) check(total int64) *Wait {
	if s.most < s.step {
		return waitf(v1alpha1.ReasonShardLimits, "%s leaves no room for a share of %s CPU beside the template's own requests: lower them or shards.cpuStep", s.mostFrom, cores(s.step))
	}
	fewest := ceilDiv(total, s.most)
	switch {
	case s.least > total/fewest:
		return waitf(v1alpha1.ReasonShardLimits, "%s CPU cannot be cut into shares of at least %s (%s) and at most %s (%s) in steps of %s: widen that range or change cpu",
			cores(total), cores(s.least), s.leastFrom, cores(s.most), s.mostFrom, cores(s.step))
	case fewest > int64(s.maxCount):
		return waitf(v1alpha1.ReasonShardLimits, "needs %s CPU; that takes %d shards of at most %s (%s), maxCount is %d: raise either or lower cpu",
			cores(total), fewest, cores(s.most), s.mostFrom, s.maxCount)
	}
	return nil
}
