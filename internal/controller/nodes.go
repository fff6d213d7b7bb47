package controller

import (
	"sync"
	"time"
)

// nodeArrivals puts planning off while nodes are joining. Their DaemonSet pods
// come a moment after them, and several nodes make a better plan than the first.
type nodeArrivals struct {
	mutex       sync.Mutex
	first, last time.Time
}

func (n *nodeArrivals) arrive(now time.Time) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.first, n.last = earliest(n.first, now), now
}

// settle says until when to wait, or returns zero if planning may go ahead.
func (n *nodeArrivals) settle(now time.Time, quiet, longest time.Duration) time.Time {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if until := earliest(n.first.Add(longest), n.last.Add(quiet)); !n.first.IsZero() && now.Before(until) {
		return until
	}
	n.first = time.Time{}
	return time.Time{}
}
