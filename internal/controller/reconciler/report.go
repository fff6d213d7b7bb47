package reconciler

import (
	"context"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
)

// report records a status write in events, logs and metrics.
func (r *reconcileState) report(
	ctx context.Context, before *v1alpha1.SplittableTask, outcome lifecycle.Outcome, planned bool,
) {
	for _, condition := range r.task.Status.Conditions {
		setback := condition.Type == v1alpha1.ConditionPlanned && len(outcome.Replans) > 0
		if kind, noteworthy := eventKind(condition); noteworthy && (setback || transitioned(before, condition)) {
			r.Clients.Events.Eventf(r.task, nil, kind, condition.Reason, condition.Type, "%s", condition.Message)
			log.FromContext(ctx).Info("Task changed",
				"phase", r.task.Status.Phase, "reason", condition.Reason, "message", condition.Message)
		}
	}
	for _, cause := range outcome.Replans {
		r.Metrics.Replans.WithLabelValues(string(cause)).Inc()
	}
	r.Metrics.Preemptions.Add(float64(r.task.Status.Preemptions - before.Status.Preemptions))
	if planned {
		plan := r.task.Status.Plan
		r.progress.plannedAt = time.Now()
		if waited, known := r.Queue.TakeWaitTime(r.task); known {
			r.Metrics.PlanWait.Observe(waited.Seconds())
		}
		r.Metrics.Shards.Observe(float64(r.task.Status.ShardCount))
		r.Metrics.ExcessShards.Observe(float64(plan.MaxShards - plan.LowerBound))
		if decision, isDecision := r.proposal.(planner.Decision); isDecision && decision.Quality != nil {
			r.reportQuality(*decision.Quality)
		}
	}
}

func (r *reconcileState) reportQuality(quality planner.CutQuality) {
	r.Metrics.ShardsToBound.Observe(float64(r.task.Status.ShardCount) / float64(quality.FewestShards))
	if r.task.Status.BetterCutWait == nil {
		return
	}
	outcome := "Improved"
	if quality.Expired {
		outcome = "Expired"
	}
	r.Metrics.BetterCutWait.WithLabelValues(outcome).Observe(quality.Waited.Seconds())
}

func transitioned(before *v1alpha1.SplittableTask, condition metav1.Condition) bool {
	earlier := meta.FindStatusCondition(before.Status.Conditions, condition.Type)
	return earlier == nil || earlier.Status != condition.Status || earlier.Reason != condition.Reason
}

// eventKind leaves out the conditions that only repeat another.
func eventKind(condition metav1.Condition) (kind string, noteworthy bool) {
	unplanned := condition.Type == v1alpha1.ConditionPlanned && condition.Status == metav1.ConditionFalse
	switch {
	case condition.Reason == v1alpha1.ReasonShardsNotRunning, condition.Type == v1alpha1.ConditionFailed,
		condition.Type == v1alpha1.ConditionEvicted,
		unplanned && (condition.Reason == v1alpha1.ReasonSuspended || condition.Reason == v1alpha1.ReasonResumed):
		return "", false
	case condition.Type == v1alpha1.ConditionAdmitted:
		return corev1.EventTypeNormal, condition.Status == metav1.ConditionTrue
	case condition.Reason == v1alpha1.ReasonWaitingForKueue, condition.Reason == v1alpha1.ReasonAdmittedByKueue:
		return corev1.EventTypeNormal, condition.Reason == v1alpha1.ReasonWaitingForKueue
	case condition.Reason == v1alpha1.ReasonQueued, condition.Reason == v1alpha1.ReasonWaitingForBetterCut,
		condition.Reason == v1alpha1.ReasonWaitingForVictims, condition.Reason == v1alpha1.ReasonScalingUp:
		return corev1.EventTypeNormal, true
	case unplanned, condition.Type == v1alpha1.ConditionFailureTarget, condition.Type == v1alpha1.ConditionStartBlocked:
		return corev1.EventTypeWarning, true
	}
	return corev1.EventTypeNormal, true
}

// measure updates the metrics that follow from the task's present state.
func (r *reconcileState) measure(observed lifecycle.Observed) {
	reason := ""
	if taskstatus.NeedsPlan(r.task) {
		if reason = r.task.Status.Reason; reason == "" {
			reason = "New"
		}
	}
	r.Metrics.SetWaiting(r.key.UID, reason, taskstatus.WaitingSince(r.task))

	if r.progress.plannedAt.IsZero() {
		return
	}
	unbound := func(one v1alpha1.Shard) bool {
		pod := observed.Pods[one.PodUID]
		return one.Phase == v1alpha1.ShardPending && (pod == nil || pod.Spec.NodeName == "")
	}
	if !meta.IsStatusConditionTrue(r.task.Status.Conditions, v1alpha1.ConditionPlanned) {
		r.progress.plannedAt = time.Time{}
	} else if !slices.ContainsFunc(r.task.Status.Shards, unbound) {
		r.Metrics.BindWait.Observe(time.Since(r.progress.plannedAt).Seconds())
		r.progress.plannedAt = time.Time{}
	}
}
