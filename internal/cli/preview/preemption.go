package preview

import (
	"context"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/internal/planner/whatif"
	"splittable.dev/splittable/internal/taskstatus"
)

// Preemption is a task whose plan needs others to stop.
type Preemption struct {
	Task *v1alpha1.SplittableTask
	// Victims are as they were before the plan.
	Victims []*v1alpha1.SplittableTask
}

// WithPreemption returns the same queue under a controller that has preemption on.
func (q *Queue) WithPreemption() *Queue {
	other := *q
	other.preemption.Enabled = true
	return &other
}

// withUIDs gives the tasks from files a UID each, by which a plan lists its victims.
func withUIDs(tasks []*v1alpha1.SplittableTask) []*v1alpha1.SplittableTask {
	seen := map[types.UID]bool{"": true}
	for i, task := range tasks {
		if seen[task.UID] {
			named := *task
			named.UID, tasks[i] = types.UID(Name(task).String()), &named
		}
		seen[task.UID] = true
	}
	return tasks
}

// planAndPreempt runs passes as the controller would, until every task has a decision.
func (q *Queue) planAndPreempt(ctx context.Context, input planner.Input) ([]planner.Decision, error) {
	decisions, err := planner.Plan(ctx, input)
	if err == nil {
		mayStart := func(task *v1alpha1.SplittableTask) bool { return q.refused[task] == nil }
		err = preemption.Revise(ctx, input, decisions, q.preemption, mayStart)
	}
	if err != nil || !slices.ContainsFunc(decisions, planner.Decision.Postponed) {
		return decisions, err
	}
	cluster := whatif.New(input)
	var rest []planner.Candidate
	var positions []int
	for i, decision := range decisions {
		if decision.Plan != nil {
			cluster.AddPlan(input.Waiting[i], decision)
		} else {
			rest, positions = append(rest, input.Waiting[i]), append(positions, i)
		}
	}
	input = cluster.Input()
	input.Waiting = rest
	later, err := q.planAndPreempt(ctx, input)
	for k, decision := range later {
		decisions[positions[k]] = decision
	}
	return decisions, err
}

// stopVictims shows the outcome as it will be once the victims of its plans have stopped.
func (q *Queue) stopVictims(outcome *Outcome) {
	positions := map[types.UID]int{}
	for i, task := range q.input.Tasks {
		positions[task.UID] = i
	}
	var stopped []*v1alpha1.SplittableTask
	for _, task := range outcome.Placed {
		one := Preemption{Task: task}
		for _, victim := range task.Status.Victims {
			i, exists := positions[victim.UID]
			if !exists {
				continue
			}
			one.Victims = append(one.Victims, q.input.Tasks[i])
			if !slices.Contains(stopped, q.input.Tasks[i]) {
				stopped = append(stopped, q.input.Tasks[i])
				markStopped(outcome.Tasks[i], task, q.input.Now)
			}
		}
		if len(one.Victims) > 0 {
			outcome.Preemptions = append(outcome.Preemptions, one)
		}
	}
	if len(stopped) > 0 {
		outcome.Rooms = whatif.New(q.input).WithoutTasks(stopped).Nodes
	}
}

func markStopped(victim, preemptor *v1alpha1.SplittableTask, now time.Time) {
	shards := victim.Status.Shards
	for i := range shards {
		if one := &shards[i]; one.Phase.HoldsRoom() {
			one.Phase, one.Node, one.Pod, one.PodUID = v1alpha1.ShardWaiting, "", "", ""
		}
	}
	if taskstatus.Count(victim)[v1alpha1.ShardSucceeded] == 0 || victim.Spec.Recovery == v1alpha1.RecoveryTask {
		victim.Status.Shards, victim.Status.Plan = nil, nil
	}
	if !victim.Status.Restarting {
		wait := taskstatus.Waitf(v1alpha1.ReasonPreempted, "it would be stopped to make room for %s", Name(preemptor))
		planner.Decision{Wait: wait}.Apply(victim, now)
	}
}
