package reconciler

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/constraints/gate"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	// affinityPatience is how long after its plan a shard waits for the pods that
	// its affinity needs. If they do not come, the scheduler's refusal ends the plan.
	affinityPatience = 30 * time.Second
	// A closed gate is looked at again after a quarter of the plan's age, within these bounds.
	firstGateDelay, maxGateDelay = 50 * time.Millisecond, 2 * time.Second
)

// withoutEarlyUngating drops the lifting of a gate if the scheduler would refuse
// the shard now, but not once other planned pods are bound.
func (r *reconcileState) withoutEarlyUngating(due []lifecycle.PodActions, now time.Time) []lifecycle.PodActions {
	var shards []gate.Shard
	for _, ofPod := range due {
		if !slices.Contains(ofPod.Actions, lifecycle.Ungate) {
			continue
		}
		if pod := r.Cache.Constraints.UnboundShard(ofPod.Pod.UID); pod != nil && gate.MayWait(pod) {
			shards = append(shards, gate.Shard{Pod: pod})
		}
	}
	if len(shards) == 0 || r.task.Status.Plan == nil {
		return due
	}
	nodes := map[types.UID]string{}
	for _, one := range r.task.Status.Shards {
		nodes[one.PodUID] = one.Node
	}
	for i := range shards {
		shards[i].Node = nodes[shards[i].Pod.UID]
	}
	age := now.Sub(r.task.Status.Plan.Time.Time)
	snapshot := r.Cache.Constraints.Snapshot()
	closed := r.gates.Closed(shards, &snapshot, r.Cache.Ledger.Snapshot, age < affinityPatience)
	if len(closed) > 0 {
		r.lookForPodsAt = taskstatus.Earliest(r.lookForPodsAt, now.Add(min(max(age/4, firstGateDelay), maxGateDelay)))
	}
	return slices.DeleteFunc(due, func(ofPod lifecycle.PodActions) bool { return closed.Has(ofPod.Pod.UID) })
}
