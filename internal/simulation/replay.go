package simulation

import (
	"context"
	"slices"
	"sort"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/capacity"
)

// replay is the state of one simulation under one policy. A job's run time is
// used only to schedule its end, and the planner sees no job before it is submitted.
type replay struct {
	Simulation
	result *Result
	now    time.Time
	// nodes has the capacity that is free now.
	nodes []capacity.NodeRoom

	// future is ordered by submit time, waiting by age and running by end.
	future           []*Task
	waiting, running []activeTask
	// reconsiderAt is when the clock alone calls for another pass, or zero.
	reconsiderAt time.Time
}

// activeTask is a task that waits or runs, with the object that the planner sees.
type activeTask struct {
	outcome *Task
	planner.Candidate
	waitReason string
}

func (s Simulation) replay(ctx context.Context, policy Policy) (*Result, error) {
	neverFits, err := s.Cluster.screen(ctx, s.Jobs, policy)
	if err != nil {
		return nil, err
	}
	r := &replay{Simulation: s, result: &Result{Policy: policy, cluster: s.Cluster}, nodes: slices.Clone(s.Cluster.nodes)}
	for i := range s.Jobs {
		job := &s.Jobs[i]
		if d := policy.demandOf(job); neverFits[d] != "" {
			r.skip(job, neverFits[d])
		} else {
			r.future = append(r.future, &Task{Job: job, demand: d})
		}
	}
	r.result.Tasks = slices.Clone(r.future)
	for r.advance() {
		r.endTasks()
		if err := r.submitTasks(); err != nil {
			return nil, err
		}
		if err := r.plan(ctx); err != nil {
			return nil, err
		}
	}
	// Screening can miss a job that fails to fit only by the rounding of its memory.
	for _, task := range r.waiting {
		r.skip(task.outcome.Job, task.outcome.demand.reasonFor(task.waitReason))
	}
	r.result.Tasks = slices.DeleteFunc(r.result.Tasks, func(task *Task) bool { return task.Shards == nil })
	return r.result, nil
}

func (r *replay) skip(job *trace.Job, reason trace.Reason) {
	r.result.Skipped = append(r.result.Skipped, trace.Skipped{Name: job.Name, Line: job.Line, Reason: reason})
	r.JobDone()
}

// advance moves the clock to the next event, and reports whether there is one that can start a task.
func (r *replay) advance() bool {
	r.now = r.reconsiderAt
	if len(r.future) > 0 {
		r.now = earliest(r.now, r.future[0].Submit)
	}
	if len(r.waiting) > 0 && len(r.running) > 0 {
		r.now = earliest(r.now, r.running[0].outcome.End)
	}
	return !r.now.IsZero()
}

// earliest returns the earlier of two moments. The zero time stands for never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func (r *replay) endTasks() {
	ended := sort.Search(len(r.running), func(i int) bool { return r.running[i].outcome.End.After(r.now) })
	for _, task := range r.running[:ended] {
		r.changeFree(task.outcome, capacity.Resources.Plus)
	}
	clear(r.running[:ended])
	r.running = r.running[ended:]
}

func (r *replay) submitTasks() error {
	for ; len(r.future) > 0 && !r.future[0].Submit.After(r.now); r.future = r.future[1:] {
		task := r.future[0]
		candidate, err := task.demand.candidate(task.Name, task.Submit)
		if err != nil {
			return err
		}
		r.waiting = append(r.waiting, activeTask{outcome: task, Candidate: candidate})
	}
	return nil
}

// plan runs one pass, and applies its decisions as the controller would.
func (r *replay) plan(ctx context.Context) error {
	decisions, err := planner.Plan(ctx, r.input())
	if err != nil {
		return err
	}
	r.reconsiderAt = time.Time{}
	stillWaiting := r.waiting[:0]
	for i, task := range r.waiting {
		decision := decisions[i]
		decision.Apply(task.Task, r.now)
		if decision.Wait == nil {
			r.start(task)
			continue
		}
		task.waitReason = decision.Wait.Reason
		stillWaiting = append(stillWaiting, task)
		if decision.ReconsiderAt.After(r.now) {
			r.reconsiderAt = earliest(r.reconsiderAt, decision.ReconsiderAt)
		}
	}
	r.waiting = stillWaiting
	return nil
}

func (r *replay) input() planner.Input {
	policy := r.result.Policy
	in := planner.Input{
		Nodes: r.nodes, Now: r.now, Strategy: policy.Strategy,
		MaxWait: policy.MaxWait, StarvationWait: policy.StarvationWait,
		Waiting: make([]planner.Candidate, len(r.waiting)), Tasks: make([]*v1alpha1.SplittableTask, len(r.running)),
	}
	for i, task := range r.waiting {
		in.Waiting[i] = task.Candidate
	}
	for i, task := range r.running {
		in.Tasks[i] = task.Task
	}
	return in
}

func (r *replay) start(task activeTask) {
	outcome := task.outcome
	outcome.Start, outcome.End = r.now, r.now.Add(outcome.demand.runTime(outcome.Job))
	outcome.Shards = make([]Shard, len(task.Task.Status.Shards))
	for i, shard := range task.Task.Status.Shards {
		outcome.Shards[i] = Shard{Node: shard.Node, Cores: shard.CPU.Value()}
		if shard.Memory != nil {
			outcome.Shards[i].Memory = shard.Memory.Value()
		}
	}
	r.changeFree(outcome, capacity.Resources.Minus)
	place := sort.Search(len(r.running), func(i int) bool { return r.running[i].outcome.End.After(outcome.End) })
	r.running = slices.Insert(r.running, place, task)
	r.JobDone()
}

// changeFree adds the task's shards to the free capacity of their nodes, or subtracts them.
func (r *replay) changeFree(task *Task, change func(free, shard capacity.Resources) capacity.Resources) {
	for _, shard := range task.Shards {
		node := &r.nodes[r.Cluster.position[shard.Node]]
		node.Free = change(node.Free, capacity.Resources{MilliCPU: shard.Cores * 1000, Memory: shard.Memory, Pods: 1})
	}
}
