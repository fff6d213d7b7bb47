package queue

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	testclock "k8s.io/utils/clock/testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

var (
	start    = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	defaults = Options{BatchQuiet: 250 * time.Millisecond, BatchMax: 2 * time.Second}
)

// timeline drives a queue. Times are in milliseconds. A task is "namespace/name",
// or "namespace" if it is alone in its namespace.
type timeline struct {
	*Queue
	t       *testing.T
	clock   *testclock.FakePassiveClock
	tasks   map[string]*v1alpha1.SplittableTask
	started map[string]DryRun
}

func newTimeline(t *testing.T, options Options) *timeline {
	clock := testclock.NewFakePassiveClock(start)
	return &timeline{New(options, clock), t, clock, map[string]*v1alpha1.SplittableTask{}, map[string]DryRun{}}
}

func at(ms int) time.Time { return start.Add(time.Duration(ms) * time.Millisecond) }

func nameOf(task *v1alpha1.SplittableTask) string {
	return strings.TrimSuffix(task.Namespace+"/"+task.Name, "/")
}

func (l *timeline) arrive(name string, generation int64, ms int, edits ...func(*v1alpha1.SplittableTask)) {
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Generation: generation}}
	task.Namespace, task.Name, _ = strings.Cut(name, "/")
	for _, edit := range edits {
		edit(task)
	}
	l.clock.SetTime(at(ms))
	l.tasks[name] = task
	l.Observe(task)
}

// startDryRuns returns the names of the tasks whose dry runs are due.
func (l *timeline) startDryRuns() (names []string) {
	due, _ := l.DryRuns()
	for _, run := range due {
		l.started[nameOf(run.Task)], names = run, append(names, nameOf(run.Task))
	}
	return names
}

func (l *timeline) answer(result podcost.Result, names ...string) {
	l.t.Helper()
	l.startDryRuns()
	for _, name := range names {
		run, started := l.started[name]
		if !started {
			l.t.Fatalf("no dry run of %s was asked for", name)
		}
		delete(l.started, name)
		l.Record(run, result)
	}
}

func (l *timeline) profile(names ...string) {
	l.t.Helper()
	l.answer(podcost.Result{Profile: &podcost.Profile{}}, names...)
}

// expect pops at a time. A tentative task is written with a question mark.
func (l *timeline) expect(ms int, want ...string) Pass {
	l.t.Helper()
	l.clock.SetTime(at(ms))
	pass := l.Pop()
	var got []string
	for _, candidate := range pass.Waiting {
		if got = append(got, nameOf(candidate.Task)); pass.Tentative(candidate.Task) {
			got[len(got)-1] += "?"
		}
	}
	if !slices.Equal(got, want) {
		l.t.Errorf("at %d ms, the pass has %q, want %q", ms, got, want)
	}
	return pass
}

func (l *timeline) expectLookAgain(pass Pass, ms int) {
	l.t.Helper()
	if !pass.LookAgainAt.Equal(at(ms)) {
		l.t.Errorf("the queue asks to be looked at again after %v, want %d ms", pass.LookAgainAt.Sub(start), ms)
	}
}

func wasWaiting(task *v1alpha1.SplittableTask) {
	planner.Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonQueued}}.Apply(task, start)
}

func isPlanned(task *v1alpha1.SplittableTask) {
	task.Status.Shards = []v1alpha1.Shard{{Phase: v1alpha1.ShardPending}}
}

func isRunning(task *v1alpha1.SplittableTask) {
	task.Status.Shards = []v1alpha1.Shard{{Phase: v1alpha1.ShardRunning, PodUID: "pod"}}
}

