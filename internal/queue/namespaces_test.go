package queue

import (
	"context"
	"slices"
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

func TestNoOtherNamespaceWaitsForASlowOne(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("slow/edited", 1, 0)
	l.profile("slow/edited")
	l.expect(250, "slow/edited")
	l.MarkSlow("slow")
	l.arrive("slow/new", 1, 1000)
	l.arrive("a", 1, 1000)
	l.profile("a")
	l.expect(1250, "slow/edited", "a")
	l.arrive("slow/edited", 2, 2000)
	l.expect(2000, "a")
}

func TestInASlowNamespaceAnEditedTaskKeepsItsPlaceAmongItsOwn(t *testing.T) {
	l := newTimeline(t, defaults)
	for _, name := range []string{"slow/edited", "slow/younger", "other"} {
		l.arrive(name, 1, 0)
		l.profile(name)
	}
	l.expect(250, "slow/edited", "slow/younger", "other")
	l.MarkSlow("slow")
	l.arrive("slow/edited", 2, 1000)
	l.expectLookAgain(l.expect(1000, "other"), 3000)
	// A second edit does not prolong the wait.
	l.arrive("slow/edited", 3, 2000)
	l.expect(3000, "slow/younger", "other")
}

func TestASlowNamespaceStillGetsOneBatch(t *testing.T) {
	l := newTimeline(t, defaults)
	l.MarkSlow("slow")
	l.arrive("slow/a", 1, 0)
	l.arrive("slow/b", 1, 0)
	l.profile("slow/b")
	l.expect(1000)
	l.profile("slow/a")
	l.expect(1000, "slow/a", "slow/b")
}

func TestANewLeaderDoesNotWaitForASlowNamespace(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("slow/a", 1, 0, wasWaiting)
	l.arrive("slow/b", 1, 0, wasWaiting)
	l.arrive("c", 1, 0, wasWaiting)
	l.profile("c")
	l.expect(2000)
	l.MarkSlow("slow")
	l.expect(2000, "c")
}

func quotaRefusal(priority int32) podcost.Result {
	return podcost.Result{
		Err: &taskstatus.Wait{Reason: v1alpha1.ReasonQuotaExceeded}, Estimate: &podcost.Profile{Priority: priority},
	}
}

func TestAnEasedQuotaRepeatsRefusedDryRunsByPriority(t *testing.T) {
	l := newTimeline(t, Options{})
	for _, name := range []string{"team/low", "team/high", "team/profiled", "other"} {
		l.arrive(name, 1, 0)
	}
	l.answer(quotaRefusal(0), "team/low")
	l.answer(quotaRefusal(1), "team/high")
	l.profile("team/profiled", "other")
	l.expect(0, "team/low?", "team/high?", "team/profiled", "other")
	l.QuotaEased("team")
	l.expect(0, "team/low?", "team/high?", "team/profiled?", "other")
	if got := l.startDryRuns(); !slices.Equal(got, []string{"team/high", "team/low"}) {
		t.Errorf("the dry runs are those of %q", got)
	}
	l.answer(quotaRefusal(0), "team/low")
	l.profile("team/high")
	l.expect(0, "team/low?", "team/high", "team/profiled", "other")
}

func TestATaskThatAQuotaRefusesHasItsPlaceBeforeItsBatchCloses(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("team/low", 1, 0)
	l.profile("team/low")
	l.expect(1000, "team/low")
	l.arrive("team/high", 1, 1000)
	l.arrive("other", 1, 1000)
	l.answer(quotaRefusal(1), "team/high")
	l.profile("other")
	l.expect(1001, "team/low", "team/high?")
	l.expect(2000, "team/low", "team/high?", "other")
}

func TestWrongEstimatesCannotTakeTurnsAtKeepingCapacity(t *testing.T) {
	l := newTimeline(t, Options{})
	fits := planner.Decision{Plan: &v1alpha1.Plan{}}
	l.arrive("team/a", 1, 0)
	l.arrive("team/b", 1, 0)
	l.answer(quotaRefusal(0), "team/a", "team/b")
	l.expect(0, "team/a?", "team/b?")
	l.Decided(l.tasks["team/a"], fits)
	l.answer(quotaRefusal(0), "team/a")
	l.expectLookAgain(l.expect(2999, "team/a?", "team/b?"), 3000)
	l.expect(3000, "team/b?")
	l.Decided(l.tasks["team/b"], fits)
	l.QuotaEased("team")
	l.answer(quotaRefusal(0), "team/a", "team/b")
	l.expect(3000)

	l.expect(3000 + int(doubtFor.Milliseconds()))
	l.answer(quotaRefusal(0), "team/a", "team/b")
	l.expect(3000+int(doubtFor.Milliseconds()), "team/a?", "team/b?")
}

func TestWaitingForABetterCutOnAnEstimateIsConfirmedToo(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("team/a", 1, 0)
	l.answer(quotaRefusal(0), "team/a")
	task := l.expect(0, "team/a?").Waiting[0].Task
	l.Decided(task, planner.Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonWaitingForBetterCut}})
	if got := l.entries[keyOf(task)].state; got != confirming {
		t.Errorf("the state is %d, in which the task would keep its cut for ever", got)
	}
}

func TestOneTimeoutAfterQuotaRefusalsKeepsATasksPlace(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("team/a", 1, 0)
	for i, result := range []podcost.Result{quotaRefusal(0), quotaRefusal(0), {Err: context.DeadlineExceeded}} {
		l.answer(result, "team/a")
		l.expect((i+1)*60_000, "team/a?")
	}
}
