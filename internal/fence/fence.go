// Package fence stops a leader's writes as soon as its lease may have run out.
//
// Leader election alone notices a lost lease only after trying to renew it for a
// while. A process that was paused would go on writing until then, from caches
// that are as old as the pause.
package fence

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"k8s.io/client-go/tools/leaderelection/resourcelock"
)

// ErrNotLeading is returned in place of a write that was not sent.
var ErrNotLeading = errors.New("not sent, because this replica's lease was not renewed in time")

// Lock is a leader election lock that knows when it was last renewed.
type Lock struct {
	resourcelock.Interface
	validFor time.Duration
	renewed  atomic.Pointer[time.Time]
}

// NewLock wraps a lock. validFor must be shorter than the lease's duration.
func NewLock(lock resourcelock.Interface, validFor time.Duration) *Lock {
	return &Lock{Interface: lock, validFor: validFor}
}

// Create implements resourcelock.Interface.
func (l *Lock) Create(ctx context.Context, record resourcelock.LeaderElectionRecord) error {
	return l.write(record, func() error { return l.Interface.Create(ctx, record) })
}

// Update implements resourcelock.Interface.
func (l *Lock) Update(ctx context.Context, record resourcelock.LeaderElectionRecord) error {
	return l.write(record, func() error { return l.Interface.Update(ctx, record) })
}

// write counts a renewal from just before it was sent. The other replicas cannot
// have started to count the lease's duration any earlier.
func (l *Lock) write(record resourcelock.LeaderElectionRecord, send func() error) error {
	sent := time.Now()
	if record.HolderIdentity != l.Identity() {
		l.renewed.Store(nil)
		return send()
	}
	err := send()
	if err == nil {
		l.renewed.Store(&sent)
	}
	return err
}

// Guard wraps a transport so that it sends writes only while the lease is sure.
func (l *Lock) Guard(next http.RoundTripper) http.RoundTripper { return guard{l, next} }

type guard struct {
	lock *Lock
	next http.RoundTripper
}

func (g guard) RoundTrip(request *http.Request) (*http.Response, error) {
	renewed := g.lock.renewed.Load()
	if request.Method != http.MethodGet && (renewed == nil || time.Since(*renewed) >= g.lock.validFor) {
		if request.Body != nil {
			return nil, errors.Join(ErrNotLeading, request.Body.Close())
		}
		return nil, ErrNotLeading
	}
	return g.next.RoundTrip(request)
}

// WrappedRoundTripper lets client-go reach the transport's connections.
func (g guard) WrappedRoundTripper() http.RoundTripper { return g.next }
