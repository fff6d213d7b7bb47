package shard

import (
	"math"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	helpers "k8s.io/component-helpers/resource"
)

// Bounds is what a namespace's LimitRanges demand of containers and pods. The
// zero value demands nothing.
type Bounds struct {
	container, pod []corev1.LimitRangeItem
}

// NewBounds gathers the LimitRanges of one namespace.
func NewBounds(ranges []corev1.LimitRange) Bounds {
	var bounds Bounds
	for _, limitRange := range ranges {
		for _, item := range limitRange.Spec.Limits {
			if item.Type == corev1.LimitTypeContainer {
				bounds.container = append(bounds.container, item)
			}
			if item.Type == corev1.LimitTypePod {
				bounds.pod = append(bounds.pod, item)
			}
		}
	}
	return bounds
}

// limitFor is the limit for a worker that has none of its own: the default that
// admission would give it, raised to cover the request. Left to admission, a
// default below the request would make the pod invalid.
func (b Bounds) limitFor(name corev1.ResourceName, request resource.Quantity) (resource.Quantity, bool) {
	limit, limited := int64(math.MaxInt64), false
	for _, item := range b.container {
		for _, ceiling := range []corev1.ResourceList{item.Default, item.Max} {
			if value, present := ceiling[name]; present {
				limit, limited = min(limit, Amount(name, value)), true
			}
		}
		if ratio, present := item.MaxLimitRequestRatio[name]; present {
			if highest := float64(Amount(name, request)) * ratio.AsApproximateFloat64(); highest < float64(limit) {
				limit, limited = int64(highest), true
			}
		}
	}
	return Quantity(name, max(limit, Amount(name, request))), limited
}

// ShareRange is the least and the most of a resource that the LimitRanges allow
// as a share in a pod like this one, in millicores or bytes.
func (b Builder) ShareRange(name corev1.ResourceName, pod *corev1.Pod) (least, most int64) {
	least, most = 0, math.MaxInt64
	base, worker := Worker(b.Task, &b.Task.Spec.Template.Spec), Worker(b.Task, &pod.Spec)
	if base == nil || worker == nil {
		return least, most
	}
	baseRequest := Amount(name, requestOf(base.Resources, name))
	baseLimit := baseRequest
	if limit, limited := base.Resources.Limits[name]; limited && !b.Task.Spec.LimitToShare {
		baseLimit = Amount(name, limit)
	}
	narrow := func(items []corev1.LimitRangeItem, request, limit int64) {
		for _, item := range items {
			least = max(least, Amount(name, item.Min[name])-request)
			if ceiling, present := item.Max[name]; present {
				most = min(most, Amount(name, ceiling)-limit)
			}
		}
	}
	narrow(b.Bounds.container, baseRequest, baseLimit)
	if len(b.Bounds.pod) > 0 {
		// LimitRanges leave a RuntimeClass's overhead out.
		options := helpers.PodResourcesOptions{ExcludeOverhead: true}
		othersRequest := Amount(name, helpers.PodRequests(pod, options)[name]) - Amount(name, worker.Resources.Requests[name])
		othersLimit := Amount(name, helpers.PodLimits(pod, options)[name]) - Amount(name, worker.Resources.Limits[name])
		narrow(b.Bounds.pod, baseRequest+othersRequest, baseLimit+othersLimit)
	}
	return least, most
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
