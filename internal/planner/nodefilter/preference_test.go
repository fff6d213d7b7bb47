package nodefilter

import (
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/pkg/capacity"
)

func TestADeviceWithTwoNamesIsIdleOnceAtMost(t *testing.T) {
	names := []corev1.ResourceName{"example.com/gpu", "deviceclass.resource.kubernetes.io/gpu"}
	ledger := capacity.NewLedger()
	ledger.SetNode(&corev1.Node{})
	ledger.SetDevices("", []capacity.Device{{Resources: names}})
	for requested, want := range map[corev1.ResourceName]int{names[0]: 0, names[1]: 0, "example.com/other": 1} {
		profile := &podcost.Profile{Floor: capacity.Resources{Scalars: map[corev1.ResourceName]int64{requested: 1}}}
		if got := countIdleDevices(&ledger.Snapshot()[0], profile); got != want {
			t.Errorf("for a pod that requests %s: got %d, want %d", requested, got, want)
		}
	}
}
