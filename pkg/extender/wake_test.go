package extender

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	corev1 "k8s.io/api/core/v1"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// expectWoken lets time pass on the test's own clock, and checks which pods were patched.
func (f *fixture) expectWoken(within time.Duration, want ...string) {
	f.tb.Helper()
	time.Sleep(within)
	f.store.with(func() {
		if slices.Sort(f.store.patched); !slices.Equal(f.store.patched, want) {
			f.tb.Errorf("woke %v, want %v", f.store.patched, want)
		}
		f.store.patched = nil
	})
}

func TestHeldPodIsWokenOnceAndOnlyForRoom(t *testing.T) {
	for name, tc := range map[string]struct {
		change func(f *fixture)
		woken  []string
		held   int
	}{
		"the reservation ends":             {func(f *fixture) { f.ledger.SetReservations("task", nil) }, []string{"p"}, 0},
		"the reservation shrinks enough":   {func(f *fixture) { f.reserve("shard", "guarded", 6) }, []string{"p"}, 0},
		"it turns out to be the shard":     {func(f *fixture) { f.reserve("p", "guarded", 7) }, []string{"p"}, 0},
		"the reservation grows":            {func(f *fixture) { f.reserve("shard", "guarded", 8) }, nil, 1},
		"the shard fills the room":         {func(f *fixture) { f.add("shard", 7, "guarded") }, nil, 1},
		"a node that it was not offered":   {func(f *fixture) { f.ledger.SetNode(newNode("new", 99)) }, nil, 1},
		"it passes elsewhere":              {func(f *fixture) { f.passes(newPod("p", 4), "open") }, nil, 0},
		"it is bound without the extender": {func(f *fixture) { f.add("p", 4, "open") }, nil, 0},
		"it is deleted":                    {func(f *fixture) { f.ledger.DeletePod(capacity.NewPod(newPod("p", 4))) }, nil, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := newFixture(t, Config{ServeBind: true})
				f.start()
				if f.passes(f.add("p", 4, ""), "guarded") {
					t.Fatal("the pod was not held back")
				}
				f.expectWoken(time.Minute)
				tc.change(f)
				f.expectWoken(2*wakeInterval, tc.woken...)
				f.expectWoken(watchLag)
				if got := len(f.refused.list()); got != tc.held {
					t.Errorf("%d pods are still held, want %d", got, tc.held)
				}
			})
		})
	}
}

func TestPodHeldBackByAClaimIsWokenWhenThatExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, Config{})
		f.start()
		f.passes(f.add("first", 3, ""), "guarded")
		f.passes(f.add("second", 3, ""), "guarded")
		f.expectWoken(claimLifetime - time.Second)
		f.expectWoken(2*time.Second, "second")
	})
}

func TestPreemptorIsWokenWhenItsCandidateWouldPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, Config{ServeBind: true})
		f.start()
		f.add("victim", 3, "guarded")
		call[extenderv1.ExtenderPreemptionResult](f, "preempt", extenderv1.ExtenderPreemptionArgs{
			Pod:                   f.add("p", 8, ""),
			NodeNameToMetaVictims: map[string]*extenderv1.MetaVictims{"guarded": {Pods: []*extenderv1.MetaPod{{UID: "victim"}}}},
		})
		f.expectWoken(time.Minute)
		f.ledger.SetReservations("task", nil)
		f.expectWoken(2*wakeInterval, "p")
		f.expectWoken(watchLag)
	})
}

func TestFailedWakeIsRetriedSlowly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, Config{ServeBind: true})
		f.store.patchErr = errBroken
		f.start()
		f.passes(f.add("p", 4, ""), "guarded")
		f.ledger.SetReservations("task", nil)
		f.expectWoken(retryDelay, "p")
		f.store.with(func() { f.store.patchErr = nil })
		f.expectWoken(time.Minute, "p")
	})
}

func TestPodsHeldBeforeARestartAreWokenOnceSynced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var synced atomic.Bool
		f := newFixture(t, Config{Synced: synced.Load})
		for name, reason := range map[string]string{"ours": refusals[capacity.Reserved], "theirs": "Insufficient cpu"} {
			f.add(name, 4, "")
			f.store.pods[name].Status.Conditions = []corev1.PodCondition{{
				Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Message: "0/1 nodes are available: 1 " + reason + ".",
			}}
		}
		f.start()
		f.expectWoken(time.Minute)
		f.store.with(func() { f.store.listErr = errBroken })
		synced.Store(true)
		f.expectWoken(time.Second)
		f.store.with(func() { f.store.listErr = nil })
		f.expectWoken(time.Minute, "ours")
	})
}

func TestPreemptorHeldBeforeARestartIsWokenByANominationThatEnds(t *testing.T) {
	for nominated, want := range map[string][]string{"": {wakeNode, ""}, wakeNode: {""}, "open": nil} {
		synctest.Test(t, func(t *testing.T) {
			f := newFixture(t, Config{})
			f.add("p", 8, "")
			f.store.pods["p"].Status = corev1.PodStatus{NominatedNodeName: nominated, Conditions: []corev1.PodCondition{{
				Type: corev1.PodScheduled, Status: corev1.ConditionFalse,
				Message: "0/1 nodes are available: 1 Insufficient cpu. preemption: no candidate node for preemption",
			}}}
			f.start()
			f.expectWoken(time.Minute, "p")
			f.store.with(func() {
				if !slices.Equal(f.store.nominations, want) {
					t.Errorf("a pod nominated to %q was then nominated to %q, want %q", nominated, f.store.nominations, want)
				}
			})
		})
	}
}
