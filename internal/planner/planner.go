// Package planner decides which waiting tasks get room, and where. A snapshot
// and the tasks go in; plans and reasons to wait come out. It does no I/O.
package planner

import (
	"cmp"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// Candidate is a task together with what its shards cost.
type Candidate struct {
	Task    *v1alpha1.SplittableTask
	Profile *Profile
}

// Input is all that a planning pass looks at.
type Input struct {
	Nodes []capacity.NodeRoom
	// Waiting holds the tasks that need room, oldest first.
	Waiting []Candidate
	Quotas  []corev1.ResourceQuota
	// Uncharged holds planned tasks with pods still to be created, which the
	// quotas do not count yet.
	Uncharged []Candidate
	// Holders holds the tasks whose shards will give quota back, and may hold others.
	Holders  []*v1alpha1.SplittableTask
	Strategy placement.Strategy
	Now      time.Time
	// StarvationWait is how long a task waits before later ones must leave it
	// the room it needs. Zero means for ever.
	StarvationWait time.Duration
}

// NeedsRoom reports whether the task, or a part of it, waits for a plan.
func NeedsRoom(task *v1alpha1.SplittableTask) bool {
	if task.Spec.Suspend || task.Finished() || task.Status.Restarting || task.DeletionTimestamp != nil {
		return false
	}
	return len(task.Status.Shards) == 0 ||
		slices.ContainsFunc(task.Status.Shards, func(s v1alpha1.Shard) bool { return s.Phase == v1alpha1.ShardWaiting })
}

// Plan admits tasks by priority, then age, and places the admitted ones
// together. It returns one decision for each waiting task, in their order.
func Plan(in Input) []Decision {
	in.Strategy = cmp.Or(in.Strategy, placement.Auto)
	decisions := make([]Decision, len(in.Waiting))
	order := make([]int, len(in.Waiting))
	for i, candidate := range in.Waiting {
		order[i], decisions[i].basis = i, basisOf(candidate.Task)
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(in.Waiting[b].Profile.priority, in.Waiting[a].Profile.priority)
	})
	pass := newPass(in)
	for _, i := range order {
		decisions[i].Wait = pass.consider(in.Waiting[i], &decisions[i])
	}
	pass.closeBatch()
	return decisions
}

// StarvesAt is when later tasks must start to leave a waiting task its room. It
// is zero if the task is not known to wait.
func StarvesAt(task *v1alpha1.SplittableTask, starvationWait time.Duration) time.Time {
	unplanned := taskstatus.Unplanned(task)
	if unplanned == nil || unplanned.Reason == v1alpha1.ReasonSuspended || starvationWait == 0 {
		return time.Time{}
	}
	since := unplanned.LastTransitionTime.Time
	// Time spent suspended is not time spent waiting.
	if resumed := task.Status.StartTime; resumed != nil && resumed.After(since) {
		since = resumed.Time
	}
	return since.Add(starvationWait)
}
