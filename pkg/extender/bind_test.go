package extender

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"splittable.dev/splittable/pkg/capacity"
)

var errBroken = errors.New("connection reset")

func TestBind(t *testing.T) {
	forbidden := apierrors.NewForbidden(corev1.Resource("pods/binding"), "p", errors.New("policy says no"))
	for name, tc := range map[string]struct {
		prepare func(f *fixture)
		refusal string
		counted bool
	}{
		"a known pod":                {func(*fixture) {}, "", true},
		"a pod ahead of the watch":   {func(f *fixture) { f.ledger.DeletePod(capacity.NewPod(newPod("p", 3))) }, "", true},
		"a second time":              {func(f *fixture) { f.tryBind(newPod("p", 3), "guarded") }, "", true},
		"after the watch saw it":     {func(f *fixture) { f.add("p", 3, "guarded") }, "", true},
		"bound elsewhere by us":      {func(f *fixture) { f.tryBind(newPod("p", 3), "open") }, "already bound to open", false},
		"bound elsewhere by another": {func(f *fixture) { f.store.pods["p"].Spec.NodeName = "open" }, "cannot bind", false},
		"replaced":                   {func(f *fixture) { f.store.pods["p"].UID = "new" }, "different UID", false},
		"deleted":                    {func(f *fixture) { delete(f.store.pods, "p") }, "is gone", false},
		"into reserved room":         {func(f *fixture) { f.reserve("shard", "guarded", 8) }, refusals[capacity.Reserved], false},
		"off its planned node":       {func(f *fixture) { f.reserve("p", "open", 3) }, refusals[capacity.PlannedElsewhere], false},
		"refused by the server":      {func(f *fixture) { f.store.bindErr = forbidden }, "policy says no", false},
		"a lost reply":               {func(f *fixture) { f.store.bindErr, f.store.loseReply = errBroken, true }, "", true},
		"a call that may yet land":   {func(f *fixture) { f.store.bindErr = errBroken }, "connection reset", true},
		"a server timeout":           {func(f *fixture) { f.store.bindErr = apierrors.NewTimeoutError("slow", 0) }, "slow", true},
		"no way to find out":         {func(f *fixture) { f.store.bindErr, f.store.getErr = forbidden, errBroken }, "policy says no", true},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, Config{ServeBind: true})
			pod := f.add("p", 3, "")
			tc.prepare(f)
			got := f.tryBind(pod, "guarded")
			if (got == "") != (tc.refusal == "") || !strings.Contains(got, tc.refusal) {
				t.Errorf("Error = %q, want %q", got, tc.refusal)
			}
			if live := f.store.pods["p"]; (live != nil && live.Spec.NodeName == "guarded") != (tc.refusal == "") {
				t.Errorf("the pod is now %+v", live)
			}
			if counted := f.ledger.Snapshot()[0].FreeOfTasks.MilliCPU == 7000; counted != tc.counted {
				t.Errorf("counted on the node: %v, want %v", counted, tc.counted)
			}
		})
	}
}

func TestBindWillNotLendAShardsUIDToAnotherPod(t *testing.T) {
	f := newFixture(t, Config{ServeBind: true})
	f.add("shard", 7, "")
	other := f.add("other", 7, "")
	other.UID = "shard"
	if got := f.tryBind(other, "guarded"); !strings.Contains(got, "different UID") || f.ledger.IsAssumed("shard") {
		t.Errorf("Error = %q, shard assumed: %v", got, f.ledger.IsAssumed("shard"))
	}
}

func TestConcurrentBindsLeaveTheReservation(t *testing.T) {
	f := newFixture(t, Config{ServeBind: true})
	var burst sync.WaitGroup
	for i := range 50 {
		pod := f.add(fmt.Sprint("p", i), 1, "")
		for range 3 {
			burst.Go(func() { f.tryBind(pod, "guarded") })
		}
	}
	burst.Wait()
	bound := 0
	for _, pod := range f.store.pods {
		if pod.Spec.NodeName != "" {
			bound++
		}
	}
	if refusal := f.tryBind(f.add("shard", 7, ""), "guarded"); bound != 3 || refusal != "" {
		t.Errorf("%d pods were bound to 3 spare cores; the shard got %q", bound, refusal)
	}
}

func TestAuditClearsOnlyWhatIsNotBound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, Config{ServeBind: true})
		f.start()
		f.tryBind(f.add("unseen", 1, ""), "open")
		f.tryBind(f.add("missed", 1, ""), "open")
		f.store.with(func() { delete(f.store.pods, "missed"); f.store.bindErr, f.store.getErr = errBroken, errBroken })
		f.tryBind(f.add("doubtful", 1, ""), "open")

		time.Sleep(3 * auditInterval)
		if got := len(f.ledger.Assumed()); got != 3 {
			t.Fatalf("%d pods are assumed while the server is down, want 3", got)
		}
		f.store.with(func() { f.store.getErr = nil })
		time.Sleep(2 * auditInterval)
		if got := f.ledger.Assumed(); len(got) != 1 || got[0].Name != "unseen" {
			t.Errorf("%d pods are assumed, want only the one that is bound", len(got))
		}
	})
}
