package planner

import (
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	helpers "k8s.io/component-helpers/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/capacity"
)

// quotas is what each namespace's ResourceQuotas still allow. The API server
// checks one pod at a time, which would leave a task with only some of its pods.
type quotas map[string][]quota

type quota struct {
	source *corev1.ResourceQuota
	// left is replaced, never changed, so that copies of a quota may share it.
	left corev1.ResourceList
}

func newQuotas(sources []corev1.ResourceQuota, uncharged []Candidate) quotas {
	all := quotas{}
	for i := range sources {
		source := &sources[i]
		all[source.Namespace] = append(all[source.Namespace], quota{source: source, left: minus(source.Spec.Hard, source.Status.Used)})
	}
	for _, candidate := range uncharged {
		if all.govern(candidate.Task.Namespace) {
			all.deduct(candidate, usage(candidate.Profile, shard.Uncreated(candidate.Task)))
		}
	}
	return all
}

func (q quotas) clone() quotas { return maps.Clone(q) }

func (q quotas) govern(namespace string) bool { return len(q[namespace]) > 0 }

// charge deducts the shards' pods, unless a quota does not allow them all.
func (q quotas) charge(candidate Candidate, shards []v1alpha1.Shard) *Wait {
	used := usage(candidate.Profile, shards)
	if wait := checkQuotas(q.over(candidate), used); wait != nil {
		return wait
	}
	q.deduct(candidate, used)
	return nil
}

// leastUsage is the least that any plan would use: one pod for each gap.
func leastUsage(r *request) corev1.ResourceList {
	shards := make([]v1alpha1.Shard, len(r.gaps))
	for i, gap := range r.gaps {
		shards[i].CPU = shard.Quantity(corev1.ResourceCPU, gap.cpu)
		if r.Task.Spec.Memory != nil {
			shards[i].Memory = new(shard.Quantity(corev1.ResourceMemory, gap.memory))
		}
	}
	return usage(r.Profile, shards)
}

// over returns the quotas that count the candidate's pods.
func (q quotas) over(candidate Candidate) []quota {
	return slices.DeleteFunc(slices.Clone(q[candidate.Task.Namespace]), func(one quota) bool { return !inScope(one.source, candidate.Profile.admitted) })
}

func checkQuotas(quotas []quota, used corev1.ResourceList) *Wait {
	for _, quota := range quotas {
		if name := firstExcess(used, quota.left); name != "" {
			needed, left, hard := used[name], quota.left[name], quota.source.Spec.Hard[name]
			if left.Sign() < 0 {
				left = resource.Quantity{}
			}
			return waitf(v1alpha1.ReasonQuotaExceeded, "needs %s of %s; ResourceQuota %q has %s of %s left: wait for pods in the namespace to end, or raise the quota",
				&needed, name, quota.source.Name, &left, &hard)
		}
	}
	return nil
}

// firstExcess names a resource of which more is used than left, or is empty.
func firstExcess(used, left corev1.ResourceList) corev1.ResourceName {
	for _, name := range slices.Sorted(maps.Keys(left)) {
		if needed := used[name]; !needed.IsZero() && needed.Cmp(left[name]) > 0 {
			return name
		}
	}
	return ""
}

func (q quotas) deduct(candidate Candidate, used corev1.ResourceList) {
	inNamespace := slices.Clone(q[candidate.Task.Namespace])
	for i, quota := range inNamespace {
		if inScope(quota.source, candidate.Profile.admitted) {
			inNamespace[i].left = minus(quota.left, used)
		}
	}
	q[candidate.Task.Namespace] = inNamespace
}

func minus(have, used corev1.ResourceList) corev1.ResourceList {
	left := have.DeepCopy()
	for name, amount := range left {
		amount.Sub(used[name])
		left[name] = amount
	}
	return left
}

// usage is what the shards' pods count for, under every name that a quota may use.
func usage(profile *Profile, shards []v1alpha1.Shard) corev1.ResourceList {
	used := corev1.ResourceList{}
	for _, s := range shards {
		pod := profile.podFor(s)
		countPod(used, capacity.Footprint(pod), helpers.PodLimits(pod, helpers.PodResourcesOptions{}))
	}
	return used
}

func countPod(used corev1.ResourceList, requests capacity.Resources, limits corev1.ResourceList) {
	count := func(name corev1.ResourceName, amount resource.Quantity) {
		total := used[name]
		total.Add(amount)
		used[name] = total
	}
	for name, amount := range requests.All() {
		count(corev1.DefaultResourceRequestsPrefix+name, shard.Quantity(name, amount))
		// Under its bare name, an extended resource is not limited.
		if !strings.Contains(string(name), "/") {
			count(name, shard.Quantity(name, amount))
		}
	}
	for name, amount := range limits {
		count("limits."+name, amount)
	}
	used["count/pods"] = used[corev1.ResourcePods]
}
