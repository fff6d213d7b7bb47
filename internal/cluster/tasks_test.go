package cluster

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
)

// proposed is a mirror that has reserved 4 cores for a task at version 9.
func proposed(t *testing.T) (mirror *Mirror, waiting, stored *v1alpha1.SplittableTask) {
	t.Helper()
	mirror = NewMirror()
	mirror.Ledger.SetNode(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "n"}})
	waiting = &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "t", UID: "uid", ResourceVersion: "9"}}
	mirror.addTask(waiting)
	plan := planner.Decision{Plan: &v1alpha1.Plan{}, Shards: []v1alpha1.Shard{{Node: "n", Pod: "t-0-0", CPU: resource.MustParse("4"), Phase: v1alpha1.ShardPending}}}
	if !mirror.Propose(KeyOf(waiting), plan) {
		t.Fatal("the proposal was refused")
	}
	stored = at("11", waiting)
	plan.Apply(stored, time.Now())
	return mirror, waiting, stored
}

func at(version string, task *v1alpha1.SplittableTask) *v1alpha1.SplittableTask {
	task = task.DeepCopy()
	task.ResourceVersion = version
	return task
}

func TestPlanIsCountedOnceWhateverTheWatchShows(t *testing.T) {
	type task = *v1alpha1.SplittableTask
	for name, test := range map[string]struct {
		happen   func(m *Mirror, waiting, stored task)
		reserved int64
		proposal bool
	}{
		"not written yet":         {func(*Mirror, task, task) {}, 4000, true},
		"a label was edited":      {func(m *Mirror, waiting, _ task) { m.addTask(at("10", waiting)) }, 4000, true},
		"written":                 {func(m *Mirror, _, stored task) { m.ObserveTask(stored) }, 4000, false},
		"written, the reply lost": {func(m *Mirror, _, stored task) { m.addTask(stored) }, 4000, false},
		"written, the watch late": {func(m *Mirror, waiting, stored task) { m.ObserveTask(stored); m.addTask(at("10", waiting)) }, 4000, false},
		"deleted, the reply late": {func(m *Mirror, _, stored task) { m.deleteTask(stored); m.ObserveTask(stored) }, 0, false},
		"withdrawn":               {func(m *Mirror, waiting, _ task) { m.Withdraw(KeyOf(waiting)) }, 0, false},
		"the spec was edited": {func(m *Mirror, waiting, _ task) {
			edited := at("10", waiting)
			edited.Generation++
			m.addTask(edited)
		}, 0, false},
	} {
		mirror, waiting, stored := proposed(t)
		test.happen(mirror, waiting, stored)
		if reserved, proposal := mirror.Ledger.ReservedMilliCPU(), mirror.Task(KeyOf(waiting)).Proposal; reserved != test.reserved || (proposal != nil) != test.proposal {
			t.Errorf("%s: %dm reserved, with proposal %v", name, reserved, proposal)
		}
	}
}

type shardChanges struct {
	deaf
	count int
}

func (s *shardChanges) ShardsChanged() { s.count++ }

func TestChangeOfShardsIsHeardOnceHoweverItArrives(t *testing.T) {
	type task = *v1alpha1.SplittableTask
	for name, test := range map[string]struct {
		happen func(m *Mirror, waiting, stored task)
		want   int
	}{
		"no shards":         {func(m *Mirror, waiting, _ task) { m.ObserveTask(at("10", waiting)); m.addTask(at("11", waiting)) }, 0},
		"the reply first":   {func(m *Mirror, _, stored task) { m.ObserveTask(stored); m.addTask(stored) }, 1},
		"the watch first":   {func(m *Mirror, _, stored task) { m.addTask(stored); m.ObserveTask(stored) }, 1},
		"set, then cleared": {func(m *Mirror, waiting, stored task) { m.addTask(stored); m.addTask(at("12", waiting)) }, 2},
		"set, then deleted": {func(m *Mirror, _, stored task) { m.addTask(stored); m.deleteTask(stored) }, 2},
	} {
		mirror, waiting, stored := proposed(t)
		heard := &shardChanges{}
		mirror.Listen(heard)
		if test.happen(mirror, waiting, stored); heard.count != test.want {
			t.Errorf("%s: heard %d times, want %d", name, heard.count, test.want)
		}
	}
}
