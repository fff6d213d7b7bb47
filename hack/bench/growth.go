package main

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/internal/planner"
)

const (
	limitTasks = 10_000
	growthGoal = 12
)

// dimension is something that is measured at a size, and at a tenth of it.
type dimension struct {
	name    string
	size    int
	measure func(size int) (cost, error)
}

func growthTable(caption string, dimensions ...dimension) (table, error) {
	t := newTable(caption, "What grows", "From, to", "Time", "Ratio", "Memory", "Ratio", "Target")
	for _, d := range dimensions {
		small, err := d.measure(d.size / 10)
		if err != nil {
			return table{}, err
		}
		large, err := d.measure(d.size)
		if err != nil {
			return table{}, err
		}
		slower, larger := ratio(large.took, small.took), ratio(large.mib, small.mib)
		t.add(d.name, fmt.Sprintf("%d, %d", d.size/10, d.size),
			duration(small.took)+", "+duration(large.took), decimal(slower),
			mebibytes(small.mib)+", "+mebibytes(large.mib), decimal(larger), atMost(max(slower, larger), growthGoal))
	}
	return t, nil
}

// growth measures start-up on the stand-in API server, and planning passes in this process.
func (b *bench) growth(ctx context.Context) (table, error) {
	nodes, tasks := b.scaled(limitNodes), b.scaled(limitTasks)
	dimensions := []dimension{
		{"start-up: nodes, no pods", nodes, func(n int) (cost, error) { return b.startOnStub(ctx, n, 0, true) }},
		{
			fmt.Sprintf("start-up: pods, %d nodes", nodes), b.scaled(limitPods),
			func(n int) (cost, error) { return b.startOnStub(ctx, nodes, n, true) },
		},
	}
	for _, queue := range workload.Queues {
		dimensions = append(dimensions, dimension{
			fmt.Sprintf("pass: nodes, %d tasks, %s", tasks/10, queue.Name), nodes,
			func(n int) (cost, error) { return b.pass(ctx, queue, n, tasks/10) },
		}, dimension{
			fmt.Sprintf("pass: tasks, %d nodes, %s", nodes, queue.Name), tasks,
			func(n int) (cost, error) { return b.pass(ctx, queue, nodes, n) },
		})
	}
	const caption = "Time is CPU time. Memory is peak resident for start-up, and all that is allocated for a pass."
	return growthTable(caption, dimensions...)
}

// pass returns the median cost of a snapshot and a plan, over a few seconds of them.
func (b *bench) pass(ctx context.Context, queue workload.Queue, nodes, tasks int) (cost, error) {
	const patience, most = 2 * time.Second, 15
	ledger := b.trace.Cluster(nodes).Ledger()
	in, err := queue.Input(tasks)
	if err != nil {
		return cost{}, err
	}
	var times []time.Duration
	var before, after runtime.MemStats
	for begun := time.Now(); len(times) < most && (len(times) == 0 || time.Since(begun) < patience); {
		runtime.GC()
		runtime.ReadMemStats(&before)
		started := ownCPUTime()
		in.Nodes = ledger.Snapshot()
		if _, err := planner.Plan(ctx, in); err != nil {
			return cost{}, err
		}
		times = append(times, ownCPUTime()-started)
		runtime.ReadMemStats(&after)
	}
	return cost{workload.Percentile(times, 50), float64(after.TotalAlloc-before.TotalAlloc) / (1 << 20)}, ctx.Err()
}

// growthLive submits tasks that cannot fit, and waits until each one's status says so.
func (b *bench) growthLive(ctx context.Context) (table, error) {
	cluster := b.trace.Cluster(b.scaled(traceNodes))
	const caption = "On %d nodes, with the controller's request limit lifted. Memory is its peak resident."
	return growthTable(fmt.Sprintf(caption, len(cluster)),
		dimension{"waiting tasks", b.scaled(limitTasks), func(n int) (cost, error) { return b.queueUp(ctx, cluster, n) }})
}

func (b *bench) queueUp(ctx context.Context, cluster workload.Cluster, tasks int) (cost, error) {
	// A burst allowance would favour the smaller run.
	l, err := b.start(ctx, cluster, sandbox.Options{Set: []string{"controller.qps=100000,controller.burst=100000"}})
	if err != nil {
		return cost{}, err
	}
	defer l.Stop()
	if err := l.settle(ctx); err != nil {
		return cost{}, err
	}
	started, tooMany := time.Now(), 2*cluster.UsableCores()
	err = inParallel(ctx, tasks, func(ctx context.Context, i int) error {
		return l.createTasks(ctx, workload.Task(fmt.Sprint("task-", i), tooMany+int64(i), 0))
	})
	if err != nil {
		return cost{}, err
	}
	reason := "reason=" + v1alpha1.ReasonInsufficientCapacity
	if err := l.waitForMetric(ctx, float64(tasks), "splittable_waiting_tasks", reason); err != nil {
		return cost{}, err
	}
	took := time.Since(started)
	peak, err := peakResidentMiB(l.replica().Controller.PID())
	return cost{took, peak}, err
}
