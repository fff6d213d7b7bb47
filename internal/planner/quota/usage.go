package quota

import (
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"
	helpers "k8s.io/component-helpers/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
)

// Usage is what the shards' pods count for, under every name that a quota may use.
func Usage(profile *podcost.Profile, shards []v1alpha1.Shard) corev1.ResourceList {
	counts := map[sizing.Size]int64{}
	for _, shard := range shards {
		counts[profile.Rules.SizeOf(shard)]++
	}
	total := corev1.ResourceList{}
	for size, count := range counts {
		pod := profile.ResourcesOnly(profile.Rules.Shard(size))
		usage := PodUsage(capacity.Footprint(pod), helpers.PodLimits(pod, helpers.PodResourcesOptions{}))
		for name, amount := range usage {
			amount = amount.DeepCopy()
			amount.Mul(count)
			usage[name] = amount
		}
		total = quotav1.Add(total, usage)
	}
	return total
}

// PodUsage is what one pod with these requests and limits counts for.
func PodUsage(requests capacity.Resources, limits corev1.ResourceList) corev1.ResourceList {
	requests.Pods = 1
	usage := corev1.ResourceList{"count/pods": *resource.NewQuantity(1, resource.DecimalSI)}
	for name, amount := range requests.All() {
		usage[corev1.DefaultResourceRequestsPrefix+name] = sizing.Quantity(name, amount)
		// Under its bare name, an extended resource is not limited.
		if !strings.Contains(string(name), "/") {
			usage[name] = sizing.Quantity(name, amount)
		}
	}
	for name, amount := range limits {
		usage["limits."+name] = amount
	}
	return usage
}
