package scheduling

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
)

func TestAProposalReservesItsCapacityAndIsMadeOnce(t *testing.T) {
	f := newFixture(t, 4, 4)
	f.create("first", 6)
	f.create("second", 6)
	f.expectPass()
	f.finishDryRuns()
	f.expectPass("first")
	f.during(func(in planner.Input, _ []planner.Decision) {
		if !slices.ContainsFunc(in.Tasks, func(task *v1alpha1.SplittableTask) bool { return len(task.Status.Shards) == 2 }) {
			t.Error("the planner is not shown the proposed plan among the tasks")
		}
	})
	f.expectPass()
	if wait := f.Queue.ReasonToWait(f.tasks["second"]); wait == nil || wait.Reason != v1alpha1.ReasonInsufficientCapacity {
		t.Errorf("the second task waits because of %v", wait)
	}
	f.plan = planner.Plan
	f.Cache.DeleteTask(f.tasks["first"])
	f.expectPass("second")
}

func TestTheLoopSleepsUntilAChangeOrTheTimeThatThePlannerAsksFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, 4)
		reconsiderAt := f.clock.Now().Add(time.Hour)
		var passes atomic.Int32
		f.during(func(in planner.Input, decisions []planner.Decision) {
			if passes.Add(1); in.Now.Before(reconsiderAt) {
				decisions[0].ReconsiderAt = reconsiderAt
			}
		})
		expectPasses := func(when string, want int32) {
			for range 5 {
				synctest.Wait()
				f.clock.Step(longestRest)
			}
			if got := passes.Swap(0); got != want {
				t.Errorf("%s: %d passes, want %d", when, got, want)
			}
		}
		f.create("large", 8)
		f.finishDryRuns()
		<-f.Queue.Changed()
		go f.Run(t.Context())
		expectPasses("at the start", 1)
		expectPasses("with no change", 0)
		f.Cache.Ledger.SetPod(podOnN0(1))
		expectPasses("after a pod was bound", 1)

		// On the way, the profile expires, and its renewal starts a pass.
		f.clock.SetTime(reconsiderAt.Add(-time.Minute))
		expectPasses("after the dry run was repeated", 1)
		f.clock.SetTime(reconsiderAt)
		expectPasses("at the time that was asked for", 1)
	})
}

func TestACancelledPassProposesNothing(t *testing.T) {
	f := newFixture(t, 4)
	f.create("task", 4)
	f.finishDryRuns()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if f.runPass(ctx); f.proposal("task") != nil {
		t.Error("the task got a proposal")
	}
}

func TestAPlanIsDroppedIfItsCapacityGoesDuringThePass(t *testing.T) {
	for name, happen := range map[string]func(*fixture){
		"a pod was bound": func(f *fixture) { f.Cache.Ledger.SetPod(podOnN0(1)) },
		"the node left":   func(f *fixture) { f.Cache.Ledger.DeleteNode("n0") },
		"the node shrank": func(f *fixture) { f.Cache.Ledger.SetNode(node("n0", 7)) },
		"the node was cordoned": func(f *fixture) {
			cordoned := node("n0", 8)
			cordoned.Spec.Unschedulable = true
			f.Cache.Ledger.SetNode(cordoned)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, 8, 5, 4)
			f.create("later", 1)
			f.create("ahead", 8, urgent)
			f.finishDryRuns()
			f.during(func(planner.Input, []planner.Decision) { happen(f) })
			<-f.Queue.Changed()
			f.expectPass()
			if f.Cache.Ledger.ReservedMilliCPU() != 0 || len(f.Queue.Changed()) == 0 {
				t.Fatal("capacity is reserved, or no new pass is due")
			}
			f.expectPass("ahead", "later")
		})
	}
}

func TestAChangeThatLeavesThePlanItsCapacityDropsNothing(t *testing.T) {
	f := newFixture(t, 8)
	f.create("task", 4)
	f.finishDryRuns()
	f.during(func(planner.Input, []planner.Decision) { f.Cache.Ledger.SetPod(podOnN0(4)) })
	f.expectPass("task")
}

func TestPodsThatKeepTakingAPlansCapacityStopNoTaskForEver(t *testing.T) {
	f := newFixture(t, 8, 2)
	f.create("unlucky", 8, inOnePiece)
	f.create("later", 2)
	f.finishDryRuns()
	pod := podOnN0(1)
	f.during(func(planner.Input, []planner.Decision) { f.Cache.Ledger.SetPod(pod) })
	for pass := range maxDrops + 1 {
		f.Cache.Ledger.DeletePod(pod)
		f.expectPass(map[int][]string{maxPassesInOrder: {"later"}, maxDrops: {"unlucky"}}[pass]...)
	}
}

func TestASetbackDuringThePassVoidsItsDecision(t *testing.T) {
	later := metav1.NewTime(time.Now().Add(time.Hour))
	for name, setback := range map[string]edit{
		"another shard fails": func(task *v1alpha1.SplittableTask) {
			task.Status.Failures, task.Status.RetryAfter = task.Status.Failures+1, &later
		},
		"the node is avoided": func(task *v1alpha1.SplittableTask) {
			task.Status.AvoidedNodes = []v1alpha1.AvoidedNode{{Name: "n0", Until: later}, {Name: "n1", Until: later}}
		},
	} {
		for _, afterProposal := range []bool{false, true} {
			f := newFixture(t, 4, 4)
			f.create("task", 8)
			f.finishDryRuns()
			f.expectPass("task")
			f.store("task", running, func(task *v1alpha1.SplittableTask) {
				lost := &task.Status.Shards[0]
				lost.Phase, lost.Node, lost.Pod, lost.PodUID = v1alpha1.ShardWaiting, "", "", ""
			})
			if afterProposal {
				f.expectPass("task")
				f.update("task", setback)
			} else {
				f.during(func(planner.Input, []planner.Decision) { f.update("task", setback) })
				f.expectPass()
			}
			if reserved := f.Cache.Ledger.ReservedMilliCPU(); f.proposal("task") != nil || reserved != 4000 {
				t.Errorf("%s (after the proposal: %t): the plan stands, and %dm are reserved", name, afterProposal, reserved)
			}
		}
	}
}
