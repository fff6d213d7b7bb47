package main

import (
	"context"
	"errors"
	"fmt"

	"splittable.dev/splittable/hack/bench/replay"
)

const gpuTasks = 2000

// gpus replays multi-GPU tasks on half-full GPU nodes, cut to fit and as fixed pods.
func (b *bench) gpus(ctx context.Context) (table, error) {
	if !b.trace.HasGPUs() {
		return table{}, errors.New("the data has no node with GPUs, or no running pod with GPUs")
	}
	nodes, tasks := b.scaled(b.trace.GPUNodes()), max(100, b.scaled(gpuTasks))
	t := newTable(fmt.Sprintf("%d tasks on %d GPU nodes. Each figure is the mean of %d seeds.", tasks, nodes, replaySeeds),
		"Background", "Usable GPUs", "Policy", "GPUs in use", "Wait in minutes: mean", "p99",
		"Pods: mean", "max", "Nodes: mean", "Tasks that never fit")
	tenths := func(value float64) string { return fmt.Sprintf("%.1f", value) }
	for _, scenario := range replay.GPUScenarios {
		results, err := scenario.Run(ctx, b.trace, nodes, tasks, replaySeeds)
		if err != nil {
			return table{}, err
		}
		for _, r := range results {
			t.add(scenario.String(), fmt.Sprintf("%.0f", r.UsableGPUs), r.Policy, tenths(100*r.Utilisation)+"%",
				tenths(r.WaitMinutes.Mean), tenths(r.WaitMinutes.P99), tenths(r.Shards.Mean), fmt.Sprintf("%.0f", r.Shards.Max),
				tenths(r.Nodes), tenths(r.NeverFit))
		}
	}
	return t, nil
}
