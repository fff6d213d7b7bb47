package autoscaler

import (
	"fmt"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Explain returns the reason to show for a task that needs a plan, given its request. It may be nil.
func Explain(task *v1alpha1.SplittableTask, observed Observed, options Options) *taskstatus.Wait {
	wait, request := observed.Wait, task.Status.ScaleUp
	if task.ScalingUp() {
		bound, _ := Split(task, observed.Pods)
		explained := taskstatus.Waitf(v1alpha1.ReasonScalingUp,
			"asks the autoscaler for nodes with %s, until %s at the latest; %d of them have a node",
			describe(task, shardsOf(request.Placeholders)),
			request.Since.Add(options.Timeout).UTC().Format(time.RFC3339), len(bound))
		// No node helps a task whose claim is missing, so that must not be hidden.
		if wait != nil && wait.Reason == v1alpha1.ReasonUnmetConstraints {
			explained.Message += "; " + wait.Message
		}
		return explained
	}
	if wait != nil && wait.Reason == v1alpha1.ReasonScalingUp {
		wait = nil // It is from before the request ended.
	}
	next := nextRequestAt(task, observed.Now)
	if next.IsZero() || !options.wanted(task, observed.Now) || wait != nil && !aboutRoom(wait) {
		return wait
	}
	failed := &taskstatus.Wait{
		Reason:  v1alpha1.ReasonScaleUpFailed,
		Message: fmt.Sprintf("%s; the next request follows at %s", request.Failure, next.UTC().Format(time.RFC3339)),
	}
	if wait != nil {
		failed.Message += "; " + wait.Message
	}
	return failed
}

// aboutRoom includes quotas, which count the placeholders for a moment after a request has failed.
func aboutRoom(wait *taskstatus.Wait) bool {
	return wait.LacksRoom() || wait.Reason == v1alpha1.ReasonNoEligibleNodes || wait.Reason == v1alpha1.ReasonQuotaExceeded
}
