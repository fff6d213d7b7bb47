package reconciler

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestTheServiceAndTheHostfileAreCreatedAtOnce(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var requests atomic.Int32
	both := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 2 {
			close(both)
		}
		select {
		case <-both:
			w.Header().Set("Content-Type", "application/json")
			_, _ = w.Write([]byte("{}"))
		case <-ctx.Done():
		}
	}))
	defer server.Close()
	r := &reconcileState{Reconciler: &Reconciler{}, task: &v1alpha1.SplittableTask{}}
	r.task.Namespace, r.task.Name, r.task.Status.Attempts = "team", "task", 1
	r.Clients.Core = kubernetes.NewForConfigOrDie(&rest.Config{Host: server.URL})
	if err := r.createPeers(ctx); err != nil || requests.Load() != 2 {
		t.Errorf("it made %d requests, and returned %v", requests.Load(), err)
	}
}
