package simulation

import (
	"cmp"
	"context"
	"slices"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/placement"
)

// The reasons for which a job would not fit even if it had the cluster to itself.
const (
	TooManyCores  trace.Reason = "need more cores than the cluster has"
	TooMuchMemory trace.Reason = "need more memory than the nodes have beside their cores"
	TooManyGPUs   trace.Reason = "need more GPUs than the nodes have beside their cores and memory"
	TooManyShards trace.Reason = "need more than 1,000 shards"
	TooManyPods   trace.Reason = "need more pods of their size than the nodes can take"
)

const (
	// leastMemoryPerCore is less than any process needs. A lower request is in another unit than the format's.
	leastMemoryPerCore = 1 << 20
	// mostCores is the limit of spec.cpu.
	mostCores = 1_000_000
)

// DropImplausibleMemory removes the memory request of each job where it cannot
// be right, and returns those jobs as they were. Such a request is under 1 MiB for
// each core, or more for one core than any node has.
func (c *Cluster) DropImplausibleMemory(jobs []trace.Job) (dropped []trace.Job) {
	for i, job := range jobs {
		if perCore := job.Memory / job.Cores; job.Memory != 0 && (perCore < leastMemoryPerCore || perCore > c.mostMemory) {
			dropped = append(dropped, job)
			jobs[i].Memory = 0
		}
	}
	return dropped
}

// screen says for the demand of each job why it can never fit under the policy. The reason is empty if it can.
func (c *Cluster) screen(ctx context.Context, jobs []trace.Job, policy Policy) (map[demand]trace.Reason, error) {
	reasons := map[demand]trace.Reason{}
	var demands []demand
	for i := range jobs {
		d := policy.demandOf(&jobs[i])
		if _, listed := reasons[d]; !listed {
			reasons[d], demands = "", append(demands, d)
		}
	}
	// Most demands need no planning pass: they are no larger than one that fits, and no denser in memory.
	slices.SortFunc(demands, func(a, b demand) int {
		return cmp.Or(cmp.Compare(b.cores, a.cores), cmp.Compare(b.memory, a.memory), cmp.Compare(b.pods, a.pods))
	})
	densestByPodSize := map[int64]demand{}
	for _, d := range demands {
		var podSize int64
		if d.pods > 0 {
			podSize = d.cores / d.pods
		}
		densest, known := densestByPodSize[podSize]
		if known && d.gpus == 0 && arith.ProductAtMost(d.memory, densest.cores, densest.memory, d.cores) {
			continue
		}
		var err error
		if reasons[d], err = c.whyNeverFits(ctx, d); err != nil {
			return nil, err
		}
		if reasons[d] == "" && d.gpus == 0 {
			densestByPodSize[podSize] = d
		}
	}
	return reasons, nil
}

// whyNeverFits asks the planner to place the demand on the empty cluster.
func (c *Cluster) whyNeverFits(ctx context.Context, d demand) (trace.Reason, error) {
	if d.cores > min(c.Cores(), mostCores) {
		return TooManyCores, nil
	}
	now := time.Unix(0, 0)
	task := d.object("trial", now)
	profile, err := profileOf(task)
	if err != nil {
		return "", err
	}
	decisions, err := planner.Plan(ctx, planner.Input{
		Nodes: c.nodes, Waiting: []planner.Candidate{{Task: task, Profile: profile}}, Strategy: placement.Greedy, Now: now,
	})
	if err != nil || decisions[0].Wait == nil {
		return "", err
	}
	return d.reasonFor(decisions[0].Wait.Reason), nil
}

// reasonFor translates the planner's reason for refusing a demand that the cluster has enough cores for.
func (d demand) reasonFor(waitReason string) trace.Reason {
	switch {
	case d.pods > 0:
		return TooManyPods
	case waitReason == v1alpha1.ReasonShardLimits:
		return TooManyShards
	case d.gpus > 0:
		return TooManyGPUs
	default:
		return TooMuchMemory
	}
}
