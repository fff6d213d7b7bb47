package extender

import (
	"fmt"
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

func TestShardsShareOneMapOfExtendedResources(t *testing.T) {
	plan := &v1alpha1.Plan{
		PerShard: corev1.ResourceList{"cpu": resource.MustParse("100m"), "example.com/0": resource.MustParse("1")},
		Floor:    corev1.ResourceList{"cpu": resource.MustParse("2")},
	}
	for i := range 100 {
		plan.Floor[corev1.ResourceName(fmt.Sprint("example.com/", i))] = resource.MustParse("2")
	}
	task := &v1alpha1.SplittableTask{Status: v1alpha1.SplittableTaskStatus{Plan: plan}}
	for _, cpu := range []string{"1", "2", "3"} {
		task.Status.Shards = append(task.Status.Shards, v1alpha1.Shard{Node: "n", CPU: resource.MustParse(cpu), Phase: v1alpha1.ShardPending})
	}
	reservations := Reservations(task)
	for i, shard := range task.Status.Shards {
		got, want := reservations[i].Requests, capacity.FromList(plan.Requests(shard))
		if want.Pods = 1; !got.Equal(want) {
			t.Errorf("shard %d reserves %v, want %v", i, got, want)
		}
		if reflect.ValueOf(got.Scalars).Pointer() != reflect.ValueOf(reservations[0].Requests.Scalars).Pointer() {
			t.Errorf("shard %d has its own copy of the extended resources", i)
		}
	}
}
