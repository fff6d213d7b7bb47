package planner

import (
	"fmt"
	"slices"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Wait says why a task gets no room now.
type Wait struct {
	Reason, Message string
}

func (w *Wait) Error() string { return w.Message }

func waitf(reason, format string, args ...any) *Wait {
	return &Wait{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// cores shortens the many messages that quote CPU.
var cores = taskstatus.Cores

// Decision is the planner's answer for one task: either Wait, or Shards and Plan.
type Decision struct {
	Wait *Wait
	// Shards holds only those that this decision places. Each replaces the
	// Waiting shard of its index, or extends the list.
	Shards []v1alpha1.Shard
	Plan   *v1alpha1.Plan

	basis basis
}

// basis is what must stay as it was for a decision to hold.
type basis struct {
	generation int64
	attempts   int32
	shards     int
}

func basisOf(task *v1alpha1.SplittableTask) basis {
	return basis{generation: task.Generation, attempts: task.Status.Attempts, shards: len(task.Status.Shards)}
}

// Holds reports whether the decision can still be applied to a later version
// of its task. It is false once a plan has been applied.
func (d Decision) Holds(task *v1alpha1.SplittableTask) bool {
	return d.basis == basisOf(task) && NeedsRoom(task)
}

// Apply writes the decision into the task's status.
func (d Decision) Apply(task *v1alpha1.SplittableTask, now time.Time) {
	if d.Wait != nil {
		taskstatus.SetCondition(task, v1alpha1.ConditionPlanned, false, d.Wait.Reason, d.Wait.Message, now)
	} else {
		d.applyPlan(task, now)
	}
	taskstatus.Summarize(task, now)
}

func (d Decision) applyPlan(task *v1alpha1.SplittableTask, now time.Time) {
	status := &task.Status
	if taskstatus.Count(task).Holding() == 0 {
		status.StartingSince = taskstatus.Time(now)
	}
	status.Shards = slices.Clone(status.Shards)
	for _, shard := range d.Shards {
		if int(shard.Index) < len(status.Shards) {
			status.Shards[shard.Index] = *shard.DeepCopy()
		} else {
			status.Shards = append(status.Shards, *shard.DeepCopy())
		}
	}
	status.Plan, status.RetryAfter = d.Plan.DeepCopy(), nil
	status.Attempts++
	if taskstatus.Count(task)[v1alpha1.ShardWaiting] == 0 {
		taskstatus.MarkPlanned(task, now)
	}
}
