package cache

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	toolscache "k8s.io/client-go/tools/cache"
)

func TestCacheIsReadyWithoutDRAButNotWhileTheServerFails(t *testing.T) {
	for status, wantReady := range map[int]bool{
		http.StatusNotFound: true, http.StatusForbidden: true, http.StatusInternalServerError: false,
	} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			t.Parallel()
			asked := make(chan struct{}, 100)
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				asked <- struct{}{}
				w.WriteHeader(status)
			}))
			defer server.Close()
			ctx, stop := context.WithTimeout(t.Context(), time.Minute)
			defer stop()
			ready := New(Rules{}).watchDevices(ctx, kubernetes.NewForConfigOrDie(&rest.Config{Host: server.URL}))
			if wantReady {
				if !toolscache.WaitForCacheSync(ctx.Done(), ready) {
					t.Error("the cache waits for lists that it cannot read")
				}
				return
			}
			// Two kinds are asked for at once, so the fourth request follows an answer.
			for range 4 {
				<-asked
			}
			if ready() {
				t.Error("the cache is ready, although allocated devices may be unknown")
			}
		})
	}
}
