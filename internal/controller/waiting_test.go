package controller

import (
	"context"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/planner"
)

func TestBatchCloses(t *testing.T) {
	const quiet, longest = 250 * time.Millisecond, 2 * time.Second
	for name, test := range map[string]struct {
		arrivals int
		probed   bool
		want     time.Duration
	}{
		"after a pause":              {3, true, 400*time.Millisecond + quiet},
		"at the limit, in a stream":  {10, true, longest},
		"at the limit, if not ready": {3, false, longest},
	} {
		room, start := newWaitingRoom(), time.Now()
		for i := range test.arrivals {
			key := cluster.Key{UID: types.UID(rune('a' + i))}
			room.observe(key, &v1alpha1.SplittableTask{}, start.Add(time.Duration(i)*200*time.Millisecond))
			if i > 0 || test.probed {
				room.edit(key, func(w *waiter) { w.record(&planner.Profile{}, nil, start) })
			}
		}
		closesAt := room.closeBatch(start.Add(test.want-1), quiet, longest)
		if closesAt.Sub(start) != test.want || len(room.ready()) > 0 {
			t.Errorf("%s: closes after %v with %d tasks let in early, want %v", name, closesAt.Sub(start), len(room.ready()), test.want)
		}
		if !room.closeBatch(closesAt, quiet, longest).IsZero() || len(room.ready()) < test.arrivals-1 {
			t.Errorf("%s: only %d tasks were let in", name, len(room.ready()))
		}
	}
}

func TestATaskKeepsItsPlaceWhileItIsTriedAgain(t *testing.T) {
	first, second, now := cluster.Key{Namespace: "a"}, cluster.Key{Namespace: "b"}, time.Now()
	edited := &v1alpha1.SplittableTask{}
	edited.Generation = 2
	for name, disturb := range map[string]func(*waitingRoom){
		"an edit":      func(room *waitingRoom) { room.observe(first, edited, now) },
		"a LimitRange": func(room *waitingRoom) { room.forgetProbes("a", func(*waiter) bool { return true }, now) },
	} {
		room := newWaitingRoom()
		letIn := func(keys ...cluster.Key) {
			for _, key := range keys {
				room.observe(key, &v1alpha1.SplittableTask{}, now)
				room.edit(key, func(w *waiter) { w.record(&planner.Profile{}, nil, now) })
			}
			room.closeBatch(now, 0, time.Second)
		}
		letIn(first, second)
		disturb(room)
		if room.closeBatch(now, 0, time.Second); len(room.ready()) > 0 {
			t.Errorf("%s: the second task may pass the first", name)
		}
		if letIn(first); len(room.ready()) != 2 {
			t.Errorf("%s: %d tasks are ready afterwards, want both", name, len(room.ready()))
		}
	}
}

func TestANewLeaderTriesTheWholeQueueBeforeItPlans(t *testing.T) {
	room, task, now := newWaitingRoom(), &v1alpha1.SplittableTask{}, time.Now()
	planner.Decision{Wait: &planner.Wait{Reason: v1alpha1.ReasonQueued}}.Apply(task, now)
	room.observe(cluster.Key{}, task, now)
	if closesAt := room.closeBatch(now, 0, time.Second); closesAt.Sub(now) != inheritancePatience {
		t.Errorf("before the dry run, the batch closes after %v", closesAt.Sub(now))
	}
	room.edit(cluster.Key{}, func(w *waiter) { w.record(nil, context.DeadlineExceeded, now) })
	if closesAt := room.closeBatch(now, 0, time.Second); closesAt.Sub(now) != time.Second {
		t.Errorf("after a failed dry run, the batch closes after %v", closesAt.Sub(now))
	}
}

func TestJoiningNodesPutPlanningOffOnlyBriefly(t *testing.T) {
	var nodes nodeArrivals
	start := time.Now()
	for i, want := range []time.Duration{2 * time.Second, 3 * time.Second, 3 * time.Second, 0, 6 * time.Second} {
		now := start.Add(time.Duration(i) * time.Second)
		nodes.arrive(now)
		if until := nodes.settle(now, 2*time.Second, 3*time.Second); max(0, until.Sub(start)) != want {
			t.Errorf("after node %d, planning waits until %v, want %v after the start", i, until, want)
		}
	}
}
