package replay

import (
	"testing"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/simulation"
	"splittable.dev/splittable/pkg/capacity"
)

func TestEveryPolicyGivesTasksTheirGPUsAndOverfillsNoNode(t *testing.T) {
	ledger, usable, total := capacity.NewLedger(), map[string]int64{}, int64(0)
	gpus := workload.Generated().GPUCluster(120, true, 1)
	for i, node := range gpus.Nodes(simulation.GPU) {
		ledger.SetNode(node)
		usable[node.Name], total = gpus[i], total+gpus[i]
	}
	jobs := Stream{Burst: 1, Load: 0.95}.gpuJobs(100, total, 1)
	results, err := simulation.Simulation{Cluster: simulation.NewCluster(ledger.Snapshot()), Jobs: jobs}.Run(t.Context(), gpuPolicies()...)
	if err != nil {
		t.Fatal(err)
	}
	for _, result := range results {
		name, podGPUs := result.Policy.Name(), result.Policy.PodGPUs
		if len(result.Tasks) != len(jobs) {
			t.Errorf("%s ran %d of %d tasks", name, len(result.Tasks), len(jobs))
		}
		for _, task := range result.Tasks {
			var sum int64
			for _, shard := range task.Shards {
				if sum += shard.GPUs; podGPUs > 0 && shard.GPUs != min(podGPUs, task.GPUs) {
					t.Errorf("%s: %s has a pod of %d GPUs", name, task.Name, shard.GPUs)
				}
			}
			if sum != task.GPUs {
				t.Errorf("%s: %s has %d of its %d GPUs", name, task.Name, sum, task.GPUs)
			}
			used := map[string]int64{}
			for _, other := range result.Tasks {
				if other.Start.After(task.Start) || !other.End.After(task.Start) {
					continue
				}
				for _, shard := range other.Shards {
					if used[shard.Node] += shard.GPUs; used[shard.Node] > usable[shard.Node] {
						t.Fatalf("%s overfills %s when %s starts", name, shard.Node, task.Name)
					}
				}
			}
		}
	}
}
