package chaos

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
)

// longestRelistDelay is where client-go's backoff ends.
const longestRelistDelay = time.Minute

// watchID names one container's watch of one resource.
type watchID struct {
	source
	resource string
}

// A stall delays a watch's events.
type stall struct {
	over    chan struct{}
	delayed atomic.Bool
	// expiry, if set, makes the stall drop the events and force a new list. It is
	// closed when the client comes back.
	expiry chan struct{}
}

// stallWatch returns errNoEffect unless an event came while the stall lasted.
func (p *proxy) stallWatch(ctx context.Context, id watchID, length time.Duration, expiry chan struct{}) error {
	s, busy := &stall{over: make(chan struct{}), expiry: expiry}, false
	p.locked(func() {
		if busy = p.stalls[id] != nil; !busy {
			p.stalls[id] = s
		}
	})
	if busy {
		return errNoEffect
	}
	sleep(ctx, length)
	p.locked(func() {
		delete(p.stalls, id)
		if expiry != nil && s.delayed.Load() {
			p.expired[id] = expiry
		}
	})
	close(s.over)
	return tookEffect(s.delayed.Load())
}

// expireWatch stalls a watch, breaks it, and does not let it resume, as when the
// API server no longer has the events.
func (p *proxy) expireWatch(ctx context.Context, id watchID, length time.Duration) error {
	expiry := make(chan struct{})
	if err := p.stallWatch(ctx, id, length, expiry); err != nil {
		return err
	}
	defer p.locked(func() { delete(p.expired, id) })
	select {
	case <-expiry:
		return nil
	case <-ctx.Done():
	case <-time.After(longestRelistDelay):
	}
	return errNoEffect
}

func (p *proxy) serveWatch(id watchID, apiServer http.Handler, w http.ResponseWriter, r *http.Request) {
	var expiry chan struct{}
	p.locked(func() {
		expiry = p.expired[id]
		delete(p.expired, id)
	})
	if expiry != nil {
		close(expiry)
		if resumes := !r.URL.Query().Has("sendInitialEvents"); resumes {
			refuse(w, apierrors.NewResourceExpired("injected"))
			return
		}
	}
	apiServer.ServeHTTP(stallingWriter{w, p, id}, r)
}

type stallingWriter struct {
	http.ResponseWriter
	proxy *proxy
	id    watchID
}

func (w stallingWriter) Write(events []byte) (int, error) {
	var s *stall
	w.proxy.locked(func() {
		if s = w.proxy.stalls[w.id]; s != nil {
			s.delayed.Store(true)
		}
	})
	if s != nil {
		if <-s.over; s.expiry != nil {
			return 0, errors.New("the watch has expired")
		}
	}
	return w.ResponseWriter.Write(events)
}

// Unwrap lets the reverse proxy flush.
func (w stallingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
