package workload

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

// ShardsPerTask is how many shards a RunningTask has.
const ShardsPerTask = 10

// stored gives task i a realistic template, and what the API server would add.
func stored(task *v1alpha1.SplittableTask, i int) *v1alpha1.SplittableTask {
	task.Namespace, task.UID, task.Generation, task.CreationTimestamp = Namespace(i), uid(4, i), 1, longAgo
	task.ManagedFields = []metav1.ManagedFieldsEntry{managedBy("kubectl", 40), managedBy("splittable", 20)}
	worker := container("worker", 15)
	worker.Resources = corev1.ResourceRequirements{}
	template := &task.Spec.Template
	template.Labels = pairs("app.example.com/label-", 4, i)
	template.Annotations = pairs("app.example.com/annotation-", 6, i)
	template.Spec.Containers, template.Spec.Volumes = []corev1.Container{worker}, servicePod().Spec.Volumes
	return task
}

// RunningTask has shards of 16 cores, which go round the realistic nodes.
func RunningTask(i, nodes int) *v1alpha1.SplittableTask {
	const cores = 16
	task, share := stored(Task(fmt.Sprint("running-", i), cores*ShardsPerTask, cores), i), Cores(cores).requests()
	task.Status.Attempts = 1
	task.Status.Plan = &v1alpha1.Plan{
		Time: longAgo, Strategy: "auto", BatchSize: 1, MaxShards: ShardsPerTask, LowerBound: ShardsPerTask, Optimal: true,
	}
	for index := range int32(ShardsPerTask) {
		n := i*ShardsPerTask + int(index)
		task.Status.Shards = append(task.Status.Shards, v1alpha1.Shard{
			Index: index, Node: NodeName(n % nodes), CPU: *share.Cpu(), Memory: share.Memory(),
			Start: int64(index) * cores, End: int64(index+1) * cores,
			Pod: shard.PodName(task, index, 1), PodUID: uid(5, n), Phase: v1alpha1.ShardRunning,
		})
	}
	taskstatus.MarkPlanned(task, longAgo.Time)
	taskstatus.Summarize(task, longAgo.Time)
	return task
}

// ShardPod is the running pod of one of a RunningTask's shards.
func ShardPod(task *v1alpha1.SplittableTask, index int) *corev1.Pod {
	one, service := task.Status.Shards[index], servicePod()
	pod := shard.NewBuilder(task, sizing.NewLimitRanges(nil), "").Pod(one)
	shard.ProtectFromScaleDown(pod)
	pod.UID, pod.CreationTimestamp, pod.ManagedFields = one.PodUID, longAgo, service.ManagedFields
	pod.Spec.NodeName, pod.Spec.SchedulingGates = one.Node, nil
	pod.Status = service.Status
	pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses = nil, statuses(pod.Spec.Containers)
	return pod
}

// WaitingTask is new, and does not fit on so many realistic nodes: in turn for
// CPU, for maxCount and for memory. No two are alike. Its i must be no RunningTask's.
func WaitingTask(i, nodes int) *v1alpha1.SplittableTask {
	name := fmt.Sprint("waiting-", i)
	switch i % 3 {
	case 0:
		return stored(Task(name, int64(nodes*96+i), 0), i)
	case 1:
		return stored(Limited.task(name, int64(i)), i)
	default:
		return stored(Hungry.task(name, int64(i)), i)
	}
}
