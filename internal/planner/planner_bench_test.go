package planner_test

import (
	"fmt"
	"testing"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/planner"
)

// Ten times the nodes or the tasks should cost at most twelve times as much.
func BenchmarkPlan(b *testing.B) {
	for _, queue := range workload.Queues {
		for _, size := range []struct{ nodes, tasks int }{{500, 1000}, {5000, 1000}, {5000, 10000}} {
			b.Run(fmt.Sprintf("%s/nodes=%d/tasks=%d", queue.Name, size.nodes, size.tasks), func(b *testing.B) {
				in, err := queue.Input(size.tasks)
				if err != nil {
					b.Fatal(err)
				}
				in.Nodes = workload.Generated().Cluster(size.nodes).Ledger().Snapshot()
				b.ReportAllocs()
				for b.Loop() {
					if _, err := planner.Plan(b.Context(), in); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
