package simulation

import (
	"slices"
	"time"

	"splittable.dev/splittable/internal/simulation/trace"
)

// Result is what became of a trace's jobs under one policy. Each job is in Tasks or in Skipped.
type Result struct {
	Policy Policy
	// Tasks are ordered by submit time.
	Tasks   []*Task
	Skipped []trace.Skipped

	cluster *Cluster
}

// Task is a job that ran.
type Task struct {
	*trace.Job
	Start, End time.Time
	Shards     []Shard

	demand demand
}

// Shard is one pod of a task.
type Shard struct {
	Node string
	// Memory is in bytes.
	Cores, Memory, GPUs int64
}

// Wait is the time from the job's submission to its start.
func (t *Task) Wait() time.Duration { return t.Start.Sub(t.Submit) }

// Distribution describes one figure over all tasks.
type Distribution struct {
	Max  float64 `json:"max"`
	P99  float64 `json:"p99"`
	Mean float64 `json:"mean"`
}

// Shards describes the tasks' shard counts.
func (r *Result) Shards() Distribution {
	return r.distribution(func(task *Task) float64 { return float64(len(task.Shards)) })
}

// WaitSeconds describes the tasks' waits.
func (r *Result) WaitSeconds() Distribution {
	return r.distribution(func(task *Task) float64 { return task.Wait().Seconds() })
}

func (r *Result) distribution(figure func(*Task) float64) Distribution {
	count := len(r.Tasks)
	if count == 0 {
		return Distribution{}
	}
	values := make([]float64, count)
	var sum float64
	for i, task := range r.Tasks {
		values[i] = figure(task)
		sum += values[i]
	}
	slices.Sort(values)
	return Distribution{Max: values[count-1], P99: values[(count*99+99)/100-1], Mean: sum / float64(count)}
}

// Period is a stretch of the trace's clock, without its end.
type Period struct{ From, To time.Time }

// Seconds is the period's length.
func (p Period) Seconds() float64 { return Seconds(p.To) - Seconds(p.From) }

// Seconds is a moment on the trace's clock.
func Seconds(moment time.Time) float64 { return float64(moment.UnixMicro()) / 1e6 }

// Period lasts from the first task's submission until the last has ended.
func (r *Result) Period() Period {
	if len(r.Tasks) == 0 {
		return Period{}
	}
	last := slices.MaxFunc(r.Tasks, func(a, b *Task) int { return a.End.Compare(b.End) })
	return Period{From: r.Tasks[0].Submit, To: last.End}
}

// Utilisation is the share of the cluster's cores that tasks had, on average over the period.
func (r *Result) Utilisation(period Period) float64 {
	from, to := Seconds(period.From), Seconds(period.To)
	if to <= from {
		return 0
	}
	var coreSeconds float64
	for _, task := range r.Tasks {
		coreSeconds += float64(task.demand.cores) * max(0, min(Seconds(task.End), to)-max(Seconds(task.Start), from))
	}
	return coreSeconds / float64(r.cluster.Cores()) / (to - from)
}
