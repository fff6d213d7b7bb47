// Package replay runs generated streams of tasks through the simulation that
// kubectl split simulate uses, and averages the results over several seeds.
package replay

import (
	"context"
	"fmt"
	"time"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/simulation"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/placement"
)

// Default is the policy that the chart installs.
var Default = simulation.Policy{
	Strategy: placement.Auto, MaxWait: planner.DefaultMaxWait, StarvationWait: 5 * time.Minute,
}

// Result is how one policy did on one stream. Each figure is a mean over the seeds.
type Result struct {
	Stream              Stream
	Policy              string
	Shards, WaitMinutes simulation.Distribution
	Bound               float64
	// Utilisation is measured until the last arrival, without the first tenth of
	// that time, in which the cluster fills.
	Utilisation float64
}

// NewCluster shrinks each node to its usable cores and their memory, so that
// utilisation and the bound count only cores that a task can get.
func NewCluster(nodes workload.Cluster) *simulation.Cluster {
	usable := make(workload.Cluster, len(nodes))
	for i, node := range nodes {
		usable[i] = workload.Node{Name: node.Name, Size: workload.Cores(node.UsableCores())}
	}
	return simulation.NewCluster(usable.Ledger().Snapshot())
}

// Run returns a result for the default policy, and one for each of its baselines.
func Run(ctx context.Context, cluster *simulation.Cluster, stream Stream, tasks, seeds int) ([]Result, error) {
	policies := Default.WithBaselines(cluster)
	means := make([]Result, len(policies))
	for seed := range uint64(seeds) {
		jobs := stream.Jobs(tasks, cluster.Cores(), seed+1)
		results, err := simulation.Simulation{Cluster: cluster, Jobs: jobs}.Run(ctx, policies...)
		if err != nil {
			return nil, err
		}
		for i, result := range results {
			if len(result.Skipped) > 0 {
				return nil, fmt.Errorf("%s: some tasks %s", result.Policy.Name(), result.Skipped[0].Reason)
			}
			means[i].Stream, means[i].Policy = stream, result.Policy.Name()
			means[i].add(result, steadyPeriod(jobs), 1/float64(seeds))
		}
	}
	return means, nil
}

func steadyPeriod(jobs []trace.Job) simulation.Period {
	first, last := jobs[0].Submit, jobs[len(jobs)-1].Submit
	return simulation.Period{From: first.Add(last.Sub(first) / 10), To: last}
}

func (r *Result) add(one *simulation.Result, steady simulation.Period, weight float64) {
	addWeighted(&r.Shards, one.Shards(), weight)
	addWeighted(&r.WaitMinutes, one.WaitSeconds(), weight/time.Minute.Seconds())
	r.Bound += weight * float64(one.Bound())
	r.Utilisation += weight * one.Utilisation(steady)
}

func addWeighted(sum *simulation.Distribution, one simulation.Distribution, weight float64) {
	sum.Max, sum.P99, sum.Mean = sum.Max+weight*one.Max, sum.P99+weight*one.P99, sum.Mean+weight*one.Mean
}
