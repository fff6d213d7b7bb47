package simulation

import "time"

// Interval is what happened in one stretch of time.
type Interval struct {
	// Submitted counts the tasks that were submitted in it. The next three fields are the highest among those tasks.
	Submitted     int
	Shards, Bound int
	WaitSeconds   float64
	Utilisation   float64
}

// Timeline describes count consecutive intervals of one length. They must cover the result's period.
func (r *Result) Timeline(from time.Time, seconds float64, count int) []Interval {
	intervals, bounds := make([]Interval, count), r.Bounds()
	position := func(moment time.Time) float64 { return Period{from, moment}.Seconds() / seconds }
	for i, task := range r.Tasks {
		at := &intervals[min(int(position(task.Submit)), count-1)]
		at.Submitted++
		at.Shards, at.Bound = max(at.Shards, len(task.Shards)), max(at.Bound, bounds[i])
		at.WaitSeconds = max(at.WaitSeconds, task.Wait().Seconds())

		start, end := position(task.Start), position(task.End)
		for k := int(start); k < count && float64(k) < end; k++ {
			overlap := min(end, float64(k+1)) - max(start, float64(k))
			intervals[k].Utilisation += overlap * float64(task.demand.cores) / float64(r.cluster.totalCores)
		}
	}
	return intervals
}
