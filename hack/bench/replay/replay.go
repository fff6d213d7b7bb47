// Package replay runs tasks that arrive and finish over time through the
// production planner and ledger, on a simulated clock.
package replay

import (
	"context"
	"fmt"
	"slices"
	"time"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
)

// starvationWait is the chart's default.
const starvationWait = 5 * time.Minute

var epoch = time.Unix(1_700_000_000, 0)

// Result is how one policy did on one stream.
type Result struct {
	Stream              Stream
	Policy              Policy
	Shards, WaitMinutes Summary
	// Utilisation is the share of the usable cores that tasks held until the last
	// arrival, less the first tenth of that time, in which the cluster fills.
	Utilisation float64
}

// Summary describes one figure over all tasks.
type Summary struct{ Max, P99, Mean float64 }

func summarize(values []float64) Summary {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return Summary{Max: slices.Max(values), P99: workload.Percentile(values, 99), Mean: sum / float64(len(values))}
}

type job struct {
	arrival
	planner.Candidate
	start time.Duration
}

func (j *job) end() time.Duration { return j.start + j.runTime }

type simulation struct {
	policy Policy
	ledger *capacity.Ledger
	now    time.Duration
	// running is ordered by end.
	future, waiting, running []*job
}

// Run plans whenever tasks arrive or end, until all have started. Planning and
// starting pods take no time.
func Run(ctx context.Context, cluster workload.Cluster, stream Stream, policy Policy, tasks int) (Result, error) {
	result, err := simulate(ctx, cluster, stream.arrivals(tasks, cluster.UsableCores()), policy)
	result.Stream, result.Policy = stream, policy
	return result, err
}

func simulate(ctx context.Context, cluster workload.Cluster, arrivals []arrival, policy Policy) (Result, error) {
	jobs, err := policy.jobs(arrivals)
	if err != nil {
		return Result{}, err
	}
	s := &simulation{policy: policy, ledger: cluster.Ledger(), future: jobs}
	for len(s.future)+len(s.waiting) > 0 {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		if len(s.future)+len(s.running) == 0 {
			return Result{}, fmt.Errorf("%s: task %s does not fit the empty cluster", policy.Name, s.waiting[0].Task.Name)
		}
		s.advance()
		if err := s.plan(ctx); err != nil {
			return Result{}, err
		}
	}
	return measure(jobs, cluster.UsableCores()), nil
}

func (p Policy) jobs(arrivals []arrival) ([]*job, error) {
	jobs := make([]*job, len(arrivals))
	for i, a := range arrivals {
		if p.PodCores > 0 {
			rounded := (a.cores + p.PodCores - 1) / p.PodCores * p.PodCores
			a.cores, a.runTime = rounded, a.runTime/time.Duration(rounded)*time.Duration(a.cores)
		}
		task := workload.Task(fmt.Sprint("task-", i), a.cores, p.PodCores)
		task.Spec.Shards.CPUStep = task.Spec.Shards.MaxCPU
		candidate, err := workload.Candidate(task)
		if err != nil {
			return nil, err
		}
		jobs[i] = &job{arrival: a, Candidate: candidate}
	}
	return jobs, nil
}

// advance moves the clock to the next end or burst.
func (s *simulation) advance() {
	if len(s.running) > 0 && (len(s.future) == 0 || s.running[0].end() <= s.future[0].at) {
		s.now = s.running[0].end()
		s.ledger.SetReservations(s.running[0].Task.UID, nil)
		s.running = s.running[1:]
		return
	}
	s.now = s.future[0].at
	for len(s.future) > 0 && s.future[0].at == s.now {
		s.waiting, s.future = append(s.waiting, s.future[0]), s.future[1:]
	}
}

func (s *simulation) plan(ctx context.Context) error {
	if len(s.waiting) == 0 {
		return nil
	}
	in := planner.Input{Nodes: s.ledger.Snapshot(), Strategy: s.policy.Strategy, Now: epoch.Add(s.now), StarvationWait: starvationWait}
	for _, j := range s.waiting {
		in.Waiting = append(in.Waiting, j.Candidate)
	}
	decisions, err := planner.Plan(ctx, in)
	if err != nil {
		return err
	}
	var stillWaiting []*job
	for i, decision := range decisions {
		j := s.waiting[i]
		if decision.Apply(j.Task, in.Now); decision.Wait != nil {
			stillWaiting = append(stillWaiting, j)
			continue
		}
		j.start = s.now
		s.ledger.SetReservations(j.Task.UID, extender.Reservations(j.Task))
		place, _ := slices.BinarySearchFunc(s.running, j.end(), func(other *job, end time.Duration) int { return int(other.end() - end) })
		s.running = slices.Insert(s.running, place, j)
	}
	s.waiting = stillWaiting
	return nil
}

func measure(jobs []*job, usableCores int64) Result {
	to := jobs[len(jobs)-1].at
	from := to / 10
	var shards, waits []float64
	var coreSeconds float64
	for _, j := range jobs {
		shards, waits = append(shards, float64(len(j.Task.Status.Shards))), append(waits, (j.start-j.at).Minutes())
		coreSeconds += float64(j.cores) * max(0, min(j.end(), to)-max(j.start, from)).Seconds()
	}
	return Result{Shards: summarize(shards), WaitMinutes: summarize(waits), Utilisation: coreSeconds / float64(usableCores) / (to - from).Seconds()}
}