func TestBatchCloses(t *testing.T) {
	for name, test := range map[string]struct {
		arrivals, firstProfiled, closesAt int
	}{
		"after a pause":              {3, 0, 650},
		"at the limit, in a stream":  {10, 0, 2000},
		"at the limit, if not ready": {3, 1, 2000},
	} {
		t.Run(name, func(t *testing.T) {
			l := newTimeline(t, defaults)
			var names []string
			for i := range test.arrivals {
				names = append(names, fmt.Sprint(i))
				l.arrive(names[i], 1, 200*i)
			}
			l.profile(names[test.firstProfiled:]...)
			l.expectLookAgain(l.expect(test.closesAt-1), test.closesAt)
			if pass := l.expect(test.closesAt, names[test.firstProfiled:]...); !pass.LookAgainAt.IsZero() {
				t.Errorf("a batch is still open until %v", pass.LookAgainAt)
			}
		})
	}
}

func TestWithNoBatchWindowATaskIsPlannedAtOnce(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("a", 0, 0)
	l.profile("a")
	l.NodeOpened()
	l.expect(0, "a")
	l.arrive("a", 0, 0, isRunning)
	if l.expect(0); l.Len() != 0 {
		t.Error("a running task is still in the queue")
	}
}

func TestTasksAreOrderedByCreationThenArrival(t *testing.T) {
	l := newTimeline(t, Options{})
	createdAt := func(ms int) func(*v1alpha1.SplittableTask) {
		return func(task *v1alpha1.SplittableTask) { task.CreationTimestamp = metav1.NewTime(at(ms)) }
	}
	l.arrive("z-lost-a-shard", 1, 0, createdAt(0), isRunning)
	l.arrive("late", 1, 0, createdAt(1000))
	l.arrive("b", 1, 0, createdAt(0))
	l.arrive("a", 1, 0, createdAt(0))
	l.arrive("z-lost-a-shard", 1, 0, createdAt(0))
	l.profile("a", "b", "late", "z-lost-a-shard")
	l.expect(0, "z-lost-a-shard", "b", "a", "late")
}

func TestATaskKeepsItsPlaceWhileItIsTriedAgain(t *testing.T) {
	for name, disturb := range map[string]func(*timeline){
		"an edit":      func(l *timeline) { l.arrive("a", 2, 0) },
		"a LimitRange": func(l *timeline) { l.LimitRangesChanged("a") },
	} {
		t.Run(name, func(t *testing.T) {
			l := newTimeline(t, Options{BatchMax: time.Second})
			l.arrive("a", 1, 0)
			l.arrive("b", 1, 0)
			l.profile("a", "b")
			l.expect(0, "a", "b")
			disturb(l)
			l.expect(0)
			l.profile("a")
			l.expect(0, "a", "b")
		})
	}
}

func TestATaskThatArrivesAsABatchClosesIsNotPassed(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("a", 1, 0)
	l.arrive("b-slow", 1, 1900)
	l.arrive("c", 1, 1950)
	l.profile("a", "c")
	l.expect(2000, "a")
	l.expect(3899, "a")
	l.expect(3900, "a", "c")
}

func TestEditsKeepATaskItsPlaceButCannotStopPlanning(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("a", 1, 0)
	l.arrive("b", 1, 0)
	l.profile("a", "b")
	l.expect(250, "a", "b")
	l.arrive("c", 1, 1000)
	l.profile("c")
	l.arrive("a", 2, 2900)
	l.expect(3000)
	l.profile("a")
	l.arrive("a", 3, 4800)
	l.arrive("b", 2, 4850)
	l.profile("b")
	l.expect(4900, "b", "c")
}

func TestAHungDryRunDoesNotSplitOneApply(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("a", 1, 0)
	l.arrive("b-hung", 1, 10)
	l.arrive("c", 1, 20)
	l.profile("a", "c")
	l.expect(2000, "a", "c")
}

func TestANewLeaderTriesTheWholeQueueBeforeItPlans(t *testing.T) {
	l := newTimeline(t, Options{BatchMax: time.Second})
	l.arrive("a", 1, 0, wasWaiting)
	l.expectLookAgain(l.expect(0), int(inheritancePatience.Milliseconds()))
	l.answer(podcost.Result{Err: context.DeadlineExceeded}, "a")
	l.expectLookAgain(l.expect(0), 1000)
}

