package queue

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	// slowFor outlasts a request's timeout plus the longest delay before the next
	// dry run, so a namespace stays slow for as long as its webhook hangs.
	slowFor = 2 * time.Minute
	// quotaPatience is how long other tasks wait for a dry run that a quota may now allow.
	quotaPatience = 3 * time.Second
	// The API server's own view of a quota may lag behind ours, so a dry run that
	// should succeed is repeated at this interval.
	confirmInterval = 250 * time.Millisecond
	// doubtFor is how long a namespace's estimates get no patience after one proved wrong.
	doubtFor = time.Minute
)

// namespaces is what the queue knows of namespaces as a whole.
type namespaces struct {
	// slowUntil has the namespaces in which a dry run was slow lately. No task of
	// another namespace waits for their dry runs. Their own younger tasks do.
	slowUntil map[string]time.Time
	// recheckUntil has the namespaces whose quota has eased while it was refusing
	// dry runs. Until those are repeated it is not sure which task is first, so
	// every plan in the namespace is tentative.
	recheckUntil map[string]time.Time
	// doubtUntil has the namespaces in which an estimate proved wrong lately. Many
	// such tasks could otherwise take turns at keeping capacity that none can use.
	doubtUntil map[string]time.Time
}

// setUntil also drops the namespaces whose time is over.
func setUntil(until map[string]time.Time, namespace string, now time.Time, duration time.Duration) {
	maps.DeleteFunc(until, func(_ string, end time.Time) bool { return !now.Before(end) })
	until[namespace] = now.Add(duration)
}

func (n *namespaces) isDoubted(e *entry, now time.Time) bool {
	return now.Before(n.doubtUntil[e.task.Namespace])
}

func (n *namespaces) isSlow(e *entry, now time.Time) bool {
	return now.Before(n.slowUntil[e.task.Namespace])
}

// MarkSlow notes that a dry run in the namespace is taking long, as when a webhook hangs.
func (q *Queue) MarkSlow(namespace string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	setUntil(q.namespaces.slowUntil, namespace, q.clock.Now(), slowFor)
	q.Wake()
}

// QuotaEased repeats the namespace's dry runs that were refused or may be about
// to be, because one of its quotas may now allow more.
func (q *Queue) QuotaEased(namespace string) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	now := q.clock.Now()
	waiting := slices.DeleteFunc(q.waitingIn(namespace), func(e *entry) bool {
		return e.state == profiled || e.state == unprofiled && e.dryRun == 0
	})
	slices.SortStableFunc(waiting, func(a, b *entry) int { return cmp.Compare(b.priority(), a.priority()) })
	for _, e := range waiting {
		// The answer of a dry run that is under way may be from before the change.
		// It is still taken, or a quota that changes often would discard every answer.
		if e.dryRun != 0 {
			e.repeatDryRun = true
		} else {
			q.scheduleDryRun(e, now)
		}
		if e.profile != nil {
			e.rechecking = true
			until := q.namespaces.recheckUntil
			until[namespace] = taskstatus.Earliest(until[namespace], now.Add(quotaPatience))
		}
	}
	q.Wake()
}

func (e *entry) priority() int32 {
	if e.profile == nil {
		return 0
	}
	return e.profile.Priority
}

// recordQuotaRefusal prefers the profile of an earlier dry run to the estimate.
func (q *Queue) recordQuotaRefusal(e *entry, refusal *taskstatus.Wait, estimate *podcost.Profile) {
	if estimate != nil && (e.profile == nil || e.estimated) {
		e.profile, e.estimated = estimate, true
	}
	e.refusal, e.decision = refusal, nil
	q.batch.release(e)
	if e.state != confirming && (e.state != misestimated || !q.namespaces.isDoubted(e, q.clock.Now())) {
		e.state = overQuota
	}
}

// endConfirmations gives up on the tasks whose dry runs a quota still refuses,
// though they should fit. It returns when the next is to be given up, or zero.
func (q *Queue) endConfirmations(now time.Time) (next time.Time) {
	n := &q.namespaces
	for _, e := range q.order {
		if e.state != confirming {
			continue
		}
		until, doubted := e.confirmingSince.Add(quotaPatience), n.isDoubted(e, now)
		if now.Before(until) && !doubted {
			next = taskstatus.Earliest(next, until)
			continue
		}
		e.state = misestimated
		if !doubted {
			setUntil(n.doubtUntil, e.task.Namespace, now, doubtFor)
			// The namespace's other tasks have waited long enough.
			delete(n.recheckUntil, e.task.Namespace)
		}
	}
	return next
}

// endRechecks ends those that are answered or have taken too long. It returns
// when the next ends at the latest, or zero.
//
// Only Pop calls it. So however often a quota eases, one pass runs between the
// end of a recheck and the start of the next.
func (q *Queue) endRechecks(now time.Time) (next time.Time) {
	unanswered := sets.New[string]()
	for _, e := range q.order {
		e.rechecking = e.rechecking && e.needsPlan && now.Before(q.namespaces.recheckUntil[e.task.Namespace])
		if e.rechecking {
			unanswered.Insert(e.task.Namespace)
		}
	}
	for namespace, until := range q.namespaces.recheckUntil {
		if unanswered.Has(namespace) {
			next = taskstatus.Earliest(next, until)
		} else {
			delete(q.namespaces.recheckUntil, namespace)
		}
	}
	return next
}
