package controller

import (
	"sync"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// waiter is what is remembered of a task that needs room or whose pods are not
// all created. It can all be worked out again, so none of it is stored.
type waiter struct {
	generation int64
	// epoch tells a dry run that began before the namespace's rules changed.
	epoch uint64
	// A dry run gives either a profile or a refusal, good until probeAgainAt.
	profile      *podcost.Profile
	refusal      *taskstatus.Wait
	refusals     int
	probeAgainAt time.Time

	// verdict is the planner's latest reason to wait.
	verdict *planner.Decision
	// since is when this controller found the task in need of room.
	since time.Time
}

func (w *waiter) probed() bool { return w.profile != nil || w.refusal != nil }
func (w *waiter) tried() bool  { return w.profile != nil || w.refusals > 0 }

// inheritancePatience is how long a new leader waits for the dry runs of the queue
// that it found, without which it cannot tell who is first.
const inheritancePatience = 30 * time.Second

// waitingRoom is shared by the planning loop and the reconcilers.
type waitingRoom struct {
	// changed is signalled when a planning pass may come out differently.
	changed chan struct{}

	mutex   sync.Mutex
	waiters map[cluster.Key]*waiter
	epochs  uint64
	// gathering holds the tasks of the batch that is still open.
	gathering                 map[cluster.Key]arrival
	firstArrival, lastArrival time.Time
	// returning is set if some of them were in the queue already. That stops all
	// planning, so it lasts into a second batch (heldOver) but never a third.
	returning, heldOver bool
	// inherited is set if they are the queue of an earlier leader, which only a
	// first batch can be.
	inherited, closedOne bool
}

type arrival struct {
	at        time.Time
	returning bool
}

func newWaitingRoom() *waitingRoom {
	return &waitingRoom{changed: make(chan struct{}, 1), waiters: map[cluster.Key]*waiter{}, gathering: map[cluster.Key]arrival{}}
}

func (r *waitingRoom) wake() {
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// observe takes note of a version of a task, which is nil if it is deleted. It
// reports whether the task needs room.
func (r *waitingRoom) observe(key cluster.Key, task *v1alpha1.SplittableTask, now time.Time) bool {
	needsRoom := task != nil && taskstatus.NeedsPlan(task)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	w := r.waiters[key]
	switch {
	case needsRoom && (w == nil || w.generation < task.Generation):
		r.inherited = r.inherited || (!r.closedOne && taskstatus.Unplanned(task) != nil)
		r.waiters[key] = &waiter{generation: task.Generation, since: now}
		r.gather(key, arrival{now, w != nil && w.profile != nil})
	case w == nil:
	case !needsRoom && (task == nil || task.DeletionTimestamp != nil || len(shard.Uncreated(task)) == 0):
		delete(r.waiters, key)
		delete(r.gathering, key)
		r.wake()
	}
	return needsRoom
}

func (r *waitingRoom) gather(key cluster.Key, next arrival) {
	if len(r.gathering) == 0 {
		r.firstArrival = next.at
	}
	r.epochs++
	r.waiters[key].epoch = r.epochs
	next.returning = next.returning || r.gathering[key].returning
	r.gathering[key], r.lastArrival, r.returning = next, next.at, r.returning || next.returning
	r.wake()
}

// closeBatch admits the gathered tasks to planning if it is time. Else it says
// when to try again, or returns zero if none is gathering.
func (r *waitingRoom) closeBatch(now time.Time, quiet, longest time.Duration) time.Time {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.gathering) > 0 {
		closesAt := r.firstArrival.Add(longest)
		if r.inherited && !r.allGathered((*waiter).tried) {
			closesAt = r.firstArrival.Add(max(longest, inheritancePatience))
		}
		if quietAt := r.lastArrival.Add(quiet); quietAt.Before(closesAt) && r.allGathered((*waiter).probed) {
			closesAt = quietAt
		}
		if now.Before(closesAt) {
			return closesAt
		}
		r.closedOne = true
	}
	r.inherited = false
	return r.openNextBatch(now, quiet, longest)
}

// openNextBatch starts with the first latecomer whose dry run is under way, so that
// no task is passed for arriving just before a close. Tasks that came with the first
// stay together. It returns when that batch closes at the latest, or zero if there is none.
func (r *waitingRoom) openNextBatch(now time.Time, quiet, longest time.Duration) time.Time {
	var first time.Time
	for key, came := range r.gathering {
		if !r.waiters[key].tried() && now.Sub(came.at) < longest-quiet {
			first = earliest(first, came.at)
		}
	}
	returning := false
	for key, came := range r.gathering {
		if first.IsZero() || came.at.Before(first) {
			delete(r.gathering, key)
		} else {
			returning = returning || came.returning
		}
	}
	if first.IsZero() || (returning && r.heldOver) {
		clear(r.gathering)
		r.returning, r.heldOver = false, false
		return time.Time{}
	}
	r.firstArrival, r.returning, r.heldOver = first, returning, returning
	return first.Add(longest)
}

func (r *waitingRoom) allGathered(are func(*waiter) bool) bool {
	for key := range r.gathering {
		if !are(r.waiters[key]) {
			return false
		}
	}
	return true
}

// forgetProbes makes some of a namespace's tasks arrive anew, as one batch so
// that they keep their order. It returns their keys.
func (r *waitingRoom) forgetProbes(namespace string, stale func(*waiter) bool, now time.Time) []cluster.Key {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	var keys []cluster.Key
	for key, w := range r.waiters {
		if key.Namespace == namespace && stale(w) {
			r.gather(key, arrival{now, w.profile != nil})
			w.forgetProbe()
			keys = append(keys, key)
		}
	}
	return keys
}

func (w *waiter) forgetProbe() {
	w.profile, w.refusal, w.verdict, w.probeAgainAt = nil, nil, nil, time.Time{}
}

// get copies a task's waiter.
func (r *waitingRoom) get(key cluster.Key) (waiter, bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if w := r.waiters[key]; w != nil {
		return *w, true
	}
	return waiter{}, false
}

// edit changes a task's waiter, if it has one.
func (r *waitingRoom) edit(key cluster.Key, change func(*waiter)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if w := r.waiters[key]; w != nil {
		change(w)
	}
}

// ready copies the waiters that have a profile and are in no open batch. None is
// ready while one that was ahead of them may be in that batch.
func (r *waitingRoom) ready() map[cluster.Key]waiter {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.returning {
		return nil
	}
	ready := make(map[cluster.Key]waiter, len(r.waiters)-len(r.gathering))
	for key, w := range r.waiters {
		if _, gathering := r.gathering[key]; w.profile != nil && !gathering {
			ready[key] = *w
		}
	}
	return ready
}

func (r *waitingRoom) size() int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return len(r.waiters)
}
