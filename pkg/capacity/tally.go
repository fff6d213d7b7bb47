package capacity

import (
	"math"
	"math/bits"

	corev1 "k8s.io/api/core/v1"
)

// A tally is a running total of Resources. It is 128 bits wide because a
// saturated sum could not be undone when an absurdly large pod goes away.
type tally struct {
	milliCPU, memory, ephemeralStorage, pods wide
	scalars                                  map[corev1.ResourceName]wide
}

// The directions in which an amount is counted.
const (
	in  = 1
	out = -1
)

func (t *tally) count(r Resources, direction int64) {
	t.milliCPU = t.milliCPU.plus(direction * r.MilliCPU)
	t.memory = t.memory.plus(direction * r.Memory)
	t.ephemeralStorage = t.ephemeralStorage.plus(direction * r.EphemeralStorage)
	t.pods = t.pods.plus(direction * r.Pods)
	for name, amount := range r.Scalars {
		switch sum := t.scalars[name].plus(direction * amount); {
		case sum == wide{}:
			delete(t.scalars, name)
		case t.scalars == nil:
			t.scalars = map[corev1.ResourceName]wide{name: sum}
		default:
			t.scalars[name] = sum
		}
	}
}

func (t *tally) empty() bool { return t.pods == wide{} }

func (t *tally) get(name corev1.ResourceName) int64 {
	switch name {
	case corev1.ResourceCPU:
		return t.milliCPU.saturated()
	case corev1.ResourceMemory:
		return t.memory.saturated()
	case corev1.ResourceEphemeralStorage:
		return t.ephemeralStorage.saturated()
	case corev1.ResourcePods:
		return t.pods.saturated()
	default:
		return t.scalars[name].saturated()
	}
}

func (t *tally) total() Resources {
	total := Resources{
		MilliCPU:         t.milliCPU.saturated(),
		Memory:           t.memory.saturated(),
		EphemeralStorage: t.ephemeralStorage.saturated(),
		Pods:             t.pods.saturated(),
	}
	for name, amount := range t.scalars {
		total.set(name, amount.saturated())
	}
	return total
}

// wide is a 128-bit sum of amounts that is never negative.
type wide struct {
	high int64
	low  uint64
}

func (w wide) plus(amount int64) wide {
	low, carry := bits.Add64(w.low, uint64(amount), 0)
	return wide{high: w.high + amount>>63 + int64(carry), low: low}
}

func (w wide) saturated() int64 {
	if w.high != 0 || w.low > math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(w.low)
}
