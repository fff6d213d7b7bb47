// Package capacity turns nodes, pods and reservations into free capacity per node,
// counted as kube-scheduler counts it. It does no I/O: the caller feeds a
// [Ledger] from informers or from files.
package capacity

import (
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/internal/arith"
)

// Resources is an amount of everything that the scheduler counts. Its
// arithmetic saturates instead of overflowing.
type Resources struct {
	MilliCPU, Memory, EphemeralStorage, Pods int64
	// Scalars has extended resources and huge pages. It is nil when empty.
	// Copies share it, so it must not be changed.
	Scalars map[corev1.ResourceName]int64
}

// FromList converts a list, rounding up. Negative quantities, and names that
// the scheduler does not count, are left out.
func FromList(list corev1.ResourceList) Resources {
	var r Resources
	for name, quantity := range list {
		switch {
		case name == corev1.ResourceCPU:
			r.MilliCPU = scaled(quantity, resource.Milli)
		case counted(name):
			r.set(name, scaled(quantity, 0))
		}
	}
	return r
}

func counted(name corev1.ResourceName) bool {
	return name == corev1.ResourceMemory || name == corev1.ResourceEphemeralStorage || name == corev1.ResourcePods ||
		strings.Contains(string(name), "/") ||
		strings.HasPrefix(string(name), corev1.ResourceHugePagesPrefix) ||
		strings.HasPrefix(string(name), corev1.ResourceAttachableVolumesPrefix)
}

func scaled(quantity resource.Quantity, scale resource.Scale) int64 {
	// Just under 2^63, by more than the approximation can be off.
	const tooLarge = 9.223372e18
	if quantity.Sign() <= 0 {
		return 0
	}
	if quantity.AsApproximateFloat64()*math.Pow10(-int(scale)) >= tooLarge {
		return math.MaxInt64
	}
	return quantity.ScaledValue(scale)
}

// Get returns the amount of one resource, CPU in millicores.
func (r Resources) Get(name corev1.ResourceName) int64 {
	switch name {
	case corev1.ResourceCPU:
		return r.MilliCPU
	case corev1.ResourceMemory:
		return r.Memory
	case corev1.ResourceEphemeralStorage:
		return r.EphemeralStorage
	case corev1.ResourcePods:
		return r.Pods
	default:
		return r.Scalars[name]
	}
}

// set fills in one resource of a value that is not shared yet.
func (r *Resources) set(name corev1.ResourceName, amount int64) {
	switch {
	case name == corev1.ResourceMemory:
		r.Memory = amount
	case name == corev1.ResourceEphemeralStorage:
		r.EphemeralStorage = amount
	case name == corev1.ResourcePods:
		r.Pods = amount
	case amount == 0:
	case r.Scalars == nil:
		r.Scalars = map[corev1.ResourceName]int64{name: amount}
	default:
		r.Scalars[name] = amount
	}
}

// All yields the amounts that are not zero: CPU, memory, ephemeral storage,
// pods, then the scalars by name.
func (r Resources) All() iter.Seq2[corev1.ResourceName, int64] {
	return func(yield func(corev1.ResourceName, int64) bool) {
		names := []corev1.ResourceName{
			corev1.ResourceCPU, corev1.ResourceMemory, corev1.ResourceEphemeralStorage, corev1.ResourcePods,
		}
		if len(r.Scalars) > 0 {
			names = append(names, slices.Sorted(maps.Keys(r.Scalars))...)
		}
		for _, name := range names {
			if amount := r.Get(name); amount != 0 && !yield(name, amount) {
				return
			}
		}
	}
}

// Plus returns the sum.
func (r Resources) Plus(o Resources) Resources { return r.combine(o, arith.SignedAdd) }

// Minus returns the difference, which is negative where o is larger.
func (r Resources) Minus(o Resources) Resources { return r.combine(o, arith.SignedSub) }

// Equal reports whether all amounts are the same.
func (r Resources) Equal(o Resources) bool {
	return r.MilliCPU == o.MilliCPU && r.Memory == o.Memory && r.EphemeralStorage == o.EphemeralStorage &&
		r.Pods == o.Pods && maps.Equal(r.Scalars, o.Scalars)
}

// without returns what is left of r after o, and never less than nothing.
func (r Resources) without(o Resources) Resources {
	return r.combine(o, func(a, b int64) int64 { return max(arith.SignedSub(a, b), 0) })
}

func (r Resources) combine(o Resources, op func(a, b int64) int64) Resources {
	result := Resources{
		MilliCPU:         op(r.MilliCPU, o.MilliCPU),
		Memory:           op(r.Memory, o.Memory),
		EphemeralStorage: op(r.EphemeralStorage, o.EphemeralStorage),
		Pods:             op(r.Pods, o.Pods),
	}
	for name, amount := range r.Scalars {
		result.set(name, op(amount, o.Scalars[name]))
	}
	for name, amount := range o.Scalars {
		if _, done := r.Scalars[name]; !done {
			result.set(name, op(0, amount))
		}
	}
	return result
}
