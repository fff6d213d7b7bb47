package planner

import (
	"context"
	"fmt"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/check"
	"splittable.dev/splittable/internal/planner/cutsearch"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/taskstatus"
)

// constrained is what a request has if host ports, pod affinity, topology spread
// or volumes bear on it. The request's eligible nodes are then only a relaxation:
// they leave out what is closed however the batch is placed.
type constrained struct {
	// byNodeAlone is the nodes that are eligible by their labels and taints.
	byNodeAlone *nodefilter.Eligible
	// key is part of the request's shape, and locks is [check.Checker.Locks].
	key   string
	locks []string
	// unexamined is true if the pass had no steps left for the request.
	unexamined bool
}

// constrain notes the constraints that bear on the request, and narrows its
// nodes. It says why the request must wait if it can run nowhere.
func (p *pass) constrain(ctx context.Context, r *request) *taskstatus.Wait {
	pods, template := p.batch.pods, r.Profile.Constraints
	r.constrained = nil
	if pods.occupancy == nil || pods.now.Ignores(template) {
		return nil
	}
	r.constrained = &constrained{byNodeAlone: r.eligible}
	if pods.stepsLeftFor(r) <= 0 || !pods.hasSpareSteps(r) && p.fitter.fit(ctx, r, p.batch.free) == nil {
		r.constrained.unexamined, r.constrained.key = true, "unexamined"
		return nil
	}
	defer pods.charge(r)()
	checker, err := pods.before.Checker(template, r.Profile.Eligibility)
	if err != nil {
		return r.wait(v1alpha1.ReasonUnmetConstraints, err.Error())
	}
	r.constrained.key, r.constrained.locks = pods.now.Key(template), checker.Locks()
	r.eligible = p.narrow(r, checker.Exclusions(!pods.now.Attracts(template)))
	return nil
}

func (p *pass) narrow(r *request, exclusions []check.Exclusion) *nodefilter.Eligible {
	return p.filter.Without(r.constrained.byNodeAlone, exclusions, &p.batch.pods.Steps)
}

// on returns a copy of the request with other eligible nodes.
func (r *request) on(eligible *nodefilter.Eligible) *request {
	moved := *r
	moved.eligible, moved.shapeCache = eligible, shape{}
	return &moved
}

// attempt is the outcome of looking for a cut that meets a request's constraints.
type attempt struct {
	// pieces is nil if none was found.
	pieces cut
	// eligible is the nodes that were tried, and broken names the rules that ruled out cuts on them.
	eligible *nodefilter.Eligible
	broken   []string
}

// fit cuts the request over the free capacity, beside the batch's shards. It takes nothing.
func (p *pass) fit(ctx context.Context, r *request, free *nodeindex.Index) attempt {
	return p.fitBeside(ctx, r, free, p.batch.pods.now)
}

func (p *pass) fitBeside(ctx context.Context, r *request, free *nodeindex.Index, state *check.State) attempt {
	if r.constrained == nil {
		return attempt{pieces: p.fitter.fit(ctx, r, free), eligible: r.eligible}
	}
	pods, found := p.batch.pods, attempt{eligible: r.eligible}
	if r.constrained.unexamined || free.Total() < r.whole.Size {
		return found
	}
	defer pods.charge(r)()
	checker, err := state.Checker(r.Profile.Constraints, r.Profile.Eligibility)
	if err != nil {
		return found
	}
	found.eligible = p.narrow(r, checker.Exclusions(true))
	found.pieces = p.fitter.fitWith(r.on(found.eligible), free, func(r *request) cut {
		// Placement's cut has the fewest shards, and often meets the constraints as it is.
		pieces := p.fitter.cutOver(ctx, r, free)
		if pieces == nil || checker.Accepts(r.positionsOf(pieces)) {
			return pieces
		}
		steps := 0
		if pods.hasSpareSteps(r) {
			steps = searchSteps
		}
		pieces = pods.search(r, checker, r.eligible, free).Best(taskSteps, steps)
		found.broken = checker.Broken()
		return pieces
	})
	return found
}

