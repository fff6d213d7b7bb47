package stubapi_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	runtimecache "sigs.k8s.io/controller-runtime/pkg/cache"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/stubapi"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/controller"
)

// The memory benchmark is worth something only if a ready controller has counted
// every pod. Its result rests on no list arriving in one piece.
func TestCacheCountsEveryPodFromSmallPages(t *testing.T) {
	const nodes, pods = 510, 1020
	for _, streamingLists := range []bool{true, false} {
		t.Run(fmt.Sprint("streaming=", streamingLists), func(t *testing.T) {
			stub := stubapi.New(nodes, pods, stubapi.NewTasks(nodes, 3, 3), streamingLists)
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				query := r.URL.Query()
				limit, _ := strconv.Atoi(query.Get("limit"))
				whole := !query.Has("watch") && (limit == 0 || query.Get("resourceVersion") == "0")
				if whole && (r.URL.Path == "/api/v1/pods" || r.URL.Path == "/api/v1/nodes") {
					t.Errorf("%s asks for everything at once", r.URL)
				}
				stub.ServeHTTP(w, r)
			}))
			t.Cleanup(server.Close)

			rooms := syncedCache(t, &rest.Config{Host: server.URL, QPS: -1}).Ledger.Snapshot()
			var counted int64
			for _, room := range rooms {
				counted += room.Allocatable.Pods - room.Free.Pods
			}
			if len(rooms) != nodes || counted != pods {
				t.Errorf("the ledger has %d nodes and %d pods, want %d and %d", len(rooms), counted, nodes, pods)
			}
		})
	}
}

func syncedCache(t *testing.T, config *rest.Config) *cache.Cache {
	cluster := controller.NewCache()
	options := cluster.InformerOptions()
	options.Scheme = runtime.NewScheme()
	if err := new(runtime.NewSchemeBuilder(clientgoscheme.AddToScheme, v1alpha1.AddToScheme)).AddToScheme(options.Scheme); err != nil {
		t.Fatal(err)
	}
	informers, err := runtimecache.New(config, options)
	if err != nil {
		t.Fatal(err)
	}
	ctx, fail := context.WithCancelCause(t.Context())
	go func() { fail(informers.Start(ctx)) }()
	go func() { fail(cluster.Run(ctx, informers, kubernetes.NewForConfigOrDie(config))) }()
	if wait.PollUntilContextCancel(ctx, 10*time.Millisecond, true, func(context.Context) (bool, error) { return cluster.Synced(), nil }) != nil {
		t.Fatal(context.Cause(ctx))
	}
	return cluster
}

func TestNoPodIsListedAsUnbound(t *testing.T) {
	server := httptest.NewServer(stubapi.New(2, 20, stubapi.NewTasks(2, 1, 1), true))
	defer server.Close()
	pods := kubernetes.NewForConfigOrDie(&rest.Config{Host: server.URL}).CoreV1().Pods(metav1.NamespaceAll)
	list, err := pods.List(t.Context(), metav1.ListOptions{FieldSelector: "spec.nodeName="})
	if err != nil || len(list.Items) > 0 {
		t.Errorf("got %d pods and error %v", len(list.Items), err)
	}
}
