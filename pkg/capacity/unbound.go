package capacity

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

const (
	// bindingPatience is how long a nominated pod or a DaemonSet's pod counts on its
	// node before it is bound. Its scheduler may be down, or may not exist.
	bindingPatience = 20 * time.Second
	// lingerPatience is how long a withdrawn reservation waits for its pod to be
	// bound or deleted. No binding is on its way for that long.
	lingerPatience = 5 * time.Minute
)

// An expectation is that an unbound pod is about to be bound to a node.
type expectation struct {
	// since is zero until ExpireUnbound first meets the expectation.
	since   time.Time
	expired bool
}

// expect notes a pod's new version. It must be called within recount.
func (l *Ledger) expect(old, pod *Pod) {
	switch id := pod.id(); {
	case pod.Settled() || pod.Node() == "":
		delete(l.expected, id)
	case old == nil && pod.daemon:
		l.expected[id] = &expectation{since: time.Unix(pod.created, 0)}
		if pod.created == 0 {
			l.expected[id].since = time.Time{}
		}
	case l.expected[id] == nil || old.Node() != pod.Node() || old.daemon != pod.daemon:
		l.expected[id] = &expectation{}
	}
}

func (l *Ledger) isExpected(id types.UID) bool {
	return l.expected[id] != nil && !l.expected[id].expired
}

// ExpireUnbound stops counting the unbound pods that should have been bound by
// now, and so may never be. The caller calls it about once a second; without
// that, they count until they are bound or deleted.
//
// A DaemonSet's pod counts for 20 seconds from its creation. A nominated pod counts
// for 20 seconds from its nomination, or from the end of the grace period of its
// node's preempted pods. A withdrawn reservation lingers for five minutes.
func (l *Ledger) ExpireUnbound(now time.Time) {
	l.update(func() {
		for id, e := range l.expected {
			if e.since.IsZero() || e.since.After(now) {
				e.since = now
			}
			from := e.since
			if pod := l.pods[id]; !pod.daemon && l.accounts[pod.Node()] != nil {
				from = time.Unix(max(from.Unix(), l.accounts[pod.Node()].victimsGoneBy), 0)
			}
			if expired := now.Sub(from) >= bindingPatience; expired != e.expired {
				l.recount(id, func() { e.expired = expired })
			}
		}
		for _, a := range l.guarded {
			l.expireLingering(a, now)
		}
	})
}

// Overdue returns the pods that [Ledger.ExpireUnbound] has stopped counting.
func (l *Ledger) Overdue() map[types.UID]bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	overdue := map[types.UID]bool{}
	for id, e := range l.expected {
		if e.expired {
			overdue[id] = true
		}
	}
	return overdue
}

func (l *Ledger) expireLingering(a *account, now time.Time) {
	for _, e := range slices.Clone(a.inForce) {
		switch {
		case !e.lingering:
		case e.lingeringSince.IsZero():
			e.lingeringSince = now
		case now.Sub(e.lingeringSince) >= lingerPatience:
			l.recount(e.PodUID, func() { l.remove(e) })
		}
	}
}
