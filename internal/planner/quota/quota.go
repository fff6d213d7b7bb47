// Package quota checks whole tasks against ResourceQuotas. The API server checks
// one pod at a time, which would leave a task with only some of its pods.
package quota

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// Remaining is what each ResourceQuota still allows, by namespace.
type Remaining map[string][]quota

type quota struct {
	source *corev1.ResourceQuota
	// left is replaced, never changed, so that clones may share it. It may be negative.
	left corev1.ResourceList
}

// NewRemaining reads the quotas' limits and status.
func NewRemaining(sources []corev1.ResourceQuota) Remaining {
	all := Remaining{}
	for i := range sources {
		source := &sources[i]
		all[source.Namespace] = append(all[source.Namespace], quota{source, subtract(source.Spec.Hard, source.Status.Used)})
	}
	return all
}

// Clone returns a copy that can be charged independently.
func (r Remaining) Clone() Remaining { return maps.Clone(r) }

// Governs reports whether any quota counts the profile's pods.
func (r Remaining) Governs(profile *podcost.Profile) bool { return len(r.counting(profile)) > 0 }

// counting returns the quotas that count the profile's pods.
func (r Remaining) counting(profile *podcost.Profile) []quota {
	return slices.DeleteFunc(slices.Clone(r[profile.Pod.Namespace]), func(one quota) bool {
		return !inScope(one.source, &profile.Pod.Spec)
	})
}

// Check says which quota does not allow the usage, or returns nil.
func (r Remaining) Check(profile *podcost.Profile, usage corev1.ResourceList) *taskstatus.Wait {
	for _, one := range r.counting(profile) {
		name := firstExcess(usage, one.left)
		if name == "" {
			continue
		}
		needed, left, hard := usage[name], one.left[name], one.source.Spec.Hard[name]
		if left.Sign() < 0 {
			left = resource.Quantity{}
		}
		return taskstatus.Waitf(v1alpha1.ReasonQuotaExceeded,
			"needs %s of %s; ResourceQuota %q has %s of %s left: wait for pods in the namespace to end, or raise the quota",
			&needed, name, one.source.Name, &left, &hard)
	}
	return nil
}

// Charge deducts the usage from the quotas that count the profile's pods.
func (r Remaining) Charge(profile *podcost.Profile, usage corev1.ResourceList) {
	quotas := slices.Clone(r[profile.Pod.Namespace])
	for i, one := range quotas {
		if inScope(one.source, &profile.Pod.Spec) {
			quotas[i].left = subtract(one.left, usage)
		}
	}
	r[profile.Pod.Namespace] = quotas
}

// firstExcess names a resource of which more is needed than is left, or is empty.
func firstExcess(needed, left corev1.ResourceList) corev1.ResourceName {
	if allowed, exceeded := quotav1.LessThanOrEqual(quotav1.RemoveZeros(needed), left); !allowed {
		return slices.Min(exceeded)
	}
	return ""
}

// subtract returns the resources of have, less what is used of them.
func subtract(have, used corev1.ResourceList) corev1.ResourceList {
	return quotav1.Subtract(have, quotav1.Mask(used, quotav1.ResourceNames(have)))
}
