package extender

import (
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// Reservations returns one reservation for each shard in the task's status that
// is on a node. Running shards are included: their pods mask the reservations, and
// the capacity stays counted if the watch of pods lags behind that of tasks.
func Reservations(task *v1alpha1.SplittableTask) []capacity.Reservation {
	var plan v1alpha1.Plan
	if task.Status.Plan != nil {
		plan = *task.Status.Plan
	}
	// Extended resources are the same for every shard, and may be many, so the
	// shards share one map of them.
	extended := capacity.FromList(plan.Requests(v1alpha1.Shard{})).Scalars
	common := plan
	common.PerShard, common.Floor = without(plan.PerShard, extended), without(plan.Floor, extended)

	var reservations []capacity.Reservation
	for _, shard := range task.Status.Shards {
		if !shard.Phase.HoldsRoom() || shard.Node == "" {
			continue
		}
		requests := capacity.FromList(common.Requests(shard))
		if requests.Scalars == nil {
			requests.Scalars = extended
		} else {
			// The shard's own share has an extended resource.
			requests = capacity.FromList(plan.Requests(shard))
		}
		requests.Pods = 1
		reservations = append(reservations, capacity.Reservation{
			Namespace: task.Namespace,
			Pod:       shard.Pod,
			PodUID:    shard.PodUID,
			Node:      shard.Node,
			Requests:  requests,
			Priority:  plan.Priority,
		})
	}
	return reservations
}

func without(list corev1.ResourceList, names map[corev1.ResourceName]int64) corev1.ResourceList {
	rest := corev1.ResourceList{}
	for name, amount := range list {
		if names[name] == 0 {
			rest[name] = amount
		}
	}
	return rest
}
