package controller

import (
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
