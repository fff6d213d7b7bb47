package replay

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/simulation/trace"
)

const meanRunTime = 30 * time.Minute

// Stream is how tasks arrive: in bursts of a size, at random times, asking on
// average for a share of the usable cores.
type Stream struct {
	Burst int
	Load  float64
}

// Streams has a cluster with cores to spare and one near its limit.
var Streams = []Stream{{1, 0.7}, {25, 0.7}, {1, 0.95}, {25, 0.95}}

func (s Stream) String() string {
	if s.Burst == 1 {
		return fmt.Sprintf("singly, load %.0f%%", 100*s.Load)
	}
	return fmt.Sprintf("in bursts of %d, load %.0f%%", s.Burst, 100*s.Load)
}

// Jobs draws sizes evenly on a log scale, from 16 cores to a sixteenth of the
// cluster, and run times and gaps from exponential distributions. For one seed,
// all streams have the same sizes and run times.
func (s Stream) Jobs(count int, usableCores int64, seed uint64) []trace.Job {
	const smallest = 16
	jobs, random := make([]trace.Job, count), workload.Random(seed)
	span := max(1, float64(usableCores)/16/smallest)
	for i := range jobs {
		cores := int64(smallest * math.Pow(span, random.Float64()))
		jobs[i] = trace.Job{
			Name: fmt.Sprint("job-", i), Cores: cores, Memory: cores * workload.MiBPerCore << 20,
			RunTime: time.Second + time.Duration(random.ExpFloat64()*float64(meanRunTime)),
		}
	}
	s.submit(jobs, usableCores, random)
	return jobs
}

// submit sets the jobs' submit times, so that together they ask for the stream's load.
func (s Stream) submit(jobs []trace.Job, usableCores int64, random *rand.Rand) {
	var work float64
	for _, job := range jobs {
		work += float64(job.Cores) * float64(job.RunTime)
	}
	offsets, end := make([]float64, len(jobs)), 0.0
	for i := range offsets {
		if i%s.Burst == 0 {
			end += random.ExpFloat64()
		}
		offsets[i] = end
	}
	length := work / (s.Load * float64(usableCores))
	for i := range jobs {
		jobs[i].Submit = time.Unix(0, int64(offsets[i]/end*length))
	}
}
