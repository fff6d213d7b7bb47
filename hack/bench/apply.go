package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

// batchQuiet is the chart's default, which is left out of the time.
const batchQuiet = 250 * time.Millisecond

// apply times many tasks until all their shards are bound, and then the same
// pods made directly in a second cluster without Splittable.
func (b *bench) apply(ctx context.Context) (table, error) {
	const maxShare = 16
	cluster, random := b.trace.Cluster(b.scaled(traceNodes)), workload.Random(3)
	var tasks []*v1alpha1.SplittableTask
	var milliCPU int64
	for i := range b.scaled(100) {
		task := workload.Task(fmt.Sprint("task-", i), 150+random.Int64N(325), maxShare)
		// Kubelets run on other machines. Their stand-in would take CPU from the control plane.
		task.Spec.Template.Annotations = map[string]string{sandbox.AnnotationStayPending: ""}
		tasks, milliCPU = append(tasks, task), milliCPU+task.Spec.CPU.MilliValue()
	}
	ours, err := b.applyTasks(ctx, cluster, tasks, milliCPU)
	if err != nil {
		return table{}, err
	}
	direct, err := b.applyPods(ctx, cluster, ours.pods, milliCPU)
	if err != nil {
		return table{}, err
	}
	took := ours.took() - batchQuiet
	slowdown := ratio(took, direct.took())
	t := newTable(fmt.Sprintf("%d tasks on %d nodes.", len(tasks), len(cluster)),
		"Submitted as", "Pods", "Until all are bound", "Ratio", effortHeader, "Target")
	effortOf := func(seen bindings) string { return seen.atLast.since(seen.atStart).perPod(len(seen.pods)) }
	t.add("tasks", strconv.Itoa(len(ours.pods)), duration(took), decimal(slowdown), effortOf(ours), atMost(slowdown, 2))
	t.add("the same pinned pods", strconv.Itoa(len(direct.pods)), duration(direct.took()), "", effortOf(direct))
	return t, nil
}

func (b *bench) applyTasks(
	ctx context.Context, cluster workload.Cluster, tasks []*v1alpha1.SplittableTask, milliCPU int64,
) (bindings, error) {
	l, err := b.start(ctx, cluster, sandbox.Options{Set: []string{"controller.batchQuiet=" + batchQuiet.String()}})
	if err != nil {
		return bindings{}, err
	}
	defer l.Stop()
	return l.timeBindings(ctx, milliCPU, func(ctx context.Context) error { return l.createTasks(ctx, tasks...) })
}

func (b *bench) applyPods(
	ctx context.Context, cluster workload.Cluster, shards []*corev1.Pod, milliCPU int64,
) (bindings, error) {
	l, err := b.start(ctx, cluster, sandbox.Options{SkipInstall: true})
	if err != nil {
		return bindings{}, err
	}
	defer l.Stop()
	if err := l.useStockScheduler(ctx); err != nil {
		return bindings{}, err
	}
	config := rest.CopyConfig(l.Config)
	config.QPS, config.Burst, config.ContentType = float32(b.qps), b.burst(), runtime.ContentTypeProtobuf
	limited, err := kubernetes.NewForConfig(config)
	if err != nil {
		return bindings{}, err
	}
	pods := make([]*corev1.Pod, len(shards))
	for i, shard := range shards {
		pods[i] = unowned(shard)
	}
	return l.timeBindings(ctx, milliCPU, func(ctx context.Context) error { return createPods(ctx, limited, pods) })
}

// unowned is a shard's pod as a user would submit it to the default scheduler.
func unowned(shard *corev1.Pod) *corev1.Pod {
	pod := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: shard.Namespace, Name: shard.Name, Labels: shard.Labels, Annotations: shard.Annotations,
		},
		Spec: *shard.Spec.DeepCopy(),
	}
	pod.Spec.NodeName, pod.Spec.SchedulerName = "", ""
	// Admission adds the token's volume again, under a new name.
	const token = "kube-api-access-"
	pod.Spec.Volumes = slices.DeleteFunc(pod.Spec.Volumes, func(volume corev1.Volume) bool {
		return strings.HasPrefix(volume.Name, token)
	})
	worker := &pod.Spec.Containers[0]
	worker.VolumeMounts = slices.DeleteFunc(worker.VolumeMounts, func(mount corev1.VolumeMount) bool {
		return strings.HasPrefix(mount.Name, token)
	})
	return pod
}
