package cache

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
)

func claimant(name string, uid types.UID) *corev1.Pod {
	return &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: name, UID: uid, Labels: map[string]string{v1alpha1.TaskUIDLabel: "task"}}}
}

func TestOnlyTheGonePodsThatStatusNamesAreRemembered(t *testing.T) {
	cache := New(productRules)
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{UID: "task", ResourceVersion: "1"}}
	task.Status.Shards = []v1alpha1.Shard{{Pod: "recorded", PodUID: "recorded"}, {Pod: "unrecorded"}}
	cache.SetTask(task)
	comeAndGo := func(name string, uid types.UID) {
		cache.setPod(newPodRecord(claimant(name, uid)))
		cache.deletePod(newPodRecord(claimant(name, uid)))
	}
	comeAndGo("recorded", "recorded")
	for i := range 100 {
		for _, name := range []string{"recorded", "unrecorded", fmt.Sprint("stray-", i)} {
			comeAndGo(name, types.UID(fmt.Sprint(name, i)))
		}
	}
	if _, gone := cache.Pods(KeyOf(task)); !gone.Equal(sets.New[types.UID]("recorded", "unrecorded99")) {
		t.Errorf("%d gone pods are remembered: %v", len(gone), gone)
	}
	task = at("2", task)
	task.Status.Shards = nil
	cache.SetTask(task)
	if _, gone := cache.Pods(KeyOf(task)); len(gone) > 0 {
		t.Errorf("with no shards, %v are still remembered", gone)
	}
}

func TestAShardsRecordDoesNotGrowWithItsTemplateOrMessages(t *testing.T) {
	sizeWith := func(count int) int {
		pod, text := claimant("shard", "shard"), strings.Repeat("x", count)
		pod.Annotations = map[string]string{"note": text}
		pod.Spec.Containers = []corev1.Container{{Name: "worker", Args: []string{text}}}
		pod.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: v1alpha1.SchedulingGate}}
		for i := range count {
			pod.Spec.SchedulingGates = append(pod.Spec.SchedulingGates, corev1.PodSchedulingGate{Name: fmt.Sprint("gate", i)})
			pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: fmt.Sprint("volume", i)})
		}
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{
			{State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{Message: text}}},
			{State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Message: text}}},
		}
		return trimShard(pod).Size()
	}
	if small, large := sizeWith(1), sizeWith(1000); large != small {
		t.Errorf("the record grows from %d to %d bytes", small, large)
	}
}

func TestAShardsRecordKeepsTheStartOfWhyItCannotStart(t *testing.T) {
	pod, text := claimant("shard", "shard"), "cause"+strings.Repeat("x", 4000)
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{State: corev1.ContainerState{
		Waiting:    &corev1.ContainerStateWaiting{Reason: "ErrImagePull", Message: text},
		Terminated: &corev1.ContainerStateTerminated{Reason: "StartError", Message: text},
	}}}
	state := trimShard(pod).Status.ContainerStatuses[0].State
	for _, message := range []string{state.Waiting.Message, state.Terminated.Message} {
		if !strings.HasPrefix(message, "cause") || len(message) > maxContainerMessageBytes {
			t.Errorf("it keeps %d bytes: %.20q", len(message), message)
		}
	}
}

func TestASnapshotHasTheTerminatingPlaceholdersOfAnEndedRequest(t *testing.T) {
	cache := New(productRules)
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{UID: "task", ResourceVersion: "1"}}
	task.Status.ScaleUp = &v1alpha1.ScaleUpStatus{}
	cache.SetTask(task)
	pod := claimant("placeholder", "placeholder")
	pod.Labels, pod.Spec.NodeName = map[string]string{v1alpha1.PlaceholderLabel: "task"}, "n"
	pod.DeletionTimestamp = new(metav1.Now())
	expect := func(want int) {
		t.Helper()
		snapshot, _ := cache.Snapshot(func() bool { return true })
		if len(snapshot.Placeholders["task"]) != want || len(snapshot.Terminating) != want {
			t.Errorf("got %v and %v, want %d of each", snapshot.Placeholders, snapshot.Terminating, want)
		}
		if placeholders := cache.Placeholders(KeyOf(task)); len(placeholders) != want {
			t.Errorf("the task has the placeholders %v, want %d", placeholders, want)
		}
	}
	cache.setPod(newPodRecord(claimant("shard", "shard")))
	cache.setPod(newPodRecord(pod))
	expect(1)
	cache.deletePod(newPodRecord(pod))
	expect(0)
}
