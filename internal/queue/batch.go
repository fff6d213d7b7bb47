package queue

import (
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// inheritancePatience is how long a new leader waits for the dry runs of the tasks
// that it found waiting. Without them it cannot tell which task is first.
const inheritancePatience = 30 * time.Second

// batch is the tasks that have arrived and are not yet let into passes. It stays
// open while more arrive, so that the tasks of one kubectl apply are placed together.
type batch struct {
	members map[*entry]member
	window
	stage stage
	pause pause
}

type member struct {
	arrivedAt time.Time
	// returning is set if the task was taking part in passes before, and is here
	// only because its dry run is being repeated.
	returning bool
}

// stage says whether the open batch is the queue's first.
type stage uint8

const (
	// first: no batch has closed yet, and the open one has only new tasks.
	first stage = iota
	// inherited: no batch has closed yet, and the open one has tasks that were
	// waiting under an earlier leader.
	inherited
	// steady: a batch has closed.
	steady
)

// pause says whether all planning waits for the open batch. It does while the
// batch has a returning task, which later tasks would otherwise overtake.
type pause uint8

const (
	// notPaused: passes go on without the batch's tasks.
	notPaused pause = iota
	// paused: no pass runs until the batch closes.
	paused
	// pausedAgain: the pause was carried over from the batch before, and ends with this one.
	pausedAgain
)

// window is the times of the first and the last of some arrivals.
type window struct{ opened, extended time.Time }

func (w *window) extend(now time.Time) {
	w.opened, w.extended = taskstatus.Earliest(w.opened, now), now
}

func (w *window) closesAt(options Options) time.Time {
	return taskstatus.Earliest(w.opened.Add(options.BatchMax), w.extended.Add(options.BatchQuiet))
}

func (b *batch) noteInherited(task *v1alpha1.SplittableTask) {
	if b.stage == first && taskstatus.Unplanned(task) != nil {
		b.stage = inherited
	}
}

// release lets a new task into passes before its batch closes. One that a quota refuses cannot start with
// its batch anyway, and if the quota eased meanwhile, a queued task of lower priority would take it.
func (b *batch) release(e *entry) {
	if b.stage == steady && !b.members[e].returning {
		delete(b.members, e)
	}
}

// readmit drops what is known of the task's pods, asks for a dry run, and puts the task in the open batch.
func (q *Queue) readmit(e *entry, returning bool) {
	b, now := &q.batch, q.clock.Now()
	if e.answered() || e.awaitedUntil.IsZero() {
		e.awaitedUntil = now.Add(q.options.BatchMax)
	}
	e.forgetProfile()
	q.scheduleDryRun(e, now)
	if len(b.members) == 0 {
		b.window = window{}
	}
	b.extend(now)
	returning = (returning || b.members[e].returning) && !q.namespaces.isSlow(e, now)
	b.members[e] = member{arrivedAt: now, returning: returning}
	if returning && b.pause == notPaused {
		b.pause = paused
	}
	q.Wake()
}

// closeBatch lets the open batch into passes if it is time. It returns when to
// call it again, or zero if no batch is open.
func (q *Queue) closeBatch(now time.Time) time.Time {
	b := &q.batch
	if len(b.members) > 0 {
		if closesAt := q.batchClosesAt(now); now.Before(closesAt) {
			return closesAt
		}
	}
	if len(b.members) > 0 || b.stage == inherited {
		b.stage = steady
	}
	return q.carryOverLatecomers(now)
}

func (q *Queue) batchClosesAt(now time.Time) time.Time {
	b := &q.batch
	// The tasks of a slow namespace are waited for only if that delays no other namespace.
	onlySlow := true
	for e := range b.members {
		onlySlow = onlySlow && q.namespaces.isSlow(e, now)
	}
	allAnswered, allTried := true, true
	for e := range b.members {
		slow := q.namespaces.isSlow(e, now)
		allAnswered = allAnswered && (e.answered() || slow && !onlySlow)
		allTried = allTried && (e.tried() || slow)
	}
	switch {
	case allAnswered:
		return b.closesAt(q.options)
	case b.stage == inherited && !allTried:
		return b.opened.Add(max(q.options.BatchMax, inheritancePatience))
	default:
		return b.opened.Add(q.options.BatchMax)
	}
}

// carryOverLatecomers empties the batch that has closed, except for its
// latecomers. The first latecomer is the first task that arrived well after the
// batch opened and whose dry run is still under way. It would be overtaken only
// for arriving just before the close, so it opens the next batch, together with
// the tasks that came after it. The result is when that batch closes at the latest, or zero.
func (q *Queue) carryOverLatecomers(now time.Time) time.Time {
	b := &q.batch
	var firstLate time.Time
	for e, m := range b.members {
		isLate := now.Sub(m.arrivedAt) < q.options.BatchMax-q.options.BatchQuiet
		if isLate && !e.tried() && !q.namespaces.isSlow(e, now) {
			firstLate = taskstatus.Earliest(firstLate, m.arrivedAt)
		}
	}
	returning := false
	for e, m := range b.members {
		if firstLate.IsZero() || m.arrivedAt.Before(firstLate) {
			delete(b.members, e)
		} else {
			returning = returning || m.returning
		}
	}
	if firstLate.IsZero() || returning && b.pause == pausedAgain {
		clear(b.members)
		b.pause = notPaused
		return time.Time{}
	}
	b.opened, b.pause = firstLate, notPaused
	if returning {
		b.pause = pausedAgain
	}
	return firstLate.Add(q.options.BatchMax)
}
