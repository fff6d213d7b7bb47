package cache

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestADeletedTaskOccupiesRoomUntilItsPodsCanNoLongerRun(t *testing.T) {
	for name, test := range map[string]struct {
		node                      string
		deleting, ended, released bool
		want                      bool
	}{
		"a pod that may be being bound": {want: true},
		"a bound pod":                   {node: "n", released: true, want: true},
		"a terminating pod":             {node: "n", deleting: true, want: true},
		"an ended pod":                  {node: "n", ended: true},
		"a pod deleted while unbound":   {deleting: true},
		"a pod that no one will delete": {released: true},
	} {
		t.Run(name, func(t *testing.T) {
			pod := claimant("pod", "pod")
			pod.Spec.NodeName = test.node
			if !test.released {
				pod.Finalizers = []string{v1alpha1.TrackingFinalizer}
			}
			if test.deleting {
				pod.DeletionTimestamp = new(metav1.Now())
			}
			if test.ended {
				pod.Status.Phase = corev1.PodFailed
			}
			c := New(productRules)
			c.setPod(newPodRecord(pod))
			if got := len(c.Occupants(sets.New[types.UID]("task"))) > 0; got != test.want {
				t.Errorf("the task occupies room: %t, want %t", got, test.want)
			}
		})
	}
}
