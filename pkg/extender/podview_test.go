package extender

import (
	"encoding/json"
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/pkg/capacity"
)

func TestEveryReservationHoldsAgainstAPlaceholder(t *testing.T) {
	ledger, node := capacity.NewLedger(), &corev1.Node{}
	node.Name, node.Status.Allocatable = "n", corev1.ResourceList{"cpu": resource.MustParse("8"), "pods": resource.MustParse("9")}
	ledger.SetNode(node)
	ledger.SetReservations("task", []capacity.Reservation{{Node: "n", Requests: capacity.Resources{MilliCPU: 8000}, Priority: -10}})
	const text = `{"spec": {"priority": 0, "priorityClassName": %q, "containers": [{"resources": {"requests": {"cpu": "1"}}}]}}`
	for class, want := range map[string]capacity.Verdict{"": capacity.Admitted, capacity.PlaceholderPriorityClass: capacity.Reserved} {
		var view podView
		if err := json.Unmarshal(fmt.Appendf(nil, text, class), &view); err != nil {
			t.Fatal(err)
		}
		pod, err := view.record()
		if err != nil {
			t.Fatal(err)
		}
		if got := ledger.Screen(pod, []string{"n"})[0]; got != want {
			t.Errorf("in the class %q: got %v, want %v", class, got, want)
		}
	}
}
