package replay

import (
	"context"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/simulation"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// GPUScenario is a stream of multi-GPU tasks on GPU nodes that other pods half fill.
type GPUScenario struct {
	Stream
	// Packed says that those pods fill one node after another, instead of landing at random.
	Packed bool
}

// GPUScenarios has the best and the worst background for large pods, each under two loads.
var GPUScenarios = []GPUScenario{
	{Stream{1, 0.7}, false}, {Stream{1, 0.95}, false}, {Stream{1, 0.7}, true}, {Stream{1, 0.95}, true},
}

func (s GPUScenario) String() string {
	if s.Packed {
		return fmt.Sprintf("packed, load %.0f%%", 100*s.Load)
	}
	return fmt.Sprintf("scattered, load %.0f%%", 100*s.Load)
}

// GPUResult is how one policy did in one scenario. Each figure is a mean over the seeds.
type GPUResult struct {
	Result
	// UsableGPUs is what the background leaves, and Nodes the mean number that one task is on.
	UsableGPUs, Nodes float64
	// NeverFit counts the tasks that the policy cannot place even alone. The other figures leave them out.
	NeverFit float64
}

// gpuPolicies gives the fixed pods the same planner, so that they too leave the largest nodes free.
func gpuPolicies() []simulation.Policy {
	policies := []simulation.Policy{Default, {Strategy: placement.Greedy, StarvationWait: Default.StarvationWait}}
	for _, gpus := range []int64{8, 4, 1} {
		policies = append(policies,
			simulation.Policy{Strategy: placement.Auto, StarvationWait: Default.StarvationWait, PodGPUs: gpus})
	}
	return policies
}

// Run returns a result for the default policy, and one for each baseline. Each seed has its own background and tasks.
func (s GPUScenario) Run(ctx context.Context, source workload.Trace, nodes, tasks, seeds int) ([]GPUResult, error) {
	policies, weight := gpuPolicies(), 1/float64(seeds)
	means := make([]GPUResult, len(policies))
	for seed := range uint64(seeds) {
		ledger := capacity.NewLedger()
		for _, node := range source.GPUCluster(nodes, s.Packed, seed+1).Nodes(simulation.GPU) {
			ledger.SetNode(node)
		}
		// Every GPU has the same cores, in nodes as in tasks, so the share of cores in use is that of GPUs.
		cluster := simulation.NewCluster(ledger.Snapshot())
		usable := cluster.Cores() / workload.CoresPerGPU
		if usable == 0 {
			return nil, fmt.Errorf("%s: no GPU is usable", s)
		}
		jobs := s.gpuJobs(tasks, usable, seed+1)
		results, err := simulation.Simulation{Cluster: cluster, Jobs: jobs}.Run(ctx, policies...)
		if err != nil {
			return nil, err
		}
		for i, result := range results {
			mean := &means[i]
			mean.Stream, mean.Policy = s.Stream, result.Policy.Name()
			mean.add(result, steadyPeriod(jobs), weight)
			mean.UsableGPUs += weight * float64(usable)
			mean.NeverFit += weight * float64(len(result.Skipped))
			mean.Nodes += weight * meanNodes(result)
		}
	}
	return means, nil
}

// gpuJobs draws sizes evenly from the powers of two from 2 to 128, so that no fixed pod size
// has to round a task up. On a small cluster they stop at a sixteenth of it.
func (s Stream) gpuJobs(count int, usableGPUs int64, seed uint64) []trace.Job {
	sizes := []int64{2}
	for gpus := int64(4); gpus <= min(128, usableGPUs/16); gpus *= 2 {
		sizes = append(sizes, gpus)
	}
	jobs, random := make([]trace.Job, count), workload.Random(seed)
	for i := range jobs {
		gpus := sizes[random.IntN(len(sizes))]
		jobs[i] = trace.Job{
			Name: fmt.Sprint("job-", i), GPUs: gpus, Cores: gpus * workload.CoresPerGPU, Memory: gpus * workload.MiBPerGPU << 20,
			RunTime: time.Second + time.Duration(random.ExpFloat64()*float64(meanRunTime)),
		}
	}
	s.submit(jobs, usableGPUs*workload.CoresPerGPU, random)
	return jobs
}

func meanNodes(result *simulation.Result) (mean float64) {
	for _, task := range result.Tasks {
		nodes := sets.New[string]()
		for _, shard := range task.Shards {
			nodes.Insert(shard.Node)
		}
		mean += float64(len(nodes)) / float64(len(result.Tasks))
	}
	return mean
}
