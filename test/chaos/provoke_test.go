package chaos

import (
	"context"
	"slices"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

const provokesLabel = "chaos.splittable.dev/provokes"

// provoke adds tasks that bring about a rare moment, unless the last such tasks are still at work.
// Where a step fails, the moment does not come, and the fault is tried again.
func (c *cluster) provoke(ctx context.Context, at moment) {
	if at != preempting && at != asking {
		return
	}
	label := map[moment]string{preempting: "preemption", asking: "scale-up"}[at]
	tasks, err := c.unfinishedTasks(ctx)
	if err != nil || slices.ContainsFunc(tasks, func(task v1alpha1.SplittableTask) bool { return task.Labels[provokesLabel] == label }) {
		return
	}
	add := func(cores int64, runFor time.Duration, edit func(*v1alpha1.SplittableTaskSpec)) *v1alpha1.SplittableTask {
		task := c.newTask(cores, runFor)
		task.Labels[provokesLabel] = label
		edit(&task.Spec)
		_ = c.create(ctx, task)
		return task
	}
	if at == asking {
		add(4, 100*time.Millisecond, func(spec *v1alpha1.SplittableTaskSpec) { withScaleUp(dice{}, spec) })
		return
	}
	// The main pool has 47 cores beside the residents.
	victim := add(12, 3*time.Second, func(spec *v1alpha1.SplittableTaskSpec) { spec.Template.Spec.PriorityClassName = patient })
	within(ctx, aimPatience, func() bool {
		return c.Objects.Get(ctx, client.ObjectKeyFromObject(victim), victim) == nil && len(victim.Status.Shards) > 0
	})
	add(36, 100*time.Millisecond, func(spec *v1alpha1.SplittableTaskSpec) { spec.Template.Spec.PriorityClassName = high })
}

func scalesUp(task v1alpha1.SplittableTask) bool { return task.Spec.ScaleUp != nil }
