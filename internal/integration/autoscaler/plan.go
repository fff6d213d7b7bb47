package autoscaler

import (
	"context"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/planner/whatif"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// maxHandovers is how many tasks one pass plans into their placeholders' room, since each
// is a run of the planner. Their plans cause another pass for the rest.
const maxHandovers = 16

// Input is all that [Plan] looks at.
type Input struct {
	planner.Input
	Options Options
	// Placeholders lists those that are bound, terminating ones included, by their task's UID.
	Placeholders map[types.UID][]*capacity.Pod
	// Tentative reports whether a task's profile is only an estimate.
	Tentative func(*v1alpha1.SplittableTask) bool
}

// Plan returns a decision for each waiting task. It plans a task whose placeholders are
// all bound into their room, and makes one wait that has only a part of its new room.
// It leaves the others to planRest, and then advises those that lack room to ask for it.
func Plan(
	ctx context.Context, in Input, planRest func(context.Context, planner.Input) ([]planner.Decision, error),
) ([]planner.Decision, error) {
	wanted := func(candidate planner.Candidate) bool { return in.Options.wanted(candidate.Task, in.Now) }
	if !slices.ContainsFunc(in.Waiting, wanted) {
		return planRest(ctx, in.Input)
	}
	p := &pass{Input: in, cluster: whatif.New(in.Input)}
	p.cluster.ReplacePods(handedOver(in))
	decisions, order := make([]planner.Decision, len(in.Waiting)), planner.QueueOrder(in.Waiting)
	for _, i := range order {
		if candidate := in.Waiting[i]; wanted(candidate) && isCurrent(candidate.Task) && candidate.Profile.Invalid == nil {
			decisions[i] = p.decideForAsker(ctx, candidate)
		}
	}
	rest := p.cluster.Input()
	rest.Waiting = nil
	var positions []int
	for i, decision := range decisions {
		if decision.Postponed() {
			rest.Waiting, positions = append(rest.Waiting, in.Waiting[i]), append(positions, i)
		}
	}
	others, err := planRest(ctx, rest)
	if err != nil {
		return nil, err
	}
	for k, decision := range others {
		decisions[positions[k]] = decision
	}
	quotas := remainingQuotas(in.Input, decisions)
	for _, i := range order {
		if decisions[i].Wait != nil && wanted(in.Waiting[i]) {
			p.advise(in.Waiting[i], &decisions[i], quotas)
		}
	}
	return decisions, nil
}

// handedOver lists the placeholders that are still there although their tasks have a plan.
func handedOver(in Input) []*capacity.Pod {
	var pods []*capacity.Pod
	for _, task := range in.Tasks {
		if own := in.Placeholders[task.UID]; len(own) > 0 && task.Status.Plan != nil && !taskstatus.NeedsPlan(task) {
			pods = append(pods, own...)
		}
	}
	return pods
}

type pass struct {
	Input
	cluster   *whatif.Cluster
	handovers int
}

// decideForAsker returns the zero Decision for a task that has got no room by its request yet.
func (p *pass) decideForAsker(ctx context.Context, candidate planner.Candidate) planner.Decision {
	task := candidate.Task
	asked := sets.New[string]()
	for _, placeholder := range task.Status.ScaleUp.Placeholders {
		asked.Insert(placeholder.Pod)
	}
	var bound []*capacity.Pod
	for _, pod := range p.Placeholders[task.UID] {
		if asked.Has(pod.Name) && pod.GoneBy().IsZero() {
			bound, asked = append(bound, pod), asked.Delete(pod.Name)
		}
	}
	if len(asked) == 0 && p.handovers < maxHandovers {
		p.handovers++
		return p.handOver(ctx, candidate, bound)
	}
	if arriving := p.keepNewNodes(candidate, asked); len(bound) == 0 && !arriving {
		return planner.Decision{}
	}
	// With a part of its new room it might fit beside the old nodes' scraps, in many shards.
	return planner.Waits(task, &taskstatus.Wait{Reason: v1alpha1.ReasonScalingUp})
}

// keepNewNodes counts the unbound placeholders on the nodes that have joined since the request.
// The scheduler may take seconds to try them again, and another task would be planned there first.
func (p *pass) keepNewNodes(candidate planner.Candidate, unbound sets.Set[string]) (kept bool) {
	request, nodes := candidate.Task.Status.ScaleUp, p.cluster.Input().Nodes
	var fresh []int
	for i := range nodes {
		if node := nodes[i].Node; !node.CreationTimestamp.Before(&request.Since) &&
			candidate.Profile.Eligibility.Check(node) == "" {
			fresh = append(fresh, i)
		}
	}
	for _, placeholder := range request.Placeholders {
		if len(fresh) == 0 || !unbound.Has(placeholder.Pod) {
			continue
		}
		requests := capacity.Footprint(candidate.Profile.ResourcesOnly(shardOf(placeholder)))
		// The unbound placeholders are about equal, so a node that is too full for one is for all.
		for len(fresh) > 0 && !fits(requests, nodes[fresh[0]].Free) {
			fresh = fresh[1:]
		}
		if len(fresh) > 0 {
			p.cluster.AddPod(whatif.Usage{Node: fresh[0], Requests: requests})
			kept = true
		}
	}
	return kept
}

func fits(requests, free capacity.Resources) bool {
	for name, amount := range requests.All() {
		if amount > free.Get(name) {
			return false
		}
	}
	return true
}

// handOver plans the task on its placeholders' nodes alone, so that it passes no task in the queue.
func (p *pass) handOver(ctx context.Context, candidate planner.Candidate, bound []*capacity.Pod) planner.Decision {
	in, own := p.cluster.WithoutPods(bound), sets.New[string]()
	for _, pod := range bound {
		own.Insert(pod.Node())
	}
	for i := range in.Nodes {
		if !own.Has(in.Nodes[i].Node.Name) {
			in.Nodes[i].Free = capacity.Resources{}
		}
	}
	in.Quotas = quota.CountingShards(quotasWithoutPlaceholders(in.Quotas, candidate), in.Tasks)
	decision, err := whatif.PlanNow(ctx, in, nil, candidate)
	switch {
	case err != nil:
		return planner.Decision{} // The context has ended, and so will the pass.
	case decision.Wait != nil:
		wait := &taskstatus.Wait{Reason: v1alpha1.ReasonScalingUp, Message: decision.Wait.Message}
		return planner.Waits(candidate.Task, wait)
	}
	decision.ReplacesPlaceholders = true
	p.cluster.AddPlan(candidate, decision)
	p.cluster.ReplacePods(bound)
	return decision
}
