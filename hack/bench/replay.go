package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strconv"

	"golang.org/x/sync/errgroup"

	"splittable.dev/splittable/hack/bench/replay"
)

// replay runs every policy on every stream of tasks, in simulated time.
func (b *bench) replay(ctx context.Context) (table, error) {
	cluster, tasks := b.trace.Cluster(b.scaled(traceNodes)), max(100, b.scaled(1000))
	results := make([]replay.Result, len(replay.Streams)*len(replay.Policies))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.NumCPU())
	for i := range results {
		group.Go(func() (err error) {
			stream, policy := replay.Streams[i/len(replay.Policies)], replay.Policies[i%len(replay.Policies)]
			results[i], err = replay.Run(ctx, cluster, stream, policy, tasks)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return table{}, err
	}
	t := newTable(fmt.Sprintf("%d tasks on %d nodes with %d usable cores.", tasks, len(cluster), cluster.UsableCores()),
		"Arrivals", "Policy", "Shards: max", "p99", "mean", "Wait in minutes: mean", "p99", "Utilisation")
	for _, r := range results {
		t.add(r.Stream.String(), r.Policy.Name, strconv.Itoa(int(r.Shards.Max)), strconv.Itoa(int(r.Shards.P99)), fmt.Sprintf("%.1f", r.Shards.Mean),
			fmt.Sprintf("%.1f", r.WaitMinutes.Mean), fmt.Sprintf("%.1f", r.WaitMinutes.P99), fmt.Sprintf("%.1f%%", 100*r.Utilisation))
	}
	if b.plot == "" {
		return t, nil
	}
	return t, os.WriteFile(b.plot, replay.Plot(results), 0o644) //nolint:gosec // It is a picture for the docs.
}
