package preview

import (
	"context"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

func TestATaskWhoseDryRunAQuotaRefusesKeepsItsPlace(t *testing.T) {
	now, overQuota := time.Now(), &taskstatus.Wait{Reason: v1alpha1.ReasonQuotaExceeded, Message: "exceeded quota"}
	task := func(name, cpu string) *v1alpha1.SplittableTask {
		task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: name}}
		task.Spec.CPU, task.Spec.Template.Spec.Containers = resource.MustParse(cpu), []corev1.Container{{Name: "worker", Image: "worker"}}
		return task
	}
	for name, test := range map[string]struct {
		largeCPU string
		waited   time.Duration
		placed   int
	}{
		"it has not waited long":           {"8", time.Second, 1},
		"it starves":                       {"8", time.Hour, 0},
		"it fits, but only by an estimate": {"4", time.Hour, 1},
	} {
		running, large := task("running", "4"), task("large", test.largeCPU)
		running.Status.Shards = []v1alpha1.Shard{{Node: "n", CPU: running.Spec.CPU, PodUID: "pod", Phase: v1alpha1.ShardRunning}}
		planner.Decision{Wait: overQuota}.Apply(large, now.Add(-test.waited))
		c := &Cluster{
			Tasks: []*v1alpha1.SplittableTask{running, large, task("small", "2")},
			Nodes: []*corev1.Node{{ObjectMeta: metav1.ObjectMeta{Name: "n"}, Status: corev1.NodeStatus{
				Allocatable: corev1.ResourceList{"cpu": resource.MustParse("32"), "pods": resource.MustParse("110")},
			}}},
		}
		c.Quotas = []corev1.ResourceQuota{{
			ObjectMeta: metav1.ObjectMeta{Namespace: "team"},
			Spec:       corev1.ResourceQuotaSpec{Hard: corev1.ResourceList{"requests.cpu": resource.MustParse("8")}},
			Status:     corev1.ResourceQuotaStatus{Used: corev1.ResourceList{"requests.cpu": running.Spec.CPU}},
		}}
		queue, err := NewQueue(t.Context(), c, func(_ context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
			if pod.Annotations[v1alpha1.TaskNameAnnotation] == "large" {
				return nil, overQuota
			}
			return pod, nil
		}, now, Waiting{StarvationWait: time.Minute})
		if err != nil {
			t.Fatal(err)
		}
		outcome, err := queue.Plan(t.Context(), placement.Auto)
		if err != nil || len(outcome.Placed) != test.placed || outcome.Tasks[1].Status.Reason != overQuota.Reason {
			t.Errorf("%s: %d tasks are placed, want %d; the error is %v", name, len(outcome.Placed), test.placed, err)
		}
	}
}
