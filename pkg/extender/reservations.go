package extender

import (
	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// Reservations returns one reservation for each shard in the task's status that
// holds room. Running shards are included: their pods mask them, and the room
// stays counted if the watch of pods lags behind that of tasks.
func Reservations(task *v1alpha1.SplittableTask) []capacity.Reservation {
	plan := task.Status.Plan
	var priority int32
	if plan != nil {
		priority = plan.Priority
	}
	var reservations []capacity.Reservation
	for _, shard := range task.Status.Shards {
		if !shard.Phase.HoldsRoom() || shard.Node == "" {
			continue
		}
		requests := capacity.FromList(plan.Requests(shard))
		requests.Pods = 1
		reservations = append(reservations, capacity.Reservation{
			Namespace: task.Namespace,
			Pod:       shard.Pod,
			PodUID:    shard.PodUID,
			Node:      shard.Node,
			Requests:  requests,
			Priority:  priority,
		})
	}
	return reservations
}
