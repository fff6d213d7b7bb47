package sizing

import (
	"math"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	helpers "k8s.io/component-helpers/resource"
)

// LimitRanges is what a namespace's LimitRanges demand of containers and pods.
// The zero value demands nothing.
type LimitRanges struct {
	container, pod []corev1.LimitRangeItem
}

// NewLimitRanges gathers the LimitRanges of one namespace.
func NewLimitRanges(ranges []corev1.LimitRange) LimitRanges {
	var all LimitRanges
	for _, limitRange := range ranges {
		for _, item := range limitRange.Spec.Limits {
			if item.Type == corev1.LimitTypeContainer {
				all.container = append(all.container, item)
			}
			if item.Type == corev1.LimitTypePod {
				all.pod = append(all.pod, item)
			}
		}
	}
	return all
}

// limitFor is the limit for a worker that has none of its own: the default that
// admission would give it, raised to cover the request. Left to admission, a
// default below the request would make the pod invalid.
func (l LimitRanges) limitFor(name corev1.ResourceName, request resource.Quantity) (resource.Quantity, bool) {
	limit, limited := int64(math.MaxInt64), false
	for _, item := range l.container {
		for _, ceiling := range []corev1.ResourceList{item.Default, item.Max} {
			if value, present := ceiling[name]; present {
				limit, limited = min(limit, Amount(name, value)), true
			}
		}
		if ratio, present := item.MaxLimitRequestRatio[name]; present {
			highest := float64(Amount(name, request)) * ratio.AsApproximateFloat64()
			if highest < float64(limit) {
				limit, limited = int64(highest), true
			}
		}
	}
	return Quantity(name, max(limit, Amount(name, request))), limited
}

// shareRange is the smallest and the largest share of a resource that the
// LimitRanges allow in a pod like this one, in millicores or bytes.
func (s Sizer) shareRange(name corev1.ResourceName, pod *corev1.Pod) (least, most int64) {
	least, most = 0, math.MaxInt64
	base, worker := Worker(s.Task, &s.Task.Spec.Template.Spec), Worker(s.Task, &pod.Spec)
	if base == nil || worker == nil {
		return least, most
	}
	baseRequest := Amount(name, requestOf(base.Resources, name))
	baseLimit := baseRequest
	if limit, limited := base.Resources.Limits[name]; limited && !s.Task.Spec.LimitToShare {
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
	narrow(s.LimitRanges.container, baseRequest, baseLimit)
	if len(s.LimitRanges.pod) > 0 {
		// LimitRanges leave a RuntimeClass's overhead out.
		options := helpers.PodResourcesOptions{ExcludeOverhead: true}
		podRequests, podLimits := helpers.PodRequests(pod, options), helpers.PodLimits(pod, options)
		othersRequest := Amount(name, podRequests[name]) - Amount(name, worker.Resources.Requests[name])
		othersLimit := Amount(name, podLimits[name]) - Amount(name, worker.Resources.Limits[name])
		narrow(s.LimitRanges.pod, baseRequest+othersRequest, baseLimit+othersLimit)
	}
	return least, most
}
