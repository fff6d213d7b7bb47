package reconciler

import (
	"sync"

	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"splittable.dev/splittable/internal/cache"
)

// fairQueue is a work queue that gives one namespace only so many workers at a
// time. A further task of that namespace is set aside until one of them is done.
type fairQueue struct {
	priorityqueue.PriorityQueue[cache.Key]
	limit int

	mutex      sync.Mutex
	namespaces map[string]*namespaceWork
}

type namespaceWork struct {
	active int
	// deferred has the priority of each task that is set aside.
	deferred map[cache.Key]int
	// order lists those tasks by priority, oldest first. An element is out of date,
	// and skipped, if deferred no longer has its task at that priority.
	order map[int][]cache.Key
}

func newFairQueue(inner priorityqueue.PriorityQueue[cache.Key], limit int) *fairQueue {
	return &fairQueue{PriorityQueue: inner, limit: limit, namespaces: map[string]*namespaceWork{}}
}

func (q *fairQueue) Get() (key cache.Key, shutdown bool) {
	key, _, shutdown = q.GetWithPriority()
	return key, shutdown
}

func (q *fairQueue) GetWithPriority() (key cache.Key, priority int, shutdown bool) {
	for {
		key, priority, shutdown = q.PriorityQueue.GetWithPriority()
		if shutdown || q.startOrDefer(key, priority) {
			return key, priority, shutdown
		}
		q.PriorityQueue.Done(key)
	}
}

func (q *fairQueue) startOrDefer(key cache.Key, priority int) (started bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	work := q.namespaces[key.Namespace]
	if work == nil {
		work = &namespaceWork{deferred: map[cache.Key]int{}, order: map[int][]cache.Key{}}
		q.namespaces[key.Namespace] = work
	}
	if work.active < q.limit {
		work.active++
		delete(work.deferred, key)
		return true
	}
	if earlier, deferred := work.deferred[key]; !deferred || earlier < priority {
		work.deferred[key], work.order[priority] = priority, append(work.order[priority], key)
	}
	return false
}

func (q *fairQueue) Done(key cache.Key) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	work := q.namespaces[key.Namespace]
	work.active--
	if next, priority, found := work.takeDeferred(); found {
		q.AddWithOpts(priorityqueue.AddOpts{Priority: &priority}, next)
	} else if work.active == 0 {
		delete(q.namespaces, key.Namespace)
	}
	q.PriorityQueue.Done(key)
}

func (w *namespaceWork) takeDeferred() (key cache.Key, priority int, found bool) {
	for priority = priorityUngate; priority >= priorityWaiting; priority-- {
		for len(w.order[priority]) > 0 {
			key, w.order[priority] = w.order[priority][0], w.order[priority][1:]
			if current, deferred := w.deferred[key]; deferred && current == priority {
				delete(w.deferred, key)
				return key, priority, true
			}
		}
	}
	return cache.Key{}, 0, false
}
