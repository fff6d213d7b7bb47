package controller

import (
	"time"

	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"

	"splittable.dev/splittable/internal/cluster"
)

// Pod events gather for mergeWindow, so that one status write reports many. The
// window grows with the task, because each write stores every shard.
const (
	mergeWindow         = 200 * time.Millisecond
	mergeWindowPerShard = time.Millisecond
)

// Tasks whose gates can lift go first, so that a large batch starts task by task.
// Then come the others that have room, the dry runs of new tasks, and the messages
// of tasks that must wait.
const (
	priorityUngate  = 1
	priorityPlanned = 0
	priorityProbe   = -1
	priorityExplain = -2
)

func (c *Controller) enqueue(key cluster.Key, priority int, after time.Duration) {
	c.work.AddWithOpts(priorityqueue.AddOpts{Priority: &priority, After: after}, key)
}

// listener turns the mirror's news into work.
type listener struct{ *Controller }

func (l listener) TaskChanged(key cluster.Key) {
	task, priority := l.mirror.Task(key).Task, priorityPlanned
	if l.waiting.observe(key, task, time.Now()) && len(task.Status.Shards) == 0 {
		priority = priorityProbe
	}
	l.enqueue(key, priority, 0)
}

func (l listener) SurroundingsChanged(key cluster.Key) {
	window := mergeWindow
	if task := l.mirror.Task(key).Task; task != nil {
		window += time.Duration(len(task.Status.Shards)) * mergeWindowPerShard
	}
	l.enqueue(key, priorityPlanned, window)
}

// ShardsChanged starts a pass, which the ledger may not: a shard can come to wait,
// or cease to count towards a quota, with no change in room.
func (l listener) ShardsChanged() { l.waiting.wake() }

func (l listener) NodeOpened() { l.nodes.arrive(time.Now()) }

func (l listener) BoundsChanged(namespace string) {
	l.probeAgain(namespace, func(*waiter) bool { return true })
}

func (l listener) QuotaChanged(namespace string, eased bool) {
	if eased {
		l.probeAgain(namespace, func(w *waiter) bool { return w.refusal != nil })
	}
	l.waiting.wake()
}

func (l listener) probeAgain(namespace string, stale func(*waiter) bool) {
	for _, key := range l.waiting.forgetProbes(namespace, stale, time.Now()) {
		l.enqueue(key, priorityProbe, 0)
	}
}
