package cache

import (
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/randfill"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
)

func TestAShardsRecordLosesNothingOfATrimmedPod(t *testing.T) {
	task := &v1alpha1.SplittableTask{}
	task.Spec.Template.Spec.Containers = []corev1.Container{{Name: "worker"}}
	ours := shard.NewBuilder(task, sizing.NewLimitRanges(nil), "").Pod(v1alpha1.Shard{}).Spec
	for seed := range int64(10) {
		pod := &corev1.Pod{}
		randfill.NewWithSeed(seed).NilChance(0).NumElements(1, 1).Fill(pod)
		pod.Labels[v1alpha1.TaskUIDLabel] = "task"
		pod.Spec.Volumes, pod.Spec.SchedulingGates = ours.Volumes, ours.SchedulingGates
		trimmed := trimShard(pod)
		if got := newShardRecord(trimmed).pod(); !reflect.DeepEqual(got, trimmed) {
			t.Fatalf("got %v, want %v", got, trimmed)
		}
	}
}

func TestAShardsRecordKeepsItsHistory(t *testing.T) {
	cache, ended := New(productRules), claimant("shard", "shard")
	ended.Status.Phase = corev1.PodSucceeded
	deleted := ended.DeepCopy()
	deleted.DeletionTimestamp = new(metav1.Now())
	cache.setPod(newPodRecord(ended))
	cache.setPod(newPodRecord(deleted))
	if pods, _ := cache.Pods(Key{UID: "task"}); pods["shard"].DeletionTimestamp != nil {
		t.Error("a pod that ended before it was deleted looks interrupted")
	}
}
