package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"time"

	"splittable.dev/splittable/hack/bench/replay"
	"splittable.dev/splittable/internal/simulation"
)

const (
	replayTasks       = 1000
	replaySeeds       = 5
	replaySecondsGoal = 3
)

// replay runs every policy on every stream of tasks, in simulated time.
func (b *bench) replay(ctx context.Context) (table, error) {
	nodes, tasks := b.scaled(traceNodes), max(100, b.scaled(replayTasks))
	cluster := replay.NewCluster(b.trace.Cluster(nodes))
	var results []replay.Result
	for _, stream := range replay.Streams {
		ofStream, err := replay.Run(ctx, cluster, stream, tasks, replaySeeds)
		if err != nil {
			return table{}, err
		}
		results = append(results, ofStream...)
	}
	caption := fmt.Sprintf("%d tasks on %d nodes with %d usable cores. Each figure is the mean of %d seeds.",
		tasks, nodes, cluster.Cores(), replaySeeds)
	t := newTable(caption,
		"Arrivals", "Bound", "Policy", "Shards: max", "p99", "mean", "Wait in minutes: mean", "p99", "Utilisation")
	whole := func(value float64) string { return fmt.Sprintf("%.0f", value) }
	tenths := func(value float64) string { return fmt.Sprintf("%.1f", value) }
	for i, r := range results {
		arrivals, bound := "", ""
		if i == 0 || r.Stream != results[i-1].Stream {
			arrivals, bound = r.Stream.String(), whole(r.Bound)
		}
		t.add(arrivals, bound, r.Policy, whole(r.Shards.Max), whole(r.Shards.P99), tenths(r.Shards.Mean),
			tenths(r.WaitMinutes.Mean), tenths(r.WaitMinutes.P99), tenths(100*r.Utilisation)+"%")
	}
	if b.plot == "" {
		return t, nil
	}
	return t, os.WriteFile(b.plot, replay.Plot(results), 0o644) //nolint:gosec // It is a picture for the docs.
}

// replayTime measures how long a simulation of the default policy takes, and how that grows with its tasks.
func (b *bench) replayTime(ctx context.Context) (table, error) {
	nodes, tasks := b.scaled(traceNodes), max(100, b.scaled(replayTasks))
	cluster := replay.NewCluster(b.trace.Cluster(nodes))
	t := newTable(fmt.Sprintf("On %d nodes. The shorter time is the mean of ten seeds.", nodes),
		"Arrivals", "Tasks", "CPU time", "Target", "Tasks", "CPU time", "Ratio", "Target")
	for _, stream := range replay.Streams {
		// Ten short runs replay as many tasks as the long one, so one seed's luck does not set the ratio.
		short, err := meanReplayTime(ctx, cluster, stream, tasks, 10)
		if err != nil {
			return table{}, err
		}
		long, err := meanReplayTime(ctx, cluster, stream, 10*tasks, 1)
		if err != nil {
			return table{}, err
		}
		t.add(stream.String(), strconv.Itoa(tasks), duration(short), atMost(short.Seconds(), replaySecondsGoal),
			strconv.Itoa(10*tasks), duration(long), decimal(ratio(long, short)), atMost(ratio(long, short), growthGoal))
	}
	return t, nil
}

func meanReplayTime(
	ctx context.Context, cluster *simulation.Cluster, stream replay.Stream, tasks, seeds int,
) (time.Duration, error) {
	var total time.Duration
	for seed := range uint64(seeds) {
		s := simulation.Simulation{Cluster: cluster, Jobs: stream.Jobs(tasks, cluster.Cores(), seed+1)}
		runtime.GC()
		started := ownCPUTime()
		if _, err := s.Run(ctx, replay.Default); err != nil {
			return 0, err
		}
		total += ownCPUTime() - started
	}
	return total / time.Duration(seeds), nil
}
