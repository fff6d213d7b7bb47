package cache

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/pkg/extender"
)

var productRules = Rules{Reservations: extender.Reservations, KeepHistory: lifecycle.KeepHistory}

// proposed is a cache that has reserved 4 cores for a task at version 9.
func proposed(t *testing.T) (cache *Cache, waiting, stored *v1alpha1.SplittableTask) {
	t.Helper()
	cache = New(productRules)
	cache.Ledger.SetNode(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "n"}})
	waiting = &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "t", UID: "uid", ResourceVersion: "9"}}
	cache.SetTask(waiting)
	plan := planner.Decision{Plan: &v1alpha1.Plan{}, Shards: []v1alpha1.Shard{{Node: "n", Pod: "t-0-0", CPU: resource.MustParse("4"), Phase: v1alpha1.ShardPending}}}
	if cache.Propose(KeyOf(waiting), plan, nil) != nil {
		t.Fatal("the proposal was refused")
	}
	stored = at("11", waiting)
	plan.Apply(stored, time.Now())
	return cache, waiting, stored
}

func at(version string, task *v1alpha1.SplittableTask) *v1alpha1.SplittableTask {
	task = task.DeepCopy()
	task.ResourceVersion = version
	return task
}

func TestPlanIsCountedOnceWhateverTheWatchShows(t *testing.T) {
	type task = *v1alpha1.SplittableTask
	for name, test := range map[string]struct {
		happen   func(c *Cache, waiting, stored task)
		reserved int64
		proposal bool
	}{
		"not written yet":         {func(*Cache, task, task) {}, 4000, true},
		"a label was edited":      {func(c *Cache, waiting, _ task) { c.SetTask(at("10", waiting)) }, 4000, true},
		"written":                 {func(c *Cache, _, stored task) { c.ObserveTask(stored) }, 4000, false},
		"written, the reply lost": {func(c *Cache, _, stored task) { c.SetTask(stored) }, 4000, false},
		"written, the watch late": {func(c *Cache, waiting, stored task) { c.ObserveTask(stored); c.SetTask(at("10", waiting)) }, 4000, false},
		"deleted, the reply late": {func(c *Cache, _, stored task) { c.DeleteTask(stored); c.ObserveTask(stored) }, 0, false},
		"withdrawn":               {func(c *Cache, waiting, _ task) { c.Withdraw(KeyOf(waiting)) }, 0, false},
		"the spec was edited": {func(c *Cache, waiting, _ task) {
			edited := at("10", waiting)
			edited.Generation++
			c.SetTask(edited)
		}, 0, false},
	} {
		cache, waiting, stored := proposed(t)
		test.happen(cache, waiting, stored)
		if reserved, proposal := cache.Ledger.ReservedMilliCPU(), cache.Task(KeyOf(waiting)).Proposal; reserved != test.reserved || (proposal != nil) != test.proposal {
			t.Errorf("%s: %dm reserved, with proposal %v", name, reserved, proposal)
		}
	}
}

type shardChanges struct {
	NopListener
	count int
}

func (s *shardChanges) ShardsChanged() { s.count++ }

func TestChangeOfShardsIsHeardOnceHoweverItArrives(t *testing.T) {
	type task = *v1alpha1.SplittableTask
	for name, test := range map[string]struct {
		happen func(c *Cache, waiting, stored task)
		want   int
	}{
		"no shards":         {func(c *Cache, waiting, _ task) { c.ObserveTask(at("10", waiting)); c.SetTask(at("11", waiting)) }, 0},
		"the reply first":   {func(c *Cache, _, stored task) { c.ObserveTask(stored); c.SetTask(stored) }, 1},
		"the watch first":   {func(c *Cache, _, stored task) { c.SetTask(stored); c.ObserveTask(stored) }, 1},
		"set, then cleared": {func(c *Cache, waiting, stored task) { c.SetTask(stored); c.SetTask(at("12", waiting)) }, 2},
		"set, then deleted": {func(c *Cache, _, stored task) { c.SetTask(stored); c.DeleteTask(stored) }, 2},
	} {
		cache, waiting, stored := proposed(t)
		heard := &shardChanges{}
		cache.Listen(heard)
		if test.happen(cache, waiting, stored); heard.count != test.want {
			t.Errorf("%s: heard %d times, want %d", name, heard.count, test.want)
		}
	}
}

func TestVersionsOfATaskShareAnUnchangedSpec(t *testing.T) {
	cache, first := New(productRules), &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{UID: "uid", ResourceVersion: "1"}}
	first.Spec.Template.Spec.Containers = []corev1.Container{{Image: "old"}}
	cache.SetTask(first)
	worker := func(task *v1alpha1.SplittableTask) *corev1.Container { return &task.Spec.Template.Spec.Containers[0] }

	cache.ObserveTask(at("2", first))
	written := cache.Task(KeyOf(first)).Task
	if worker(written) != worker(first) {
		t.Error("a write to status made a second copy of the template")
	}
	if cache.compactTask(at("2", written)) != written {
		t.Error("the informer keeps a second copy of the version that was written")
	}
	edited := at("3", first)
	edited.Generation, edited.ManagedFields, worker(edited).Image = 1, make([]metav1.ManagedFieldsEntry, 1), "new"
	if got := cache.compactTask(edited); worker(got).Image != "new" || got.ManagedFields != nil {
		t.Errorf("after an edit, the image is %s and the managed fields are %v", worker(got).Image, got.ManagedFields)
	}
}
