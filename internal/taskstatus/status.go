// Package taskstatus keeps the summary fields of a task's status in line with
// its shards and conditions. It does no I/O.
package taskstatus

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

// maxMessageBytes is the API server's limit for an event's note.
const maxMessageBytes = 1024

// Time is a moment as status stores it, in whole seconds.
func Time(moment time.Time) *metav1.Time {
	return &metav1.Time{Time: moment.Truncate(time.Second)}
}

// Clip shortens a message, which may quote others, to fit a condition or an event.
func Clip(message string) string { return ClipTo(message, maxMessageBytes) }

// ClipTo shortens a message to a number of bytes.
func ClipTo(message string, limit int) string {
	if len(message) <= limit {
		return message
	}
	const ellipsis = "..."
	return strings.ToValidUTF8(message[:limit-len(ellipsis)], "") + ellipsis
}

// SetCondition adds or updates one of the task's conditions.
func SetCondition(task *v1alpha1.SplittableTask, kind string, isTrue bool, reason, message string, now time.Time) {
	status := metav1.ConditionFalse
	if isTrue {
		status = metav1.ConditionTrue
	}
	meta.SetStatusCondition(&task.Status.Conditions, metav1.Condition{
		Type: kind, Status: status, Reason: reason, Message: Clip(message),
		ObservedGeneration: task.Generation, LastTransitionTime: *Time(now),
	})
}

// MarkPlanned says that every shard has a node.
func MarkPlanned(task *v1alpha1.SplittableTask, now time.Time) {
	meta.RemoveStatusCondition(&task.Status.Conditions, v1alpha1.ConditionEvicted)
	nodes := map[string]bool{}
	for _, shard := range task.Status.Shards {
		nodes[shard.Node] = true
	}
	SetCondition(task, v1alpha1.ConditionPlanned, true, v1alpha1.ReasonPlanned,
		fmt.Sprintf("%s in %s on %s%s", DescribeSize(task),
			Plural(len(task.Status.Shards), "shard"), Plural(len(nodes), "node"), describeDomains(task.Status.Plan)), now)
}

// Unplanned is the task's Planned condition if that is false, else nil.
func Unplanned(task *v1alpha1.SplittableTask) *metav1.Condition {
	planned := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionPlanned)
	if planned == nil || planned.Status != metav1.ConditionFalse {
		return nil
	}
	return planned
}

// Blocked is the task's StartBlocked condition, or nil.
func Blocked(task *v1alpha1.SplittableTask) *metav1.Condition {
	return meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionStartBlocked)
}

// Trouble is the condition that says why the task has failed, waits or cannot start, or nil.
func Trouble(task *v1alpha1.SplittableTask) *metav1.Condition {
	conditions := task.Status.Conditions
	if meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionComplete) {
		return nil
	}
	return cmp.Or(meta.FindStatusCondition(conditions, v1alpha1.ConditionFailed),
		meta.FindStatusCondition(conditions, v1alpha1.ConditionFailureTarget), Unplanned(task), Blocked(task))
}

// Tally counts shards by phase.
type Tally map[v1alpha1.ShardPhase]int

// Count tallies the task's shards.
func Count(task *v1alpha1.SplittableTask) Tally {
	tally := Tally{}
	for i := range task.Status.Shards {
		tally[task.Status.Shards[i].Phase]++
	}
	return tally
}

// OnNodes is the number of shards that have capacity reserved or allocated on a node.
func (t Tally) OnNodes() int {
	onNodes := 0
	for phase, count := range t {
		if phase.HoldsRoom() {
			onNodes += count
		}
	}
	return onNodes
}

// Summarize derives the phase, the reason and the other summary fields.
func Summarize(task *v1alpha1.SplittableTask, now time.Time) {
	status, tally := &task.Status, Count(task)
	status.ObservedGeneration = task.Generation
	status.ShardCount, status.Granted = int32(len(status.Shards)), nil
	if task.Spec.Flexible() && len(status.Shards) > 0 {
		status.Granted = new(task.CurrentSize())
	}
	status.Phase = phase(task, tally)
	status.Reason, status.Message = explain(task)
	status.SizeLocked = task.Finished() || tally.OnNodes() > 0
	if AwaitsKueue(task) && !task.Finished() {
		// As with a Job that Kueue suspends, the wait does not count towards activeDeadlineSeconds.
		status.StartTime = nil
	} else if status.StartTime == nil && !task.Spec.Suspend {
		status.StartTime = Time(now)
	}
	for i := range status.Conditions {
		status.Conditions[i].ObservedGeneration = task.Generation
	}
	switch {
	case status.Phase == v1alpha1.PhaseRunning:
		SetCondition(task, v1alpha1.ConditionRunning, true, v1alpha1.ReasonShardsRunning,
			fmt.Sprintf("%d running and %d succeeded of %s", tally[v1alpha1.ShardRunning], tally[v1alpha1.ShardSucceeded],
				Plural(len(status.Shards), "shard")), now)
	case meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionRunning):
		SetCondition(task, v1alpha1.ConditionRunning, false, v1alpha1.ReasonShardsNotRunning,
			"the task is no longer running", now)
	}
}

func explain(task *v1alpha1.SplittableTask) (reason, message string) {
	if trouble := Trouble(task); trouble != nil {
		return trouble.Reason, trouble.Message
	}
	if planned := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionPlanned); planned != nil {
		return "", planned.Message
	}
	return "", ""
}

func phase(task *v1alpha1.SplittableTask, tally Tally) v1alpha1.Phase {
	switch conditions := task.Status.Conditions; {
	case meta.FindStatusCondition(conditions, v1alpha1.ConditionFailed) != nil:
		return v1alpha1.PhaseFailed
	case meta.FindStatusCondition(conditions, v1alpha1.ConditionFailureTarget) != nil:
		return task.Status.Phase
	case meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionComplete):
		return v1alpha1.PhaseSucceeded
	case meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionSuspended):
		return v1alpha1.PhaseSuspended
	case tally[v1alpha1.ShardRunning] > 0 && task.Status.StartingSince == nil:
		return v1alpha1.PhaseRunning
	case tally[v1alpha1.ShardRunning]+tally[v1alpha1.ShardPending] > 0:
		return v1alpha1.PhaseStarting
	default:
		return v1alpha1.PhasePending
	}
}

// Cores writes millicores as a decimal number of cores.
func Cores(milli int64) string {
	return strconv.FormatFloat(float64(milli)/1000, 'f', -1, 64)
}

// Plural writes a count with its noun.
func Plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
