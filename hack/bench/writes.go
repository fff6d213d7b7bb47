package main

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

const (
	idleFor      = 15 * time.Second
	statusWrites = "splittabletasks/status"
)

// writeCounter is a proxy that counts the writes of the chart's containers by
// resource, whether or not they succeed. It leaves out lease renewals.
type writeCounter struct {
	mutex  sync.Mutex
	counts map[string]int
}

func (c *writeCounter) intercept(_ int, _ string, apiServer http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if resource := resourceOf(r.URL.Path); r.Method != http.MethodGet && resource != "leases" {
			c.mutex.Lock()
			c.counts[resource]++
			c.mutex.Unlock()
		}
		apiServer.ServeHTTP(w, r)
	})
}

// resourceOf turns .../namespaces/NAMESPACE/pods/NAME/binding into pods/binding.
func resourceOf(path string) string {
	_, namespaced, found := strings.Cut(path, "/namespaces/")
	switch parts := strings.Split(namespaced, "/"); {
	case !found || len(parts) < 2:
		return path
	case len(parts) > 3:
		return parts[1] + "/" + parts[3]
	default:
		return parts[1]
	}
}

// take returns the counts, and starts afresh.
func (c *writeCounter) take() (counts map[string]int, total int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	counts, c.counts = c.counts, map[string]int{}
	for _, count := range counts {
		total += count
	}
	return counts, total
}

// writes counts what one task costs the API server from its creation to its
// success, at three sizes, and then what tasks cost while nothing happens.
func (b *bench) writes(ctx context.Context) (table, error) {
	counter := &writeCounter{counts: map[string]int{}}
	cluster := b.trace.Cluster(b.scaled(200))
	l, err := b.start(ctx, cluster, sandbox.Options{Intercept: counter.intercept})
	if err != nil {
		return table{}, err
	}
	defer l.Stop()
	t := newTable("Writes of the controller and its scheduler, counted by a proxy.",
		"Shards", "Writes", "Per shard", "By resource", "Target")
	var perShardBefore float64
	for i, shards := range []int{10, 10 + b.scaled(90), 10 + b.scaled(990)} {
		task := workload.Task(fmt.Sprint("task-", i), int64(shards), 1)
		task.Spec.Template.Annotations = map[string]string{sandbox.AnnotationRunFor: "2s"}
		counter.take()
		if err := l.runUntil(ctx, task, v1alpha1.PhaseSucceeded); err != nil {
			return table{}, err
		}
		counts, total := counter.take()
		perShard, target := float64(total)/float64(shards), ""
		if i > 0 {
			target = verdict(perShard <= perShardBefore && counts[statusWrites] < shards, "no more per shard, status merged")
		}
		t.add(strconv.Itoa(shards), strconv.Itoa(total), decimal(perShard), listCounts(counts), target)
		perShardBefore = perShard
	}
	if err := l.idle(ctx, cluster, counter); err != nil {
		return table{}, err
	}
	counts, total := counter.take()
	t.add("idle for "+idleFor.String(), strconv.Itoa(total), "", listCounts(counts), verdict(total == 0, "none"))
	return t, nil
}

// idle lets time pass with one task running, one waiting and the earlier ones finished.
func (l live) idle(ctx context.Context, cluster workload.Cluster, counter *writeCounter) error {
	if err := l.runUntil(ctx, workload.Task("running", 10, 1), v1alpha1.PhaseRunning); err != nil {
		return err
	}
	if err := l.runUntil(ctx, workload.Task("waiting", cluster.UsableCores(), 0), v1alpha1.PhasePending); err != nil {
		return err
	}
	counter.take()
	select {
	case <-ctx.Done():
	case <-time.After(idleFor):
	}
	return ctx.Err()
}

// runUntil creates a task, and waits for a phase and for the writes that follow it.
func (l live) runUntil(ctx context.Context, task *v1alpha1.SplittableTask, phase v1alpha1.Phase) error {
	if err := l.createTasks(ctx, task); err != nil {
		return err
	}
	err := wait.PollUntilContextCancel(ctx, 5*pollInterval, false, func(ctx context.Context) (bool, error) {
		err := l.Objects.Get(ctx, client.ObjectKeyFromObject(task), task)
		return task.Status.Phase == phase, err
	})
	if err != nil {
		return fmt.Errorf("task %s is %s, not yet %s: %w", task.Name, task.Status.Phase, phase, err)
	}
	return l.settle(ctx)
}

func listCounts(counts map[string]int) string {
	var parts []string
	for _, resource := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprint(resource, " ", counts[resource]))
	}
	return strings.Join(parts, ", ")
}
