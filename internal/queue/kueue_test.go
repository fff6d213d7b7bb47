package queue

import (
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

func isLabelled(task *v1alpha1.SplittableTask) {
	task.Labels = map[string]string{v1alpha1.KueueQueueLabel: "q"}
}

func awaitsKueue(task *v1alpha1.SplittableTask) {
	taskstatus.SetCondition(task, v1alpha1.ConditionAdmitted, false, v1alpha1.ReasonWaitingForKueue, "", start)
}

func isAdmitted(task *v1alpha1.SplittableTask) {
	taskstatus.SetCondition(task, v1alpha1.ConditionAdmitted, true, v1alpha1.ReasonAdmittedByKueue, "", start)
	task.Status.Kueue = &v1alpha1.KueueAdmission{WorkloadUID: "w", Pods: 1, PodsAtFullSize: 1}
}

func TestATaskJoinsPassesOnlyWithAProfileMadeAfterItsAdmission(t *testing.T) {
	options := defaults
	options.EntersKueue = func(task *v1alpha1.SplittableTask) bool { return len(task.Labels) > 0 && !task.UnderKueue() }
	l := newTimeline(t, options)
	l.arrive("queued", 1, 0, isLabelled)
	l.arrive("plain", 1, 0)
	l.profile("queued", "plain")
	l.expect(1000, "plain")
	l.arrive("queued", 1, 1000, isLabelled, awaitsKueue)
	l.expect(2000, "plain")
	if profile, _ := l.DryRunResult(l.tasks["queued"]); profile == nil {
		t.Error("there is no profile to make the Workload from")
	}

	l.arrive("queued", 1, 2000, isLabelled, isAdmitted)
	l.expect(2500, "plain")
	l.profile("queued")
	l.expect(3000, "queued", "plain")
}

func TestALabelledTasksFirstRefusalIsNotShown(t *testing.T) {
	l := newTimeline(t, defaults)
	gated := podcost.Result{Err: &taskstatus.Wait{Reason: v1alpha1.ReasonSchedulingGated}}
	l.arrive("queued", 1, 0, isLabelled)
	for i, wantShown := range []bool{false, true} {
		l.clock.SetTime(at(1000 * i))
		l.answer(gated, "queued")
		if _, refusal := l.DryRunResult(l.tasks["queued"]); (refusal != nil) != wantShown {
			t.Errorf("after dry run %d, the refusal is %v", i+1, refusal)
		}
	}
}

func TestNoWorkloadIsMadeFromAnEstimate(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("queued", 1, 0, isLabelled)
	l.answer(podcost.Result{Err: &taskstatus.Wait{Reason: v1alpha1.ReasonQuotaExceeded}, Estimate: &podcost.Profile{}}, "queued")
	if profile, refusal := l.ExactDryRunResult(l.tasks["queued"]); profile != nil || refusal == nil {
		t.Errorf("got the profile %v and the refusal %v", profile, refusal)
	}
}
