// Package preemption lets a task that does not fit take the room of tasks of lower
// priority. It does no I/O.
//
// The task gets its plan at once, and the plan lists its victims. The plan's
// reservations keep the room while the victims stop.
package preemption

import (
	"context"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/whatif"
	"splittable.dev/splittable/internal/taskstatus"
)

// DefaultMinRunTime is the default of [Options.MinRunTime] in the controller and the plugin.
const DefaultMinRunTime = time.Minute

// maxKeepers is how many of the waiting tasks ahead of a preemptor keep room from it.
const maxKeepers = 32

// Options are an administrator's settings.
type Options struct {
	Enabled bool
	// MinRunTime is how long a task runs before it may be stopped.
	MinRunTime time.Duration
}

// Revise takes the planner's decisions for in, and gives plans with victims to tasks
// that wait. mayStart says whether a task's plan would be carried out.
//
// A plan for a task behind such a task may need the same room. It is replaced with
// the zero Decision, and another pass must follow. The only error is the context's.
func Revise(
	ctx context.Context, in planner.Input, decisions []planner.Decision, options Options,
	mayStart func(*v1alpha1.SplittableTask) bool,
) error {
	if !options.Enabled || !slices.ContainsFunc(decisions, func(d planner.Decision) bool { return d.Wait != nil }) {
		return nil
	}
	p := &pass{
		in: in, running: runningTasks(in.Tasks, options.MinRunTime), filter: nodefilter.New(in.Nodes, in.Now),
		budget: newBudget(in), terminating: terminatingSoon(in),
	}
	preempted, postponed := false, false
	for _, i := range planner.QueueOrder(in.Waiting) {
		candidate, decision := in.Waiting[i], &decisions[i]
		switch {
		case decision.Wait == nil && preempted:
			*decision, postponed = planner.Decision{}, true
		case decision.Wait == nil:
			p.unreserved = append(p.unreserved, plan{candidate, *decision})
		case !postponed && mayPreempt(candidate, decision.Wait) && mayStart(candidate.Task):
			p.consider(ctx, candidate, decision)
			preempted = preempted || decision.Wait == nil
		}
		if decision.Wait != nil && len(p.keepers) < maxKeepers && planner.KeepsRoom(in, candidate, decision.Wait) {
			p.keepers = append(p.keepers, candidate)
		}
	}
	return ctx.Err()
}

// mayPreempt is false for a task that its quota bars: as in kube-scheduler, preemption frees only nodes.
func mayPreempt(candidate planner.Candidate, wait *taskstatus.Wait) bool {
	policy := ptr.Deref(candidate.Profile.Pod.Spec.PreemptionPolicy, corev1.PreemptLowerPriority)
	task := candidate.Task
	if policy == corev1.PreemptNever || task.UnderKueue() || len(task.Status.Victims) > 0 {
		return false
	}
	// The planner does not foresee claims, so its plan would not prove that the task can start.
	if len(candidate.Profile.Pod.Spec.ResourceClaims) > 0 {
		return false
	}
	return candidate.Profile.Invalid == nil && (wait.LacksRoom() || wait.Reason == v1alpha1.ReasonQueued)
}

// pass goes through the waiting tasks in queue order.
type pass struct {
	in      planner.Input
	filter  *nodefilter.Filter
	running []*running
	budget  budget
	// terminating has the pods whose room is worth waiting for.
	terminating terminating
	// cluster is nil until a task has something to preempt. unreserved lists the plans that it lacks.
	cluster    *whatif.Cluster
	unreserved []plan
	// keepers wait ahead of the present task, and keep room from it.
	keepers []planner.Candidate
}

type plan struct {
	candidate planner.Candidate
	decision  planner.Decision
}

// consider replaces the decision to wait with a plan, if stopping some tasks allows one.
func (p *pass) consider(ctx context.Context, candidate planner.Candidate, decision *planner.Decision) {
	s := p.newSearch(candidate)
	if s == nil || s.fitsAlready(ctx) {
		return
	}
	if s.fitsOnceTerminated(ctx) {
		awaitRoom(decision, p.terminating.nextOverdue,
			"it stops no task, since pods that are terminating will free enough room")
		return
	}
	unprotected := slices.DeleteFunc(slices.Clone(s.lower), func(one *running) bool { return one.protectedAt(p.in.Now) })
	if s.fits(ctx, unprotected) {
		victims := s.fewest(ctx, unprotected)
		if len(victims) > v1alpha1.MaxVictims {
			return
		}
		*decision = s.proven
		for _, victim := range victims {
			decision.Victims = append(decision.Victims, victim.condemn())
		}
		p.unreserved = append(p.unreserved, plan{candidate, *decision})
		return
	}
	if len(unprotected) < len(s.lower) && s.fits(ctx, s.lower) {
		explainProtection(decision, s.lower, p.in.Now)
	}
}

// explainProtection is for a task that would fit but for the minimum run time of its victims.
func explainProtection(decision *planner.Decision, lower []*running, now time.Time) {
	var next time.Time
	for _, one := range lower {
		if one.protectedAt(now) {
			next = taskstatus.Earliest(next, one.protectedUntil)
		}
	}
	awaitRoom(decision, next, "it may stop tasks of lower priority once they have had their minimum run time, "+
		"the next at "+next.UTC().Format(time.RFC3339))
}

// awaitRoom adds to a decision to wait why that will end by itself, and when to look again.
func awaitRoom(decision *planner.Decision, next time.Time, why string) {
	// Other tasks may share the planner's Wait.
	wait := *decision.Wait
	wait.Message, wait.RoomIsComing = wait.Message+"; "+why, true
	decision.Wait, decision.ReconsiderAt = &wait, taskstatus.Earliest(decision.ReconsiderAt, next)
}

// reserved returns the cluster with every plan that was made so far.
func (p *pass) reserved() *whatif.Cluster {
	if p.cluster == nil {
		p.cluster = whatif.New(p.in)
	}
	for _, one := range p.unreserved {
		p.cluster.AddPlan(one.candidate, one.decision)
		// A task that has just got a replacement for a shard is not stopped in the same pass.
		if task := one.candidate.Task; len(task.Status.Shards) > 0 {
			p.running = slices.DeleteFunc(p.running, func(r *running) bool { return whatif.SameTask(r.task, task) })
		}
	}
	p.unreserved = nil
	return p.cluster
}
