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

func TestCacheIsReadyWithoutTheRightToListVolumes(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusForbidden)
	}))
	defer server.Close()
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	c := New(Rules{})
	ready := c.watchConstraints(ctx, kubernetes.NewForConfigOrDie(&rest.Config{Host: server.URL}))
	if !toolscache.WaitForCacheSync(ctx.Done(), ready...) {
		t.Fatal("the cache waits for lists that it may not read")
	}
	if snapshot, _ := c.Snapshot(func() bool { return true }); !snapshot.Constraints.Storage.Unknown {
		t.Error("every claim would count as missing")
	}
}
