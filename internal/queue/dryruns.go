package queue

import (
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// Webhooks, runtime classes and service accounts change unwatched, so the answers of dry runs expire.
const (
	profileLifetime        = 10 * time.Minute
	firstRefusalLifetime   = time.Second
	longestRefusalLifetime = time.Minute
	// An error that may pass, such as a webhook's outage, counts as a refusal only
	// when it has come this many times in a row.
	failuresToRefuse = 3
)

// DryRun asks for the profile of a task. Its result goes to [Queue.Record].
type DryRun struct {
	Task   *v1alpha1.SplittableTask
	number uint64
}

// dryRunSchedule finds the due dry runs without looking at every task each time.
type dryRunSchedule struct {
	due []*entry
	// nextAt is no later than the first of those that are not due yet.
	nextAt time.Time
	count  uint64
}

func (q *Queue) scheduleDryRun(e *entry, at time.Time) {
	e.dryRunAt = at
	if at.After(q.clock.Now()) {
		q.dryRuns.nextAt = taskstatus.Earliest(q.dryRuns.nextAt, at)
	} else {
		q.dryRuns.due = append(q.dryRuns.due, e)
	}
	signal(q.dryRunsDue)
}

// DryRunsChanged is signalled when [Queue.DryRuns] may have a new answer.
func (q *Queue) DryRunsChanged() <-chan struct{} { return q.dryRunsDue }

// DryRuns returns the dry runs that are due, each only once. next is when more
// may be due by the clock alone, or zero.
func (q *Queue) DryRuns() (due []DryRun, next time.Time) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	s, now := &q.dryRuns, q.clock.Now()
	if !s.nextAt.IsZero() && !now.Before(s.nextAt) {
		s.due, s.nextAt = append(s.due, q.order...), time.Time{}
	}
	for _, e := range s.due {
		switch {
		case !e.needsPlan || e.dryRun != 0:
		case e.dryRunAt.After(now):
			s.nextAt = taskstatus.Earliest(s.nextAt, e.dryRunAt)
		default:
			s.count++
			e.dryRun = s.count
			due = append(due, DryRun{Task: e.task, number: e.dryRun})
		}
	}
	s.due = nil
	return due, s.nextAt
}

// Wants reports whether the dry run's result is still of use. It is not once the
// task is gone, or its spec or its namespace's rules have changed.
func (q *Queue) Wants(run DryRun) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.entryOf(run) != nil
}

func (q *Queue) entryOf(run DryRun) *entry {
	if e := q.entries[keyOf(run.Task)]; e != nil && e.dryRun == run.number {
		return e
	}
	return nil
}

// Record takes in the result of a dry run.
func (q *Queue) Record(run DryRun, result podcost.Result) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if e := q.entryOf(run); e != nil {
		q.record(e, result)
	}
}

// Refuse leaves the task out of passes until its next dry run succeeds.
func (q *Queue) Refuse(task *v1alpha1.SplittableTask, refusal *taskstatus.Wait) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if e := q.entries[keyOf(task)]; e != nil {
		q.record(e, podcost.Result{Err: refusal})
	}
}

func (q *Queue) record(e *entry, result podcost.Result) {
	defer q.Wake()
	now, repeat := q.clock.Now(), e.repeatDryRun
	e.dryRun, e.repeatDryRun, e.rechecking = 0, false, e.rechecking && repeat && result.Err != nil
	refusal := podcost.Refusal(result.Err)
	if e.passingErrors++; result.Err == nil || refusal != nil {
		e.passingErrors = 0
	}
	if result.Err == nil {
		e.state, e.profile, e.estimated, e.refusal, e.failures = profiled, result.Profile, false, nil, 0
		q.scheduleDryRun(e, now.Add(profileLifetime))
		return
	}
	lifetime := min(firstRefusalLifetime<<min(e.failures, 10), longestRefusalLifetime)
	e.failures++
	if e.passingErrors >= failuresToRefuse {
		refusal = taskstatus.Waitf(v1alpha1.ReasonAdmissionRefused, "the dry run of a pod keeps failing: %v", result.Err)
	}
	switch {
	case refusal == nil, e.mayBeKueuesLag(refusal):
	case refusal.Reason == v1alpha1.ReasonQuotaExceeded && (result.Estimate != nil || e.profile != nil):
		q.recordQuotaRefusal(e, refusal, result.Estimate)
	default:
		e.forgetProfile()
		e.state, e.refusal = refused, refusal
	}
	if repeat {
		lifetime = 0
	} else if e.state == confirming {
		lifetime = confirmInterval
	}
	q.scheduleDryRun(e, now.Add(lifetime))
}

// Reprofile repeats the task's dry run, after a sign that admission has changed.
func (q *Queue) Reprofile(task *v1alpha1.SplittableTask) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if e := q.entries[keyOf(task)]; e != nil {
		q.reprofile(e, false)
	}
}

// LimitRangesChanged repeats the dry runs of the namespace's tasks. They return
// as one batch, so that they keep their order.
func (q *Queue) LimitRangesChanged(namespace string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, e := range q.order {
		if e.state != removed && e.task.Namespace == namespace {
			q.reprofile(e, e.takesPart())
		}
	}
}

func (q *Queue) reprofile(e *entry, returning bool) {
	if e.needsPlan {
		q.readmit(e, returning)
	} else {
		e.forgetProfile()
	}
}
