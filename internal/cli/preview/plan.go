package preview

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// Admit passes a pod through admission. A refusal is an error that
// [podcost.Refusal] knows.
type Admit func(context.Context, *corev1.Pod) (*corev1.Pod, error)

// Simulate is admission by the cluster's policies alone, with no server.
func (c *Cluster) Simulate(warn func(string)) Admit {
	return func(_ context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
		admitted, err := c.Admit(pod, warn)
		if err != nil {
			return nil, taskstatus.Waitf(v1alpha1.ReasonAdmissionRefused, "the API server would refuse its pods: %v", err)
		}
		return admitted, nil
	}
}

// Queue is a cluster whose waiting tasks have been through admission.
type Queue struct {
	tasks   []*v1alpha1.SplittableTask
	input   planner.Input
	refused map[*v1alpha1.SplittableTask]*taskstatus.Wait

	preemption preemption.Options
}

// Waiting holds the controller's settings for how long tasks wait.
type Waiting struct {
	MaxWait, StarvationWait time.Duration
	Preemption              preemption.Options
}

// NewQueue finds out what the shards of each waiting task would cost.
func NewQueue(ctx context.Context, c *Cluster, admit Admit, now time.Time, waiting Waiting) (*Queue, error) {
	ledger := c.ledger()
	q := &Queue{
		tasks: c.Tasks, preemption: waiting.Preemption,
		input: planner.Input{
			Nodes: ledger.Snapshot(), Quotas: c.Quotas, Tasks: withUIDs(c.tasksWithPodUIDs()), Now: now,
			Constraints: c.constraints(ledger), Terminating: ledger.Terminating(),
			MaxWait: waiting.MaxWait, StarvationWait: waiting.StarvationWait,
		},
		refused: map[*v1alpha1.SplittableTask]*taskstatus.Wait{},
	}
	if c.Devices != nil {
		q.input.Quotas = c.Devices.WithClaimQuotas(c.Quotas, q.input.Nodes)
	}
	q.input.Quotas = quota.CountingShards(q.input.Quotas, q.input.Tasks)
	profiler := podcost.Profiler{Policies: func(string) *admission.Policies { return &c.Policies }, DryRun: admit}
	for _, task := range c.Tasks {
		waits := taskstatus.NeedsPlan(task) && !taskstatus.BackingOff(task, now) && !taskstatus.AwaitsKueue(task)
		uncharged := len(c.Quotas) > 0 && len(shard.Uncreated(task)) > 0
		if !waits && !uncharged {
			continue
		}
		result := profiler.Profile(ctx, task)
		refusal := podcost.Refusal(result.Err)
		if result.Err != nil && refusal == nil {
			return nil, fmt.Errorf("trying a pod of task %s: %w", Name(task), result.Err)
		}
		if waits && refusal != nil {
			q.refused[task] = refusal
		}
		// As in the controller, a task that a quota refuses keeps its place by an estimate.
		candidate := planner.Candidate{Task: task, Profile: cmp.Or(result.Profile, result.Estimate)}
		if waits && candidate.Profile != nil {
			q.input.Waiting = append(q.input.Waiting, candidate)
		}
		if uncharged && candidate.Profile != nil {
			q.input.Uncharged = append(q.input.Uncharged, candidate)
		}
	}
	return q, nil
}

// Outcome is a cluster after one planning pass.
type Outcome struct {
	Strategy placement.Strategy
	// Rooms is the free capacity before the pass.
	Rooms []capacity.NodeRoom
	// Tasks are copies of all the cluster's, in order, with status filled in.
	Tasks []*v1alpha1.SplittableTask
	// Placed are those that this pass gave a plan.
	Placed []*v1alpha1.SplittableTask
	// Preemptions are those of their plans that stop other tasks. Rooms and Tasks show these as stopped.
	Preemptions []Preemption
}

// Plan runs one planning pass.
func (q *Queue) Plan(ctx context.Context, strategy placement.Strategy) (Outcome, error) {
	input := q.input
	input.Strategy = strategy
	decisions, err := q.decide(ctx, input)
	if err != nil {
		return Outcome{}, err
	}
	for task, wait := range q.refused {
		decisions[task] = planner.Decision{Wait: wait}
	}
	outcome := Outcome{Strategy: strategy, Rooms: input.Nodes}
	for _, original := range q.tasks {
		task := original.DeepCopy()
		outcome.Tasks = append(outcome.Tasks, task)
		decision, decided := decisions[original]
		if task.Spec.Suspend && !task.Finished() && task.Status.Phase != v1alpha1.PhaseSuspended {
			const message = "spec.suspend is true"
			taskstatus.SetCondition(task, v1alpha1.ConditionSuspended, true, v1alpha1.ReasonSuspended, message, input.Now)
			wait := &taskstatus.Wait{Reason: v1alpha1.ReasonSuspended, Message: message}
			decision, decided = planner.Decision{Wait: wait}, true
		}
		if !decided {
			continue
		}
		if !task.Spec.Suspend {
			task.Status.Conditions = slices.DeleteFunc(task.Status.Conditions, isSuspension)
		}
		if decision.Apply(task, input.Now); decision.Wait == nil {
			outcome.Placed = append(outcome.Placed, task)
		}
	}
	q.stopVictims(&outcome)
	return outcome, nil
}

// decide runs the planner. If it finds that a task fits whose dry run a quota
// refused, the estimate was wrong. The controller would soon leave that task out.
func (q *Queue) decide(
	ctx context.Context, input planner.Input,
) (map[*v1alpha1.SplittableTask]planner.Decision, error) {
	for {
		planned, err := q.planAndAsk(ctx, input)
		if err != nil {
			return nil, err
		}
		decisions := map[*v1alpha1.SplittableTask]planner.Decision{}
		for i, decision := range planned {
			decisions[input.Waiting[i].Task] = decision
		}
		input.Waiting = slices.DeleteFunc(slices.Clone(input.Waiting), func(candidate planner.Candidate) bool {
			return q.refused[candidate.Task] != nil && decisions[candidate.Task].Wait == nil
		})
		if len(input.Waiting) == len(planned) {
			return decisions, nil
		}
	}
}

func isSuspension(condition metav1.Condition) bool {
	return condition.Type == v1alpha1.ConditionSuspended
}

// Score sums up what a pass placed.
type Score struct {
	Tasks, Shards int
	// MaxShards and LowerBound are the largest among the pass's batches.
	MaxShards, LowerBound int32
	Optimal               bool
}

// Score sums up the tasks that were placed.
func (o Outcome) Score() Score {
	score := Score{Tasks: len(o.Placed), Optimal: len(o.Placed) > 0}
	for _, task := range o.Placed {
		plan := task.Status.Plan
		score.Shards += len(task.Status.Shards)
		score.MaxShards, score.LowerBound = max(score.MaxShards, plan.MaxShards), max(score.LowerBound, plan.LowerBound)
		score.Optimal = score.Optimal && plan.Optimal
	}
	return score
}
