package scheduling

import (
	"context"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
)

// lowThenHigh has a full quota of 8 cores and two tasks of 8. The one of low
// priority has a profile. The quota has refused the dry run of the other.
func lowThenHigh(t *testing.T, edits ...edit) *fixture {
	t.Helper()
	f := newFixture(t, 32)
	f.setQuota(4, 8)
	f.create("low", 8)
	f.finishDryRuns()
	f.setQuota(8, 8)
	f.create("high", 8, append(edits, urgent)...)
	f.finishDryRuns()
	f.expectPass()
	if wait := f.Queue.ReasonToWait(f.tasks["high"]); wait == nil || wait.Reason != v1alpha1.ReasonQuotaExceeded {
		t.Fatalf("the refused task waits because of %v", wait)
	}
	return f
}

func TestAFullQuotaDoesNotInvertPriority(t *testing.T) {
	for name, free := range map[string]func(*fixture){
		"a pass comes before the dry run": func(f *fixture) {
			f.setQuota(0, 8)
			f.expectPass()
		},
		"the quota frees during a pass": func(f *fixture) {
			f.during(func(planner.Input, []planner.Decision) { f.setQuota(0, 8) })
			f.expectPass()
			f.expectPass()
		},
		"the quota frees in two steps": func(f *fixture) {
			f.setQuota(4, 8)
			f.finishDryRuns()
			f.expectPass()
			f.setQuota(0, 8)
			f.expectPass()
		},
		"the second step comes during the dry run": func(f *fixture) {
			f.setQuota(4, 8)
			due, _ := f.Queue.DryRuns()
			refusal := f.profiler.Profile(f.t.Context(), due[0].Task)
			f.setQuota(0, 8)
			f.record(due[0], refusal)
			f.expectPass()
		},
		"admission learns of the change after the cache": func(f *fixture) {
			f.setQuota(0, 8)
			f.quotaLeft["team"] = 0
			for range 3 {
				f.finishDryRuns()
				f.expectPass()
				f.clock.Step(500 * time.Millisecond)
			}
			f.quotaLeft["team"] = 8000
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := lowThenHigh(t, inOnePiece)
			free(f)
			f.finishDryRuns()
			f.expectPass("high")
		})
	}
}

func TestAPriorityThatOnlyAWebhookGivesSurvivesAFullQuota(t *testing.T) {
	f := lowThenHigh(t)
	f.profiler.DryRun = func(ctx context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
		pod.Spec.PriorityClassName = "system-node-critical"
		return f.admit(ctx, pod)
	}
	f.Cache.DeleteTask(f.tasks["high"])
	f.create("raised", 8)
	f.finishDryRuns()
	f.setQuota(0, 8)
	f.expectPass()
	f.finishDryRuns()
	f.expectPass("raised")
}

func TestWaitingForAQuotasDryRunsStopsNoOtherNamespace(t *testing.T) {
	f := lowThenHigh(t)
	f.create("neighbour", 8, elsewhere)
	f.finishDryRuns()
	f.setQuota(0, 8)
	f.expectPass("neighbour")
}

func TestATaskThatOnlySeemsToFitItsQuotaDelaysOthersBriefly(t *testing.T) {
	for name, answers := range map[string]bool{"its dry runs are refused": true, "its dry run hangs": false} {
		t.Run(name, func(t *testing.T) {
			f := lowThenHigh(t)
			f.setQuota(0, 8)
			f.quotaLeft["team"] = 0
			if answers {
				f.finishDryRuns()
			}
			f.expectPass()
			f.clock.Step(time.Second)
			// Further changes to the quota must not prolong the wait.
			f.setQuota(0, 9)
			next := f.expectPass()
			if next.IsZero() || next.Sub(f.clock.Now()) > 2*time.Second {
				t.Fatalf("the next pass is due at %v", next)
			}
			f.clock.SetTime(next)
			f.expectPass("low")
		})
	}
}

func TestSmallTasksCannotKeepAQuotaFromOneWhoseDryRunItRefuses(t *testing.T) {
	f := newFixture(t, 32)
	f.setQuota(0, 8)
	f.create("running", 4)
	f.finishDryRuns()
	f.expectPass("running")
	f.setQuota(4, 8)
	f.store("running", running)
	f.create("large", 8, inOnePiece)
	f.finishDryRuns()
	f.store("large")
	f.create("early", 2)
	f.finishDryRuns()
	f.expectPass("early")
	f.Cache.DeleteTask(f.tasks["early"])

	f.clock.Step(starvationWait)
	f.create("late", 2)
	f.finishDryRuns()
	f.expectPass()
	f.Cache.DeleteTask(f.tasks["running"])
	f.setQuota(0, 8)
	f.finishDryRuns()
	f.expectPass("large")
}

func TestANewLeaderCountsThePlannedPodsThatAreNotCreatedYet(t *testing.T) {
	old := newFixture(t, 32)
	old.profiler.DryRun = func(ctx context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
		pod.Spec.Overhead = corev1.ResourceList{"cpu": cores(1)} // As a webhook's sidecar would.
		return old.admit(ctx, pod)
	}
	old.create("planned", 4)
	old.finishDryRuns()
	old.expectPass("planned")
	old.store("planned")

	f := newFixture(t, 32)
	f.setQuota(0, 8)
	f.Cache.SetTask(old.tasks["planned"])
	f.create("too-large", 4)
	f.create("fitting", 3)
	f.finishDryRuns()
	f.expectPass("fitting")
}

func TestShardsCountWhenTheQuotaControllerHasDroppedThem(t *testing.T) {
	f := newFixture(t, 32)
	f.setQuota(0, 8)
	f.create("first", 6)
	f.finishDryRuns()
	f.expectPass("first")
	f.store("first", running)

	f.create("too-large", 3)
	f.create("fitting", 2)
	f.finishDryRuns()
	f.expectPass("fitting")
}
