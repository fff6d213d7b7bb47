package planner_test

import (
	"fmt"
	"slices"
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/planner"
)

// BenchmarkTopology plans 100 tasks on 5,000 nodes, in 5 zones of 5 blocks of 10 racks.
// The tasks take a part of the free cores, and only CPU binds. Compare the time with
// that of levels=0. With one level, the racks of the most spread task are reported
// beside the lower bound, and beside what best fit gives one task at a time.
func BenchmarkTopology(b *testing.B) {
	const nodeCount, taskCount, perRack = 5000, 100, 20
	nodes := workload.Generated().Cluster(nodeCount).Ledger().Snapshot()
	racks := make([]int64, nodeCount/perRack)
	var free int64
	for i := range nodes {
		node, rack := nodes[i].Node.DeepCopy(), i/perRack
		node.Labels = map[string]string{"zone": fmt.Sprint(rack / 50), "block": fmt.Sprint(rack / 10), "rack": fmt.Sprint(rack)}
		nodes[i].Node = node
		racks[rack], free = racks[rack]+nodes[i].Free.MilliCPU/1000, free+nodes[i].Free.MilliCPU/1000
	}
	for _, percent := range []int64{50, 90, 99} {
		random, sizes := workload.Random(1), make([]int64, taskCount)
		var weights int64
		for i := range sizes {
			sizes[i] = 10 + random.Int64N(190)
			weights += sizes[i]
		}
		for i := range sizes {
			sizes[i] = sizes[i] * free * percent / 100 / weights
		}
		for _, levels := range [][]string{nil, {"rack"}, {"zone", "block", "rack"}} {
			b.Run(fmt.Sprintf("load=%d/levels=%d", percent, len(levels)), func(b *testing.B) {
				in := planner.Input{Nodes: nodes}
				for i, size := range sizes {
					task := workload.Task(fmt.Sprint("task-", i), size, 0)
					if task.Spec.Memory = nil; levels != nil {
						task.Spec.Topology = &v1alpha1.Topology{Levels: levels}
					}
					candidate, err := workload.Candidate(task)
					if err != nil {
						b.Fatal(err)
					}
					in.Waiting = append(in.Waiting, candidate)
				}
				plan := planAll(b, in)
				b.ReportMetric(float64(plan.MaxShards), "shards")
				for _, level := range plan.Topology {
					b.ReportMetric(float64(level.MaxDomains), level.Level+"s")
					b.ReportMetric(float64(level.LowerBound), level.Level+"s-bound")
				}
				if len(levels) == 1 {
					b.ReportMetric(float64(mostRacksByBestFit(racks, sizes)), "racks-best-fit")
				}
			})
		}
	}
}

// planAll runs the benchmark's loop, and returns the plan of a batch that has every task.
func planAll(b *testing.B, in planner.Input) (plan *v1alpha1.Plan) {
	for b.Loop() {
		decisions, err := planner.Plan(b.Context(), in)
		if err != nil {
			b.Fatal(err)
		}
		if plan = decisions[0].Plan; plan == nil || int(plan.BatchSize) != len(decisions) {
			b.Fatalf("not every task was planned: %+v", plan)
		}
	}
	return plan
}

// mostRacksByBestFit gives each task in turn the largest racks, and last the tightest that holds the rest.
func mostRacksByBestFit(racks, sizes []int64) (most int) {
	racks = slices.Clone(racks)
	for _, size := range sizes {
		for count := 1; size > 0; count++ {
			slices.Sort(racks)
			tightest, _ := slices.BinarySearch(racks, size)
			rack := &racks[min(tightest, len(racks)-1)]
			taken := min(size, *rack)
			*rack, size, most = *rack-taken, size-taken, max(most, count)
		}
	}
	return most
}
