package replay

import (
	"fmt"
	"math"
	"time"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/pkg/placement"
)

const meanRunTime = 30 * time.Minute

// Stream is how tasks arrive: in bursts of a size, at random times, asking on
// average for a share of the usable cores.
type Stream struct {
	Burst int
	Load  float64
}

// Streams has a cluster with room to spare and one near its limit.
var Streams = []Stream{{1, 0.7}, {25, 0.7}, {1, 0.95}, {25, 0.95}}

func (s Stream) String() string {
	if s.Burst == 1 {
		return fmt.Sprintf("singly, load %.0f%%", 100*s.Load)
	}
	return fmt.Sprintf("in bursts of %d, load %.0f%%", s.Burst, 100*s.Load)
}

// Policy is how tasks are cut.
type Policy struct {
	Name     string
	Strategy placement.Strategy
	// PodCores, unless it is 0, makes every shard this size, as in a Job. The task
	// is rounded up to whole pods, and ends that much sooner.
	PodCores int64
}

// Policies all share the planner's queue and all-or-nothing admission.
var Policies = []Policy{
	{"auto", placement.Auto, 0},
	{"greedy", placement.Greedy, 0},
	{"32-core pods", placement.Auto, 32},
	{"8-core pods", placement.Auto, 8},
}

type arrival struct {
	at, runTime time.Duration
	cores       int64
}

// arrivals draws sizes evenly on a log scale, from 16 cores to a sixteenth of the
// cluster, and run times and gaps from exponential distributions. All streams
// have the same tasks.
func (s Stream) arrivals(count int, usableCores int64) []arrival {
	const smallest = 16
	all, random := make([]arrival, count), workload.Random(4)
	span := max(1, float64(usableCores)/16/smallest)
	var work float64
	for i := range all {
		all[i].cores = int64(smallest * math.Pow(span, random.Float64()))
		all[i].runTime = time.Duration(random.ExpFloat64() * float64(meanRunTime))
		work += float64(all[i].cores) * float64(all[i].runTime)
	}
	offsets, end := make([]float64, count), 0.0
	for i := range offsets {
		if i%s.Burst == 0 {
			end += random.ExpFloat64()
		}
		offsets[i] = end
	}
	length := work / (s.Load * float64(usableCores))
	for i := range all {
		all[i].at = time.Duration(offsets[i] / end * length)
	}
	return all
}
