package capacity_test

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/pkg/capacity"
)

func cores(amount string) corev1.ResourceList {
	return corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(amount)}
}

// A shard's room is counted once: first as a reservation, then as its pod.
func ExampleLedger() {
	ledger := capacity.NewLedger()
	show := func(when string) {
		fmt.Printf("%s: %dm free, %dm reserved\n", when, ledger.Snapshot()[0].Free.MilliCPU, ledger.ReservedMilliCPU())
	}
	ledger.SetNode(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "n1"}, Status: corev1.NodeStatus{Allocatable: cores("16")}})
	ledger.SetReservations("task-uid", []capacity.Reservation{
		{PodUID: "pod-uid", Node: "n1", Requests: capacity.FromList(cores("12"))},
	})
	show("planned")

	ledger.SetPod(capacity.NewPod(&corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{UID: "pod-uid"},
		Spec: corev1.PodSpec{
			NodeName:   "n1",
			Containers: []corev1.Container{{Resources: corev1.ResourceRequirements{Requests: cores("12")}}},
		},
	}))
	show("bound")
	// Output:
	// planned: 4000m free, 12000m reserved
	// bound: 4000m free, 0m reserved
}

func ExampleFootprint() {
	pod := &corev1.Pod{Spec: corev1.PodSpec{
		Containers: []corev1.Container{{Resources: corev1.ResourceRequirements{Limits: cores("2")}}},
		Overhead:   cores("250m"),
	}}
	for name, amount := range capacity.Footprint(pod).All() {
		fmt.Println(name, amount)
	}
	// Output:
	// cpu 2250
	// pods 1
}

func ExampleEligibility() {
	eligibility := capacity.NewEligibility(&corev1.Pod{})
	fmt.Println("1 node", eligibility.Check(&corev1.Node{Spec: corev1.NodeSpec{Unschedulable: true}}))
	// Output: 1 node cordoned
}
