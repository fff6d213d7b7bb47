package planner

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

const mebibyte = 1 << 20

func setFreeMemory(node *capacity.NodeRoom, bytes int64) {
	node.Allocatable.Memory, node.Free.Memory, node.FreeOfTasks.Memory = bytes, bytes, bytes
}

func TestStackedShardsFitMemoryExactly(t *testing.T) {
	stacked := func(cpu, memory, maxCPU string, edits ...edit) *v1alpha1.SplittableTask {
		return taskOf(cpu, append(edits, withMemory(memory), limited(v1alpha1.ShardLimits{MaxCPU: amount(maxCPU)}))...)
	}
	for name, test := range map[string]struct {
		mebibytes int64
		tasks     tasks
		want      string
	}{
		"two shards":         {16384, tasks{stacked("7", "16Gi", "4")}, "n0=4 n0=3"},
		"equal shards":       {1024, tasks{stacked("3", "1Gi", "1")}, "n0=1 n0=1 n0=1"},
		"with a base":        {16584, tasks{stacked("7", "16Gi", "4", requesting("memory", "100Mi"))}, "n0=4 n0=3"},
		"two tasks":          {2048, tasks{stacked("3", "1Gi", "2"), stacked("3", "1Gi", "2")}, "n0=2 n0=1; n0=2 n0=1"},
		"a mebibyte too few": {16383, tasks{stacked("7", "16Gi", "4")}, v1alpha1.ReasonInsufficientCapacity},
	} {
		for _, strategy := range placement.Strategies() {
			in := inputOf(t, emptyNodes("8"), test.tasks...)
			in.Strategy = strategy
			setFreeMemory(&in.Nodes[0], test.mebibytes*mebibyte)
			if got := outline(plan(t, in)); got != test.want {
				t.Errorf("%s, %s: got %q, want %q", name, strategy, got, test.want)
			}
		}
	}
}

// Each node has its part of the task's memory, rounded up once, and no more.
func TestStackedShardsNeverExceedTheirNodesMemory(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		cores, cpus := make([]int64, 2+random.IntN(3)), []string{}
		for j := range cores {
			cores[j] = 1 + random.Int64N(12)
			cpus = append(cpus, fmt.Sprint(cores[j]))
		}
		total, mebibytes := arith.Sum(cores), 100+random.Int64N(5000)
		task := taskOf(fmt.Sprint(total), withMemory(fmt.Sprintf("%dMi", mebibytes)),
			limited(v1alpha1.ShardLimits{MaxCPU: amount(fmt.Sprint(1 + random.IntN(4)))}))
		in := inputOf(t, emptyNodes(cpus...), task)
		for j := range in.Nodes {
			setFreeMemory(&in.Nodes[j], arith.MulDivUp(mebibytes, cores[j], total)*mebibyte)
		}
		decision, used := plan(t, in)[0], map[string]capacity.Resources{}
		if decision.Wait != nil {
			t.Fatalf("seed %d: %s", seed, decision.Wait.Message)
		}
		decision.Apply(task, noon)
		if err := cmp.Or(checkShares(task), checkPods(task, decision.Shards, used)); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, node := range in.Nodes {
			if took := used[node.Node.Name].Memory; took > node.Free.Memory {
				t.Fatalf("seed %d: %s has %d bytes free, but got %d", seed, node.Node.Name, node.Free.Memory, took)
			}
		}
	}
}
