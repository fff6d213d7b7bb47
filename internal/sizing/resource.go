// Package sizing decides how large a task's shards may be, divides memory and
// work items among them, and writes a shard's size into its pod. It does no I/O.
package sizing

import (
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// SplitResource is the resource by which a task is cut: the shards' shares of it
// add up to the task's size, and everything else follows in proportion.
// Amounts of it are in the scheduler's unit, as [Amount] returns them.
type SplitResource struct {
	Name corev1.ResourceName
	// Noun follows an amount in messages, as in "needs 8 CPU".
	Noun string
	// The fields of the spec that messages tell the user to change.
	TotalField, MinTotalField, StepField, MinField, MaxField string
}

// CPU is the resource by which a task without spec.devices is cut.
var CPU = SplitResource{
	Name: corev1.ResourceCPU, Noun: "CPU",
	TotalField: "cpu", MinTotalField: "minTotalCPU",
	StepField: "shards.cpuStep", MinField: "shards.minCPU", MaxField: "shards.maxCPU",
}

// SplitResourceOf returns the resource by which the task is cut.
func SplitResourceOf(spec *v1alpha1.SplittableTaskSpec) SplitResource {
	if spec.Devices == nil {
		return CPU
	}
	return SplitResource{
		Name: spec.Devices.Resource, Noun: string(spec.Devices.Resource),
		TotalField: "devices.count", MinTotalField: "devices.minTotal",
		StepField: "devices.step", MinField: "devices.min", MaxField: "devices.max",
	}
}

// IsDevice reports whether the resource is an extended resource, and not CPU.
func (s SplitResource) IsDevice() bool { return s.Name != corev1.ResourceCPU }

// Format writes an amount as a number, without the noun.
func (s SplitResource) Format(amount int64) string {
	if s.IsDevice() {
		return strconv.FormatInt(amount, 10)
	}
	return taskstatus.Cores(amount)
}

// ShareOf returns the shard's share of the resource.
func (s SplitResource) ShareOf(shard v1alpha1.Shard) int64 {
	if s.IsDevice() {
		return int64(shard.Devices)
	}
	return shard.CPU.MilliValue()
}

// Amount is a quantity in the scheduler's unit: millicores for CPU, else ones.
func Amount(name corev1.ResourceName, quantity resource.Quantity) int64 {
	if name == corev1.ResourceCPU {
		return quantity.MilliValue()
	}
	return quantity.Value()
}

// Quantity is the inverse of Amount, in the notation that reads best.
func Quantity(name corev1.ResourceName, amount int64) resource.Quantity {
	switch {
	case name == corev1.ResourceCPU:
		return *resource.NewMilliQuantity(amount, resource.DecimalSI)
	case amount%(1<<20) != 0 && amount%1000 == 0:
		return *resource.NewQuantity(amount, resource.DecimalSI)
	default:
		return *resource.NewQuantity(amount, resource.BinarySI)
	}
}
