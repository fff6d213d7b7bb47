package fence

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/client-go/tools/leaderelection/resourcelock"
)

// lease takes a given time to answer, with a given error.
type lease struct {
	resourcelock.Interface
	takes time.Duration
	err   error
}

func (l *lease) Identity() string { return "me" }

func (l *lease) Update(context.Context, resourcelock.LeaderElectionRecord) error {
	time.Sleep(l.takes)
	return l.err
}

var errSent = errors.New("sent")

type network struct{}

func (network) RoundTrip(*http.Request) (*http.Response, error) { return nil, errSent }

func TestWritesNeedAFreshLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &lease{}
		lock := NewLock(server, 10*time.Second)
		renew := func(holder string) {
			if err := lock.Update(t.Context(), resourcelock.LeaderElectionRecord{HolderIdentity: holder}); !errors.Is(err, server.err) {
				t.Fatal(err)
			}
		}
		expect := func(when, method string, want error) {
			//nolint:bodyclose // The network never answers.
			if _, err := lock.Guard(network{}).RoundTrip(httptest.NewRequestWithContext(t.Context(), method, "/", nil)); !errors.Is(err, want) {
				t.Errorf("%s %s: got %v, want %v", method, when, err, want)
			}
		}
		expect("before leading", http.MethodPut, ErrNotLeading)
		expect("before leading", http.MethodGet, errSent)
		renew("me")
		expect("while leading", http.MethodPut, errSent)
		time.Sleep(10 * time.Second)
		expect("after a pause", http.MethodPatch, ErrNotLeading)
		server.err = errors.New("conflict")
		renew("me")
		expect("after a failed renewal", http.MethodPost, ErrNotLeading)
		server.err, server.takes = nil, 10*time.Second
		renew("me")
		expect("after a slow renewal", http.MethodPost, ErrNotLeading)
		server.takes = 0
		renew("me")
		renew("")
		expect("after stepping down", http.MethodDelete, ErrNotLeading)
	})
}
