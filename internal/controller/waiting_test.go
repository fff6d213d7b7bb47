package controller

import (
	"context"
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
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
				room.edit(key, func(w *waiter) { w.record(&podcost.Profile{}, nil, start) })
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
				room.edit(key, func(w *waiter) { w.record(&podcost.Profile{}, nil, now) })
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

// timeline drives a waiting room whose batches last 2 s at most. Times are in milliseconds.
type timeline struct {
	*waitingRoom
	start time.Time
}

func (l timeline) at(ms int) time.Time { return l.start.Add(time.Duration(ms) * time.Millisecond) }

func (l timeline) arrive(name string, generation int64, ms int) {
	l.observe(cluster.Key{Namespace: name}, &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Generation: generation}}, l.at(ms))
}

func (l timeline) try(names ...string) {
	for _, name := range names {
		l.edit(cluster.Key{Namespace: name}, func(w *waiter) { w.record(&podcost.Profile{}, nil, l.start) })
	}
}

func (l timeline) expectReady(t *testing.T, ms int, want ...string) {
	t.Helper()
	l.closeBatch(l.at(ms), 250*time.Millisecond, 2*time.Second)
	var got []string
	for key := range l.ready() {
		got = append(got, key.Namespace)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("at %d ms, %q are ready, want %q", ms, got, want)
	}
}

func TestATaskThatArrivesAsABatchClosesIsNotPassed(t *testing.T) {
	l := timeline{newWaitingRoom(), time.Now()}
	l.arrive("a", 1, 0)
	l.arrive("b-slow", 1, 1900)
	l.arrive("c", 1, 1950)
	l.try("a", "c")
	l.expectReady(t, 2000, "a")
	l.expectReady(t, 3899, "a")
	l.expectReady(t, 3900, "a", "c")
}

func TestEditsKeepATaskItsPlaceButCannotStopPlanning(t *testing.T) {
	l := timeline{newWaitingRoom(), time.Now()}
	l.arrive("a", 1, 0)
	l.arrive("b", 1, 0)
	l.try("a", "b")
	l.expectReady(t, 250, "a", "b")
	l.arrive("c", 1, 1000)
	l.try("c")
	l.arrive("a", 2, 2900)
	l.expectReady(t, 3000)
	l.try("a")
	l.arrive("a", 3, 4800)
	l.arrive("b", 2, 4850)
	l.try("b")
	l.expectReady(t, 4900, "b", "c")
}

func TestAHungDryRunDoesNotSplitOneApply(t *testing.T) {
	l := timeline{newWaitingRoom(), time.Now()}
	l.arrive("a", 1, 0)
	l.arrive("b-hung", 1, 10)
	l.arrive("c", 1, 20)
	l.try("a", "c")
	l.expectReady(t, 2000, "a", "c")
}

func TestANewLeaderTriesTheWholeQueueBeforeItPlans(t *testing.T) {
	room, task, now := newWaitingRoom(), &v1alpha1.SplittableTask{}, time.Now()
	planner.Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonQueued}}.Apply(task, now)
	room.observe(cluster.Key{}, task, now)
	if closesAt := room.closeBatch(now, 0, time.Second); closesAt.Sub(now) != inheritancePatience {
		t.Errorf("before the dry run, the batch closes after %v", closesAt.Sub(now))
	}
	room.edit(cluster.Key{}, func(w *waiter) { w.record(nil, context.DeadlineExceeded, now) })
	if closesAt := room.closeBatch(now, 0, time.Second); closesAt.Sub(now) != time.Second {
		t.Errorf("after a failed dry run, the batch closes after %v", closesAt.Sub(now))
	}
}

func TestUncreatedPodsStopCountingOnceTheirTaskIsBeingDeleted(t *testing.T) {
	room, task, now := newWaitingRoom(), &v1alpha1.SplittableTask{}, time.Now()
	room.observe(cluster.Key{}, task, now)
	task.Status.Shards = []v1alpha1.Shard{{Phase: v1alpha1.ShardPending}}
	if room.observe(cluster.Key{}, task, now); room.size() != 1 {
		t.Fatal("the task was forgotten before its pods were created")
	}
	task.DeletionTimestamp = new(metav1.NewTime(now))
	if room.observe(cluster.Key{}, task, now); room.size() != 0 {
		t.Error("the task is still remembered, though its pods will never be created")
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
