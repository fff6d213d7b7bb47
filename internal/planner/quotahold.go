package planner

import (
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// quotaHolds keeps a part of each quota for the first task that starves under it.
type quotaHolds struct {
	holders []*v1alpha1.SplittableTask
	kept    map[*corev1.ResourceQuota]corev1.ResourceList
	// ofTasks caches takenByTasks.
	ofTasks map[*corev1.ResourceQuota]corev1.ResourceList
}

func newQuotaHolds(holders []*v1alpha1.SplittableTask) quotaHolds {
	return quotaHolds{holders, map[*corev1.ResourceQuota]corev1.ResourceList{}, map[*corev1.ResourceQuota]corev1.ResourceList{}}
}

// check says why a task may not have what its quotas have left.
func (h quotaHolds) check(quotas []quota, needed corev1.ResourceList) *Wait {
	for _, quota := range quotas {
		if kept := h.kept[quota.source]; kept != nil {
			if name := firstExcess(needed, minus(quota.left, kept)); name != "" {
				return waitf(v1alpha1.ReasonQuotaExceeded, "needs %s of %s; what ResourceQuota %q has left is kept for a task that is ahead in the queue and has waited long: wait, or raise the quota",
					new(needed[name]), name, quota.source.Name)
			}
		}
	}
	return nil
}

// wouldHelp reports whether some quota is not kept for another task yet, and all
// will allow this one once today's tasks have ended. Other pods may never end.
func (h quotaHolds) wouldHelp(quotas []quota, needed corev1.ResourceList) bool {
	anyUnkept := false
	for _, quota := range quotas {
		if firstExcess(minus(needed, h.takenByTasks(quota.source)), quota.left) != "" || firstExcess(needed, quota.source.Spec.Hard) != "" {
			return false
		}
		anyUnkept = anyUnkept || h.kept[quota.source] == nil
	}
	return anyUnkept
}

func (h quotaHolds) keep(quotas []quota, needed corev1.ResourceList) {
	for _, quota := range quotas {
		if h.kept[quota.source] == nil {
			h.kept[quota.source] = needed
		}
	}
}

// takenByTasks is the least that shards take of a quota. Status does not record
// their limits, which are at least their requests.
func (h quotaHolds) takenByTasks(source *corev1.ResourceQuota) corev1.ResourceList {
	if taken, known := h.ofTasks[source]; known {
		return taken
	}
	taken := corev1.ResourceList{}
	for _, task := range h.holders {
		if task.Namespace != source.Namespace || !inScope(source, &corev1.Pod{Spec: task.Spec.Template.Spec}) {
			continue
		}
		for _, s := range task.Status.Shards {
			if s.Phase.HoldsRoom() {
				requests := task.Status.Plan.Requests(s)
				countPod(taken, capacity.FromList(requests).Plus(capacity.Resources{Pods: 1}), requests)
			}
		}
	}
	h.ofTasks[source] = taken
	return taken
}
