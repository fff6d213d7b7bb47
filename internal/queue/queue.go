// Package queue is the scheduling queue. It knows which tasks wait for a plan,
// in what order, and when a batch of new tasks closes. It does no I/O and starts
// no goroutine, so a simulation can drive it on a clock of its own:
//
//	q.Observe(task)                   // after every change to a task; q.Forget after its deletion
//	runs, _ := q.DryRuns()            // the tasks that need a profile
//	q.Record(runs[0], result)
//	pass := q.Pop()                   // plan pass.Waiting, and come back at pass.LookAgainAt
package queue

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/clock"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// Options say how long new tasks, and new nodes, gather before they are planned:
// until BatchQuiet passes without another, but for BatchMax at most.
type Options struct {
	BatchQuiet, BatchMax time.Duration
	// EntersKueue, if set, finds the tasks that must wait for Kueue before their status says so.
	EntersKueue func(*v1alpha1.SplittableTask) bool
}

// Queue is safe for concurrent use. All that it remembers can be worked out
// again, so none of it is stored.
type Queue struct {
	options Options
	clock   clock.PassiveClock
	// passDue and dryRunsDue each buffer one signal.
	passDue, dryRunsDue chan struct{}

	mutex   sync.Mutex
	entries map[key]*entry
	// order lists the entries oldest first. Removed ones stay until the next Pop.
	order []*entry
	// arrivals orders tasks that were created in the same second. It has running
	// tasks too, so that one that loses a shard returns to its old place.
	arrivals     map[key]uint64
	arrivalCount uint64

	batch      batch
	nodes      window
	dryRuns    dryRunSchedule
	namespaces namespaces
}

// key has the name too, because tasks that were read from files have no UID.
type key struct {
	namespace, name string
	uid             types.UID
}

func keyOf(task *v1alpha1.SplittableTask) key { return key{task.Namespace, task.Name, task.UID} }

// New returns an empty queue.
func New(options Options, clock clock.PassiveClock) *Queue {
	return &Queue{
		options: options, clock: clock,
		passDue: make(chan struct{}, 1), dryRunsDue: make(chan struct{}, 1),
		entries: map[key]*entry{}, arrivals: map[key]uint64{},
		batch: batch{members: map[*entry]member{}},
		namespaces: namespaces{
			slowUntil: map[string]time.Time{}, recheckUntil: map[string]time.Time{}, doubtUntil: map[string]time.Time{},
		},
	}
}

// Changed is signalled when the next pass may come out differently.
func (q *Queue) Changed() <-chan struct{} { return q.passDue }

// Wake signals Changed, for a change that the queue cannot see itself.
func (q *Queue) Wake() { signal(q.passDue) }

func signal(channel chan struct{}) {
	select {
	case channel <- struct{}{}:
	default:
	}
}

// Len counts the tasks that need a plan, or have one with pods still to be created.
func (q *Queue) Len() int {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return len(q.entries)
}

// Observe takes in the newest version of a task, with any proposed plan applied.
// The queue keeps the pointer, and reads the task again at each Pop.
func (q *Queue) Observe(task *v1alpha1.SplittableTask) {
	if task.Finished() || task.DeletionTimestamp != nil {
		q.Forget(task)
		return
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	k := keyOf(task)
	if q.arrivals[k] == 0 {
		q.arrivalCount++
		q.arrivals[k] = q.arrivalCount
	}
	e, needsPlan := q.entries[k], taskstatus.NeedsPlan(task)
	if !needsPlan && len(shard.Uncreated(task)) == 0 {
		q.remove(k)
		return
	}
	if e == nil {
		e = q.add(task)
	}
	neededPlan := e.needsPlan && (!taskstatus.AwaitsKueue(e.task) || taskstatus.AwaitsKueue(task))
	e.task, e.needsPlan = task, needsPlan
	switch {
	case !needsPlan:
		delete(q.batch.members, e)
	case e.kueue != taskstatus.KueueTermsOf(task):
		// A flavor changes where the pods may run. No pass need wait for a task that was in none.
		e.kueue, e.generation, e.since, e.failures = taskstatus.KueueTermsOf(task), task.Generation, q.clock.Now(), 0
		q.batch.noteInherited(task)
		q.readmit(e, false)
	case e.generation != task.Generation || e.since.IsZero():
		e.generation, e.since, e.failures, e.passingErrors = task.Generation, q.clock.Now(), 0, 0
		q.batch.noteInherited(task)
		q.readmit(e, e.takesPart() && !taskstatus.AwaitsKueue(task))
	case neededPlan:
	case e.state == unprofiled:
		q.readmit(e, false)
	default:
		// Its plan was withdrawn, or lost before the pods were created, or it has left Kueue.
		q.scheduleDryRun(e, e.dryRunAt)
		q.Wake()
	}
}

// Forget takes in the deletion of a task.
func (q *Queue) Forget(task *v1alpha1.SplittableTask) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	delete(q.arrivals, keyOf(task))
	q.remove(keyOf(task))
}

// NodeOpened puts planning off while nodes are joining. Their DaemonSet pods
// come a moment after them, and several nodes make a better plan than the first.
func (q *Queue) NodeOpened() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.nodes.extend(q.clock.Now())
}

// TakeWaitTime returns how long the task has waited, and starts that count again.
func (q *Queue) TakeWaitTime(task *v1alpha1.SplittableTask) (waited time.Duration, known bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	e := q.entries[keyOf(task)]
	if e == nil || e.since.IsZero() {
		return 0, false
	}
	waited, e.since = q.clock.Since(e.since), q.clock.Now()
	return waited, true
}

func (q *Queue) add(task *v1alpha1.SplittableTask) *entry {
	e := &entry{task: task, created: task.CreationTimestamp.Time, arrival: q.arrivals[keyOf(task)]}
	position, _ := slices.BinarySearchFunc(q.order, e, func(a, b *entry) int {
		return cmp.Or(a.created.Compare(b.created), cmp.Compare(a.arrival, b.arrival))
	})
	q.entries[keyOf(task)], q.order = e, slices.Insert(q.order, position, e)
	return e
}

func (q *Queue) remove(k key) {
	if e := q.entries[k]; e != nil {
		delete(q.entries, k)
		delete(q.batch.members, e)
		*e = entry{state: removed, created: e.created, arrival: e.arrival}
		q.Wake()
	}
}

// waitingIn lists the namespace's tasks that need a plan, oldest first.
func (q *Queue) waitingIn(namespace string) []*entry {
	var waiting []*entry
	for _, e := range q.order {
		if e.needsPlan && e.task.Namespace == namespace {
			waiting = append(waiting, e)
		}
	}
	return waiting
}
