package planner

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Decision is the planner's answer for one task: either Wait, or Shards and Plan.
type Decision struct {
	Wait *taskstatus.Wait
	// Shards lists only those that this decision places. Each replaces the
	// Waiting shard of its index, or extends the list.
	Shards []v1alpha1.Shard
	Plan   *v1alpha1.Plan
	// Victims are the tasks that must stop before the plan's pods are created.
	Victims []v1alpha1.Victim
	// ReplacesPlaceholders is true if the plan uses the room and the quota that the task's placeholders have.
	ReplacesPlaceholders bool
	// Quality is set if Plan is the task's first.
	Quality *CutQuality
	// ReconsiderAt is when the clock alone may change a decision to wait. It is
	// zero if only a change in the cluster can.
	ReconsiderAt time.Time

	basis basis
}

// basis is what must stay as it was in the task for a decision to apply.
type basis struct {
	generation         int64
	attempts, failures int32
	shards             int
	retryAfter         int64
	kueue              taskstatus.KueueTerms
}

func basisOf(task *v1alpha1.SplittableTask) basis {
	status := &task.Status
	b := basis{
		generation: task.Generation, attempts: status.Attempts, failures: status.Failures, shards: len(status.Shards),
	}
	b.kueue = taskstatus.KueueTermsOf(task)
	if status.RetryAfter != nil {
		b.retryAfter = status.RetryAfter.Unix()
	}
	return b
}

// Waits returns the decision that the task waits.
func Waits(task *v1alpha1.SplittableTask, wait *taskstatus.Wait) Decision {
	return Decision{Wait: wait, basis: basisOf(task)}
}

// Postponed reports whether the decision is left to the next pass. [Plan] never does that.
func (d Decision) Postponed() bool { return d.Wait == nil && d.Plan == nil }

// AppliesTo reports whether the decision is still right for a later version of
// its task. It is not once a plan was applied, the spec was edited, or a setback
// put planning off or ruled out one of the plan's nodes.
func (d Decision) AppliesTo(task *v1alpha1.SplittableTask) bool {
	return d.basis == basisOf(task) && taskstatus.NeedsPlan(task) && !taskstatus.AwaitsKueue(task) &&
		!d.usesAvoidedNode(task)
}

func (d Decision) usesAvoidedNode(task *v1alpha1.SplittableTask) bool {
	if d.Plan == nil {
		return false
	}
	avoided := sets.New[string]()
	for _, node := range task.Status.AvoidedNodes {
		if node.Until.After(d.Plan.Time.Time) {
			avoided.Insert(node.Name)
		}
	}
	return slices.ContainsFunc(d.Shards, func(shard v1alpha1.Shard) bool { return avoided.Has(shard.Node) })
}

// Apply writes the decision into the task's status.
func (d Decision) Apply(task *v1alpha1.SplittableTask, now time.Time) {
	if d.Wait != nil {
		taskstatus.SetCondition(task, v1alpha1.ConditionPlanned, false, d.Wait.Reason, d.Wait.Message, now)
		if d.Wait.Reason == v1alpha1.ReasonWaitingForBetterCut {
			d.recordCutWait(&task.Status)
		}
	} else {
		d.applyPlan(task, now)
	}
	taskstatus.Summarize(task, now)
}

// recordCutWait never moves the start of a wait that is stored already.
func (d Decision) recordCutWait(status *v1alpha1.SplittableTaskStatus) {
	wait := d.Wait.BetterCut
	if stored := status.BetterCutWait; stored != nil {
		wait.Since, wait.Starved = stored.Since, wait.Starved || stored.Starved
	}
	status.BetterCutWait = &wait
}

func (d Decision) applyPlan(task *v1alpha1.SplittableTask, now time.Time) {
	status := &task.Status
	if taskstatus.Count(task).OnNodes() == 0 {
		status.StartingSince = taskstatus.Time(now)
	}
	status.Shards = slices.Grow(slices.Clone(status.Shards), len(d.Shards))
	for _, shard := range d.Shards {
		if int(shard.Index) < len(status.Shards) {
			status.Shards[shard.Index] = *shard.DeepCopy()
		} else {
			status.Shards = append(status.Shards, *shard.DeepCopy())
		}
	}
	status.Plan, status.RetryAfter = d.Plan.DeepCopy(), nil
	status.Victims = slices.Concat(status.Victims, d.Victims)
	status.Attempts++
	if taskstatus.Count(task)[v1alpha1.ShardWaiting] == 0 {
		taskstatus.MarkPlanned(task, now)
	}
}
