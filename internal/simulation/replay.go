package simulation

import (
	"context"
	"slices"
	"sort"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/queue"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// replay is the state of one simulation under one policy. The queue and the planner
// see no job before it is submitted, and nothing that depends on a run time before it is over.
type replay struct {
	Simulation
	result *Result
	clock  clock
	queue  *queue.Queue
	// nodes has the capacity that is free now.
	nodes []capacity.NodeRoom

	// future is ordered by submit time.
	future  []*Task
	waiting map[*v1alpha1.SplittableTask]waitingTask
	// running is ordered by start, and is what the planner sees. ending has the same tasks, ordered by end.
	running []*v1alpha1.SplittableTask
	ending  []runningTask
	// reconsiderAt is when the clock alone calls for another pass, or zero.
	reconsiderAt time.Time
}

type waitingTask struct {
	*Task
	profile *podcost.Profile
}

type runningTask struct {
	*Task
	object *v1alpha1.SplittableTask
}

// clock is the simulated time, as the queue reads it.
type clock struct{ now time.Time }

func (c *clock) Now() time.Time                       { return c.now }
func (c *clock) Since(moment time.Time) time.Duration { return c.now.Sub(moment) }

func (s Simulation) replay(ctx context.Context, policy Policy) (*Result, error) {
	neverFits, err := s.Cluster.screen(ctx, s.Jobs, policy)
	if err != nil {
		return nil, err
	}
	r := &replay{
		Simulation: s, result: &Result{Policy: policy, cluster: s.Cluster},
		nodes: slices.Clone(s.Cluster.nodes), waiting: map[*v1alpha1.SplittableTask]waitingTask{},
	}
	// With no batching delay, a batch is the tasks that are submitted at the same moment.
	r.queue = queue.New(queue.Options{}, &r.clock)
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
	r.skipWaitingTasks()
	return r.result, nil
}

func (r *replay) skip(job *trace.Job, reason trace.Reason) {
	r.result.Skipped = append(r.result.Skipped, trace.Skipped{Name: job.Name, Line: job.Line, Reason: reason})
	r.JobDone()
}

// skipWaitingTasks accounts for the tasks that still wait on the empty cluster.
// Screening can miss one that fails to fit only through the rounding of its memory.
func (r *replay) skipWaitingTasks() {
	for _, candidate := range r.queue.Pop().Waiting {
		task := r.waiting[candidate.Task]
		r.skip(task.Job, task.demand.reasonFor(candidate.Task.Status.Reason))
	}
	r.result.Tasks = slices.DeleteFunc(r.result.Tasks, func(task *Task) bool { return task.Shards == nil })
}

// advance moves the clock to the next event that can start a task, and reports whether there is one.
func (r *replay) advance() bool {
	next := r.reconsiderAt
	if len(r.future) > 0 {
		next = taskstatus.Earliest(next, r.future[0].Submit)
	}
	if len(r.waiting) > 0 && len(r.ending) > 0 {
		next = taskstatus.Earliest(next, r.ending[0].End)
	}
	if next.IsZero() {
		return false
	}
	r.clock.now = next
	return true
}

// endedBy counts the running tasks that end at the moment or before it.
func (r *replay) endedBy(moment time.Time) int {
	return sort.Search(len(r.ending), func(i int) bool { return r.ending[i].End.After(moment) })
}

func (r *replay) endTasks() {
	ended := r.ending[:r.endedBy(r.clock.now)]
	for _, task := range ended {
		r.changeFree(task.Task, capacity.Resources.Plus)
		i := slices.Index(r.running, task.object)
		r.running = slices.Delete(r.running, i, i+1)
	}
	r.ending = r.ending[len(ended):]
	clear(ended)
}

func (r *replay) submitTasks() error {
	for ; len(r.future) > 0 && !r.future[0].Submit.After(r.clock.now); r.future = r.future[1:] {
		task := r.future[0]
		object := task.demand.object(task.Name, task.Submit)
		profile, err := profileOf(object)
		if err != nil {
			return err
		}
		r.waiting[object] = waitingTask{task, profile}
		r.queue.Observe(object)
	}
	return nil
}

// plan runs one pass, and applies its decisions as the controller would.
func (r *replay) plan(ctx context.Context) error {
	due, _ := r.queue.DryRuns() // No profile changes here, so one that expires can wait for the next pass.
	for _, run := range due {
		r.queue.Record(run, podcost.Result{Profile: r.waiting[run.Task].profile})
	}
	pass, policy, now := r.queue.Pop(), r.result.Policy, r.clock.now
	decisions, err := planner.Plan(ctx, planner.Input{
		Nodes: r.nodes, Waiting: pass.Waiting, Tasks: r.running, Now: now,
		Strategy: policy.Strategy, MaxWait: policy.MaxWait, StarvationWait: policy.StarvationWait,
	})
	if err != nil {
		return err
	}
	r.reconsiderAt = time.Time{}
	r.reconsider(pass.LookAgainAt)
	for i, decision := range decisions {
		object := pass.Waiting[i].Task
		decision.Apply(object, now)
		if decision.Wait == nil {
			r.start(object)
		} else {
			r.reconsider(decision.ReconsiderAt)
		}
	}
	return nil
}

// reconsider asks for a pass at a later moment. It ignores any other, so the clock always moves forward.
func (r *replay) reconsider(moment time.Time) {
	if moment.After(r.clock.now) {
		r.reconsiderAt = taskstatus.Earliest(r.reconsiderAt, moment)
	}
}

// start records the plan in the task's status. Its pods start at once, so it leaves the queue for good.
func (r *replay) start(object *v1alpha1.SplittableTask) {
	task := r.waiting[object].Task
	delete(r.waiting, object)
	r.queue.Forget(object)

	task.Start, task.End = r.clock.now, r.clock.now.Add(task.demand.runTime(task.Job))
	task.Shards = make([]Shard, len(object.Status.Shards))
	for i, shard := range object.Status.Shards {
		task.Shards[i] = Shard{Node: shard.Node, Cores: shard.CPU.Value(), GPUs: int64(shard.Devices)}
		if shard.Memory != nil {
			task.Shards[i].Memory = shard.Memory.Value()
		}
	}
	r.changeFree(task, capacity.Resources.Minus)
	r.running = append(r.running, object)
	r.ending = slices.Insert(r.ending, r.endedBy(task.End), runningTask{task, object})
	r.JobDone()
}

// changeFree adds the task's shards to the free capacity of their nodes, or subtracts them.
func (r *replay) changeFree(task *Task, change func(free, shard capacity.Resources) capacity.Resources) {
	for _, shard := range task.Shards {
		node := &r.nodes[r.Cluster.position[shard.Node]]
		requests := capacity.Resources{MilliCPU: shard.Cores * 1000, Memory: shard.Memory, Pods: 1}
		if shard.GPUs > 0 {
			requests.Scalars = map[corev1.ResourceName]int64{GPU: shard.GPUs}
		}
		node.Free = change(node.Free, requests)
	}
}
