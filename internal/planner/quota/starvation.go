package quota

import (
	corev1 "k8s.io/api/core/v1"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// Kept is the part of each quota that is kept for the first task that starves under it.
type Kept struct {
	tasks   []*v1alpha1.SplittableTask
	amounts map[*corev1.ResourceQuota]corev1.ResourceList
	// usedByTasks caches the method of that name.
	usedByTasksCache map[*corev1.ResourceQuota]corev1.ResourceList
}

// NewKept keeps nothing yet. The tasks are those whose shards use quota now.
func NewKept(tasks []*v1alpha1.SplittableTask) *Kept {
	return &Kept{
		tasks:            tasks,
		amounts:          map[*corev1.ResourceQuota]corev1.ResourceList{},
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
			return taskstatus.Waitf(v1alpha1.ReasonQuotaExceeded,
				"needs %s of %s; what ResourceQuota %q has left is kept for a task that is ahead in the queue "+
					"and has waited long: wait, or raise the quota",
				new(usage[name]), name, one.source.Name)
		}
	}
	return nil
}

// Keep keeps the usage from later tasks, in each quota that keeps nothing yet.
// It does so only if every quota will allow the usage once the running tasks
// have ended. Other pods may never end, so their part does not count as coming back.
func (k *Kept) Keep(remaining Remaining, profile *podcost.Profile, usage corev1.ResourceList) {
	quotas := remaining.counting(profile)
	for _, one := range quotas {
		beyondReturned := quotav1.SubtractWithNonNegativeResult(usage, k.usedByTasks(one.source))
		if firstExcess(beyondReturned, one.left) != "" || firstExcess(usage, one.source.Spec.Hard) != "" {
			return
		}
	}
	for _, one := range quotas {
		if k.amounts[one.source] == nil {
			k.amounts[one.source] = usage
		}
	}
}

// usedByTasks is the least that shards use of a quota. Status does not record
// their limits, which are at least their requests.
func (k *Kept) usedByTasks(source *corev1.ResourceQuota) corev1.ResourceList {
	if used, cached := k.usedByTasksCache[source]; cached {
		return used
	}
	used := corev1.ResourceList{}
	for _, task := range k.tasks {
		if task.Namespace != source.Namespace || !inScope(source, &task.Spec.Template.Spec) {
			continue
		}
		for _, shard := range task.Status.Shards {
			if shard.Phase.HoldsRoom() {
				requests := task.Status.Plan.Requests(shard)
				used = quotav1.Add(used, PodUsage(capacity.FromList(requests), requests))
			}
		}
	}
	k.usedByTasksCache[source] = used
	return used
}
