package replay

import (
	"math"
	"testing"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/simulation"
)

func TestResultsAreMeansOverSeeds(t *testing.T) {
	const tasks, seeds = 50, 3
	cluster, stream := NewCluster(workload.Generated().Cluster(60)), Stream{Burst: 1, Load: 0.95}
	var shards, minutes float64
	for seed := range uint64(seeds) {
		s := simulation.Simulation{Cluster: cluster, Jobs: stream.Jobs(tasks, cluster.Cores(), seed+1)}
		results, err := s.Run(t.Context(), Default)
		if err != nil {
			t.Fatal(err)
		}
		shards, minutes = shards+results[0].Shards().Max/seeds, minutes+results[0].WaitSeconds().Mean/60/seeds
	}
	means, err := Run(t.Context(), cluster, stream, tasks, seeds)
	if err != nil {
		t.Fatal(err)
	}
	if got := means[0]; math.Abs(got.Shards.Max-shards) > 1e-9 || math.Abs(got.WaitMinutes.Mean-minutes) > 1e-9 {
		t.Errorf("got %+v, want at most %g shards and a wait of %g minutes", got, shards, minutes)
	}
}

func TestAStreamAsksForItsLoad(t *testing.T) {
	const cores = 5000
	for _, stream := range Streams {
		jobs := stream.Jobs(200, cores, 1)
		var coreSeconds float64
		for _, job := range jobs {
			coreSeconds += float64(job.Cores) * job.RunTime.Seconds()
		}
		if load := coreSeconds / cores / simulation.Seconds(jobs[len(jobs)-1].Submit); math.Abs(load-stream.Load) > 1e-6 {
			t.Errorf("%s: the load is %g", stream, load)
		}
	}
}
