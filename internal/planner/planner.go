// Package planner decides which waiting tasks get a plan, and on which nodes. A
// snapshot of the cluster and the tasks go in; plans and reasons to wait come
// out. It does no I/O.
package planner

import (
	"cmp"
	"context"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// Candidate is a task together with what its shards cost.
type Candidate struct {
	Task    *v1alpha1.SplittableTask
	Profile *podcost.Profile
}

// Input is all that a planning pass looks at.
type Input struct {
	Nodes []capacity.NodeRoom
	// Terminating lists the pods that are leaving their nodes, except shards that a plan still has.
	Terminating []*capacity.Pod
	// Waiting lists the tasks that need a plan, oldest first.
	Waiting []Candidate
	// Tasks lists every task that has shards on nodes. It may list others too.
	Tasks  []*v1alpha1.SplittableTask
	Quotas []corev1.ResourceQuota
	// Constraints is the pods, namespaces and volumes that constraints are judged against.
	Constraints constraints.Snapshot
	// Uncharged lists the planned tasks with pods still to be created, which the
	// quotas do not count yet.
	Uncharged []Candidate
	Strategy  placement.Strategy
	Now       time.Time
	// StarvationWait is how long a task waits before later ones must leave it
	// the capacity that it needs. Zero means for ever.
	StarvationWait time.Duration
	// MaxWait is how long a task waits for a better cut, unless its spec says
	// otherwise. Zero means not at all.
	MaxWait time.Duration
}

// Plan runs one pass: it admits tasks by priority, then age, and places the
// admitted ones together. It returns one decision for each waiting task, in the
// order of in.Waiting. The only error is the context's.
func Plan(ctx context.Context, in Input) ([]Decision, error) {
	in.Strategy = cmp.Or(in.Strategy, placement.Auto)
	decisions := make([]Decision, len(in.Waiting))
	for i, candidate := range in.Waiting {
		decisions[i].basis = basisOf(candidate.Task)
	}
	pass := newPass(in)
	for _, i := range QueueOrder(in.Waiting) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		pass.consider(ctx, in.Waiting[i], &decisions[i])
	}
	pass.reconsiderForAffinity(ctx)
	pass.closeBatch(ctx)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return decisions, nil
}

// QueueOrder returns the positions of the waiting tasks, highest priority first and then oldest.
func QueueOrder(waiting []Candidate) []int {
	order := make([]int, len(waiting))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(waiting[b].Profile.Priority, waiting[a].Profile.Priority)
	})
	return order
}
