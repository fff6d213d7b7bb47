package quota

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"
	helpers "k8s.io/component-helpers/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// Kept is the part of each quota that is kept from later tasks: for the first
// task that starves under it, and for tasks that wait for a better cut.
type Kept struct {
	tasks []*v1alpha1.SplittableTask
	// atStart is what the quotas had left before the pass admitted any task.
	atStart Remaining
	amounts map[*corev1.ResourceQuota]corev1.ResourceList
	// starving marks the quotas that keep something for a starving task.
	starving map[*corev1.ResourceQuota]bool
	// usedByTasks caches the method of that name.
	usedByTasksCache map[*corev1.ResourceQuota]corev1.ResourceList
}

// NewKept keeps nothing yet. The tasks are those whose shards use quota now.
func NewKept(tasks []*v1alpha1.SplittableTask, atStart Remaining) *Kept {
	return &Kept{
		atStart:          atStart.Clone(),
		tasks:            tasks,
		amounts:          map[*corev1.ResourceQuota]corev1.ResourceList{},
		starving:         map[*corev1.ResourceQuota]bool{},
		usedByTasksCache: map[*corev1.ResourceQuota]corev1.ResourceList{},
	}
}

// Check says why the usage is not allowed, by the quotas themselves or by what
// is kept of them. It returns nil if it is allowed.
func (k *Kept) Check(remaining Remaining, profile *podcost.Profile, usage corev1.ResourceList) *taskstatus.Wait {
	if wait := remaining.Check(profile, usage); wait != nil {
		return wait
	}
	for _, one := range remaining.counting(profile) {
		if name := firstExcess(usage, subtract(one.left, k.amounts[one.source])); name != "" {
			why := "waits for a better cut"
			if k.starving[one.source] {
				why = "has waited long"
			}
			return taskstatus.Waitf(v1alpha1.ReasonQuotaExceeded,
				"needs %s of %s; what ResourceQuota %q has left is kept for a task that is ahead in the queue "+
					"and %s: wait, or raise the quota",
				new(usage[name]), name, one.source.Name, why)
		}
	}
	return nil
}

// Encroached reports whether a quota of the profile's pods has less left than is kept of it.
func (k *Kept) Encroached(remaining Remaining, profile *podcost.Profile) bool {
	return slices.ContainsFunc(remaining.counting(profile), func(one quota) bool {
		return firstExcess(k.amounts[one.source], one.left) != ""
	})
}

// KeepForStarving keeps the usage, in each quota that has no starving task yet.
// It does so only if every quota will allow the usage once the running tasks
// have ended. Other pods may never end, so their part does not count as coming back.
func (k *Kept) KeepForStarving(profile *podcost.Profile, usage corev1.ResourceList) {
	// What this pass gave to earlier tasks will come back too.
	quotas := k.atStart.counting(profile)
	for _, one := range quotas {
		beyondReturned := quotav1.SubtractWithNonNegativeResult(usage, k.usedByTasks(one.source, profile))
		if firstExcess(beyondReturned, one.left) != "" || firstExcess(usage, one.source.Spec.Hard) != "" {
			return
		}
	}
	for _, one := range quotas {
		if !k.starving[one.source] {
			k.amounts[one.source], k.starving[one.source] = quotav1.Add(k.amounts[one.source], usage), true
		}
	}
}

// KeepForBetterCut keeps a usage that the quotas allow now from later tasks.
func (k *Kept) KeepForBetterCut(remaining Remaining, profile *podcost.Profile, usage corev1.ResourceList) {
	for _, one := range remaining.counting(profile) {
		k.amounts[one.source] = quotav1.Add(k.amounts[one.source], usage)
	}
}

// usedByTasks estimates what shards use of a quota. Status records their requests.
// Their limits and priority class follow from their templates, and from what
// admission made of the pod of a waiting task in the same namespace.
func (k *Kept) usedByTasks(source *corev1.ResourceQuota, waiting *podcost.Profile) corev1.ResourceList {
	if used, cached := k.usedByTasksCache[source]; cached {
		return used
	}
	used := corev1.ResourceList{}
	for _, task := range k.tasks {
		if task.Namespace != source.Namespace || len(task.Status.Shards) == 0 {
			continue
		}
		profile := waiting.EstimateFor(task)
		if !inScope(source, &profile.Pod.Spec) {
			continue
		}
		for _, shard := range task.Status.Shards {
			if shard.Phase.HoldsRoom() {
				requests := task.Status.Plan.Requests(shard)
				limits := helpers.PodLimits(profile.ResourcesOnly(shard), helpers.PodResourcesOptions{})
				used = quotav1.Add(used, PodUsage(capacity.FromList(requests), quotav1.Max(requests, limits)))
			}
		}
	}
	k.usedByTasksCache[source] = used
	return used
}
