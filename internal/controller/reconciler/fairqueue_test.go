package reconciler

import (
	"slices"
	"testing"
	"testing/synctest"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"splittable.dev/splittable/internal/cache"
)

func TestANamespaceGetsOnlyItsShareOfTheWorkersAndLosesNoWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue := newFairQueue(priorityqueue.New[cache.Key](""), 2)
		defer queue.ShutDown()
		started := make(chan string, 10)
		go func() {
			for key, shutdown := queue.Get(); !shutdown; key, shutdown = queue.Get() {
				started <- string(key.UID)
			}
		}()
		// A task's namespace is the first letter of its name.
		keyOf := func(name string) cache.Key { return cache.Key{Namespace: name[:1], UID: types.UID(name)} }
		add := func(priority int, names ...string) {
			for _, name := range names {
				queue.AddWithOpts(priorityqueue.AddOpts{Priority: &priority}, keyOf(name))
				synctest.Wait()
			}
		}
		expect := func(want ...string) {
			t.Helper()
			var got []string
			for synctest.Wait(); len(started) > 0; {
				got = append(got, <-started)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("started %q, want %q", got, want)
			}
		}
		add(priorityWaiting, "a1", "a2", "a3", "a4", "a5", "a3", "b1")
		expect("a1", "a2", "b1")
		add(priorityUngate, "a5")
		for _, step := range [][]string{{"a1", "a5"}, {"a5", "a3"}, {"a3", "a4"}, {"a4"}, {"a2"}, {"b1"}} {
			queue.Done(keyOf(step[0]))
			expect(step[1:]...)
		}
		if len(queue.namespaces) > 0 {
			t.Errorf("%d idle namespaces are remembered", len(queue.namespaces))
		}
	})
}
