package reconciler

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestAStuckPlaceholderDoesNotHoldUpTheShards(t *testing.T) {
	for ago, want := range map[time.Duration]bool{0: true, time.Minute: false} {
		r, pod := &reconcileState{task: &v1alpha1.SplittableTask{}}, &corev1.Pod{}
		pod.DeletionTimestamp = new(metav1.NewTime(time.Now().Add(-ago)))
		r.scaleUp.Pods = map[string]*corev1.Pod{"placeholder": pod}
		if r.roomIsTaken() != want {
			t.Errorf("%v after the grace period, the room is taken: %v", ago, !want)
		}
	}
}
