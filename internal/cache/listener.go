package cache

import (
	"cmp"
	"maps"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
)

// Listener hears of changes. Its methods are called with the cache locked, and
// so in the order of the changes. They must not block, or call the cache.
type Listener interface {
	// TaskChanged is called when a task was added or changed in any way, or got or
	// lost a proposal. The task is as it will be once its proposal is stored.
	TaskChanged(planned *v1alpha1.SplittableTask)
	// TaskDeleted is called with the last version of a deleted task.
	TaskDeleted(*v1alpha1.SplittableTask)
	// TaskWatched is called when the watch brought a version of a task that
	// [Cache.ObserveTask] had not brought first. The task is nil if it is gone.
	TaskWatched(Key, *v1alpha1.SplittableTask)
	// ShardsChanged is called when a stored task that has or had shards changed.
	ShardsChanged()
	// PodsChanged is called when one of a task's pods changed, or the node of one
	// was deleted. The task is nil if it is unknown.
	PodsChanged(Key, *v1alpha1.SplittableTask)
	// NodeOpened is called when a node was added or lost a taint.
	NodeOpened()
	// ConstraintsChanged is called when a pod, a namespace or a storage object
	// changed in a way that constraints may depend on.
	ConstraintsChanged()
	// LimitRangesChanged is called when one of a namespace's LimitRanges changed.
	LimitRangesChanged(namespace string)
	// QuotaChanged is called when one of a namespace's ResourceQuotas changed.
	// eased says whether it may now allow more.
	QuotaChanged(namespace string, eased bool)
}

// NopListener ignores every change. A listener embeds it to hear only of some.
type NopListener struct{}

// TaskChanged does nothing.
func (NopListener) TaskChanged(*v1alpha1.SplittableTask) {}

// TaskDeleted does nothing.
func (NopListener) TaskDeleted(*v1alpha1.SplittableTask) {}

// TaskWatched does nothing.
func (NopListener) TaskWatched(Key, *v1alpha1.SplittableTask) {}

// ShardsChanged does nothing.
func (NopListener) ShardsChanged() {}

// PodsChanged does nothing.
func (NopListener) PodsChanged(Key, *v1alpha1.SplittableTask) {}

// NodeOpened does nothing.
func (NopListener) NodeOpened() {}

// ConstraintsChanged does nothing.
func (NopListener) ConstraintsChanged() {}

// LimitRangesChanged does nothing.
func (NopListener) LimitRangesChanged(string) {}

// QuotaChanged does nothing.
func (NopListener) QuotaChanged(string, bool) {}

// Listen adds a listener. It tells the listener of every known task, oldest
// first, and then of each unknown task that some pod claims to belong to.
func (c *Cache) Listen(listener Listener) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.listeners = append(c.listeners, listener)
	oldestFirst := slices.SortedFunc(maps.Values(c.tasks), func(a, b *taskEntry) int {
		return cmp.Or(a.Task.CreationTimestamp.Compare(b.Task.CreationTimestamp.Time), cmp.Compare(a.arrival, b.arrival))
	})
	for _, entry := range oldestFirst {
		listener.TaskChanged(entry.planned)
		listener.TaskWatched(KeyOf(entry.Task), entry.Task)
	}
	for key := range c.pods {
		if c.tasks[key] == nil {
			listener.TaskWatched(key, nil)
		}
	}
}

// notify must be called with the cache locked.
func (c *Cache) notify(tell func(Listener)) {
	for _, listener := range c.listeners {
		tell(listener)
	}
}
