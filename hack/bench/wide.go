package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

// wide times one large task, and then Indexed Jobs of the same total once
// Splittable is stopped. The Job of large pods goes first, onto the emptier cluster.
func (b *bench) wide(ctx context.Context) (table, error) {
	cluster, cores := b.trace.Cluster(b.scaled(traceNodes)), int64(8*b.scaled(125))
	l, err := b.start(ctx, cluster, sandbox.Options{})
	if err != nil {
		return table{}, err
	}
	defer l.Stop()
	if err := l.useStockScheduler(ctx); err != nil {
		return table{}, err
	}
	ours, err := l.timeBindings(ctx, cores*1000, func(ctx context.Context) error {
		return l.createTasks(ctx, workload.Task("wide", cores, 0))
	})
	if err != nil {
		return table{}, err
	}
	l.replica().Stop()

	t := newTable(fmt.Sprintf("%d cores on %d nodes.", cores, len(cluster)),
		"Submitted as", "Pods", "Nodes used", "Until all are bound", "Target")
	add := func(name string, seen bindings, target string) {
		t.add(name, strconv.Itoa(len(seen.pods)), strconv.Itoa(seen.nodes()), duration(seen.took()), target)
	}
	fewest := fewestNodes(cluster, cores)
	add("one task", ours, verdict(ours.nodes() == fewest, fmt.Sprintf("the fewest nodes, %d", fewest)))
	for _, podCores := range []int64{8, 1} {
		job, err := l.timeBindings(ctx, cores*1000, func(ctx context.Context) error {
			return l.Objects.Create(ctx, indexedJob(cores, podCores))
		})
		if err != nil {
			return table{}, err
		}
		add(fmt.Sprintf("a Job of %d-core pods", podCores), job, verdict(ours.took() < job.took(), "the task is faster"))
	}
	return t, nil
}

// fewestNodes takes the nodes with the most free cores first, which no plan can beat.
func fewestNodes(cluster workload.Cluster, cores int64) (count int) {
	var free []int64
	for _, node := range cluster {
		free = append(free, node.UsableCores())
	}
	slices.Sort(free)
	for ; cores > 0 && count < len(free); count++ {
		cores -= free[len(free)-1-count]
	}
	return count
}

func indexedJob(cores, podCores int64) *batchv1.Job {
	pods := int32(cores / podCores)
	return &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: fmt.Sprint("pods-of-", podCores)},
		Spec: batchv1.JobSpec{
			CompletionMode: new(batchv1.IndexedCompletion), Completions: &pods, Parallelism: &pods,
			Template: corev1.PodTemplateSpec{Spec: workload.Pod("", workload.Cores(podCores)).Spec},
		},
	}
}
