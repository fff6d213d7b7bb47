package extender_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
)

// A task has 6 of n1's 8 cores, so a pod of 4 cores may only go to n2.
func ExampleExtender() {
	ledger := capacity.NewLedger()
	ledger.SetNode(&corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: "n1"},
		Status: corev1.NodeStatus{Allocatable: corev1.ResourceList{
			corev1.ResourceCPU: resource.MustParse("8"), corev1.ResourcePods: resource.MustParse("110"),
		}},
	})
	task := &v1alpha1.SplittableTask{Status: v1alpha1.SplittableTaskStatus{
		Shards: []v1alpha1.Shard{{Node: "n1", CPU: resource.MustParse("6"), Phase: v1alpha1.ShardPending}},
	}}
	ledger.SetReservations(task.UID, extender.Reservations(task))

	// Run and bind need Pods too.
	handler := extender.New(extender.Config{Ledger: ledger})
	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/filter", strings.NewReader(`{
		"Pod": {"spec": {"containers": [{"resources": {"requests": {"cpu": "4"}}}]}},
		"NodeNames": ["n1", "n2"]
	}`)))
	fmt.Println(reply.Body)
	// Output:
	// {"Nodes":null,"NodeNames":["n2"],"FailedNodes":{},"FailedAndUnresolvableNodes":{"n1":"node(s) had room reserved for a SplittableTask"},"Error":""}
}