func (o *occupancy) search(
	r *request, checker *check.Checker, eligible *nodefilter.Eligible, free *nodeindex.Index,
) *cutsearch.Search {
	problem := cutsearch.Problem{
		Items: r.items, NextIndex: r.firstUnusedIndex(), MaxCount: r.whole.MaxCount,
		Bins: free.Bins(), Nodes: free.LeastFreeFirst(eligible.Set), Steps: &o.Steps,
		Constraints: checker, ByIndex: checker.ByIndex(),
	}
	for _, one := range r.ranges {
		problem.Indexes = append(problem.Indexes, one.Index)
	}
	return cutsearch.New(problem)
}

// fitOnceTasksEnd is fit in the capacity, and beside the pods, that remain when all tasks have ended.
func (p *pass) fitOnceTasksEnd(ctx context.Context, r *request) attempt {
	var state *check.State
	if r.constrained != nil {
		state = p.batch.pods.taskFree()
	}
	return p.fitBeside(ctx, r, p.cluster.taskFree(), state)
}

// keepPlacesFor keeps later tasks from the ports, domains and claims that a
// starving request needs for its cut. The batch must be empty.
func (p *pass) keepPlacesFor(r *request, pieces cut) {
	if pods := p.batch.pods; r.constrained != nil {
		pods.addTo(pods.before, r, pieces, constraints.Kept)
	}
}

// explainAttempt says why a request got no cut. It names a constraint only if the
// free capacity would do otherwise, or if no node is left.
func (p *pass) explainAttempt(ctx context.Context, r *request, tried attempt) *taskstatus.Wait {
	if r.constrained == nil {
		return p.explain(ctx, r)
	}
	relaxed, narrowed := r.on(r.constrained.byNodeAlone), r.on(tried.eligible)
	reason := v1alpha1.ReasonUnmetConstraints
	if tried.eligible.Excludes(check.KeptCause) {
		reason = v1alpha1.ReasonQueued
	}
	if tried.eligible.Len() == 0 {
		return narrowed.wait(reason, "its constraints leave no node: wait for other pods to change, or change the template")
	}
	if p.fitter.fit(ctx, relaxed, p.batch.free) == nil {
		return p.explain(ctx, relaxed)
	}
	free := r.Profile.Rules.Resource.Format(narrowed.freeOn(p.batch.free))
	switch {
	case r.constrained.unexamined:
		return relaxed.wait(v1alpha1.ReasonQueued,
			"its constraints were not checked, because those of the tasks ahead of it took too long: wait for these to start")
	case len(tried.broken) == 0:
		return narrowed.wait(reason, fmt.Sprintf(
			"it does not fit the %s that are free on the nodes that its constraints leave: "+
				"wait for room, or change the template", free))
	}
	return narrowed.wait(reason, fmt.Sprintf(
		"%s are free but no cut was found that satisfies %s: wait for room, add nodes or change the template",
		free, strings.Join(tried.broken, " and ")))
}

// awaitsPeers reports whether a task that is admitted later in the pass may be what the request waits for.
func (p *pass) awaitsPeers(r *request) bool {
	// A starving task has been kept capacity, which it would find in its own way.
	return r.constrained != nil && r.decision.Wait != nil && r.decision.Wait.Reason == v1alpha1.ReasonUnmetConstraints &&
		len(r.Profile.Constraints.Shard(0).Affinity) > 0 && !p.starves(r)
}

// reconsiderForAffinity admits the tasks whose affinity only later tasks satisfy.
func (p *pass) reconsiderForAffinity(ctx context.Context) {
	for admitted := true; admitted && ctx.Err() == nil; {
		waiting := p.awaitingPeers
		p.awaitingPeers, admitted = nil, false
		for _, r := range waiting {
			if pods := p.batch.pods; pods.hasSpareSteps(r) && pods.now.Attracts(r.Profile.Constraints) {
				p.consider(ctx, r.Candidate, r.decision)
				admitted = admitted || r.decision.Wait == nil
			} else {
				p.awaitingPeers = append(p.awaitingPeers, r)
			}
		}
	}
}