func TestUncreatedPodsStopCountingOnceTheirTaskIsBeingDeleted(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("a", 1, 0)
	l.arrive("a", 1, 0, isPlanned)
	if l.Len() != 1 || len(l.Pop().Uncharged) != 1 {
		t.Fatal("the task was forgotten before its pods were created")
	}
	l.arrive("a", 1, 0, isPlanned, func(task *v1alpha1.SplittableTask) { task.DeletionTimestamp = new(metav1.NewTime(start)) })
	if l.Len() != 0 || len(l.Pop().Uncharged) != 0 || len(l.arrivals) != 0 {
		t.Error("the task is still remembered, though its pods will never be created")
	}
}

func TestJoiningNodesPutPlanningOffOnlyBriefly(t *testing.T) {
	l := newTimeline(t, Options{BatchQuiet: 2 * time.Second, BatchMax: 3 * time.Second})
	for i, want := range []time.Time{at(2000), at(3000), at(3000), {}, at(6000)} {
		l.clock.SetTime(at(1000 * i))
		l.NodeOpened()
		if until := l.Pop().LookAgainAt; !until.Equal(want) {
			t.Errorf("after node %d, planning waits until %v, want %v", i, until, want)
		}
	}
}

func TestAWithdrawnPlanNeedsNoNewDryRun(t *testing.T) {
	l := newTimeline(t, defaults)
	l.arrive("a", 1, 0)
	l.profile("a")
	l.expect(250, "a")
	l.arrive("a", 1, 250, isPlanned)
	l.expect(250)
	l.arrive("a", 1, 300)
	if l.expect(300, "a"); len(l.startDryRuns()) > 0 {
		t.Error("the dry run was repeated")
	}
}

func TestBackoffAndAvoidedNodesSayWhenToLookAgain(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("a", 1, 0, func(task *v1alpha1.SplittableTask) {
		task.Status.RetryAfter = new(metav1.NewTime(at(5000)))
		task.Status.AvoidedNodes = []v1alpha1.AvoidedNode{{Name: "n", Until: metav1.NewTime(at(9000))}}
	})
	l.profile("a")
	l.expectLookAgain(l.expect(0), 5000)
	l.expectLookAgain(l.expect(5000, "a"), 9000)
}

func TestTheAnswerForAnOlderSpecIsIgnored(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("a", 1, 0)
	l.startDryRuns()
	stale := l.started["a"]
	l.arrive("a", 2, 0)
	if l.startDryRuns(); l.Wants(stale) {
		t.Error("the first dry run is still wanted")
	}
	l.Record(stale, podcost.Result{Profile: &podcost.Profile{}})
	l.expect(0)
	l.profile("a")
	l.expect(0, "a")
}

func TestAFailingDryRunIsRepeatedAndReportedTheThirdTime(t *testing.T) {
	l := newTimeline(t, Options{})
	l.arrive("a", 1, 0)
	for i, next := range []int{1000, 3000, 7000} {
		l.answer(podcost.Result{Err: context.DeadlineExceeded}, "a")
		if wait := l.ReasonToWait(l.tasks["a"]); (wait != nil) != (i == 2) {
			t.Errorf("after failure %d the reason to wait is %v", i+1, wait)
		}
		if due, nextAt := l.DryRuns(); len(due) > 0 || !nextAt.Equal(at(next)) {
			t.Errorf("after failure %d the next dry run is at %v, want %d ms", i+1, nextAt.Sub(start), next)
		}
		l.expect(next)
	}
	l.profile("a")
	if l.expect(7000, "a"); l.ReasonToWait(l.tasks["a"]) != nil {
		t.Error("the failure is still reported")
	}
}
