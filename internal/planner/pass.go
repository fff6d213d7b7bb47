package planner

import (
	"context"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// pass admits tasks one by one. Each is first fitted into what the earlier ones
// left, which proves that the batch fits. The batch is then placed as a whole.
type pass struct {
	in      Input
	cluster *cluster
	filter  *nodefilter.Filter
	fitter  *fitter
	// improveBudget is apart from the fitter's, so that tasks that do not fit
	// cannot worsen the plans of those that do.
	improveBudget budget

	batch     *batch
	keptNodes keptNodes
	keptCuts  keptCuts
	keptQuota *quota.Kept
	// awaitingPeers lists the requests whose affinity a later task may yet satisfy.
	awaitingPeers []*request

	// refusals caches why requests do not fit, until the free capacity changes.
	refusals map[shape]*taskstatus.Wait
	// taskFreeCuts and loads cache the methods taskFreeCut and loadOn.
	taskFreeCuts map[shape]attempt
	loads        map[resourceOnNodes]load
}

func newPass(in Input) *pass {
	cluster := newCluster(in.Nodes, in.Waiting)
	occupancy, state := newOccupancy(&in)
	pods := batchPods{occupancy: occupancy}.from(state)
	quotas := remainingQuotas(in)
	p := &pass{
		in: in, cluster: cluster, filter: nodefilter.New(in.Nodes, in.Now),
		fitter: newFitter(in.Strategy), improveBudget: passSteps,
		batch:     &batch{free: cluster.free(), quotas: quotas, pods: pods},
		keptQuota: quota.NewKept(in.Tasks, quotas),
		refusals:  map[shape]*taskstatus.Wait{}, taskFreeCuts: map[shape]attempt{}, loads: map[resourceOnNodes]load{},
	}
	p.fitter.shareDomainSearch(len(in.Waiting))
	return p
}

// consider adds the task to the batch, or writes into the decision why it must wait.
func (p *pass) consider(ctx context.Context, candidate Candidate, decision *Decision) {
	r, wait := newRequest(candidate, p.cluster)
	if wait != nil {
		decision.Wait = wait
		return
	}
	r.decision = decision
	if decision.Wait = p.findEligibleNodes(r); decision.Wait != nil {
		return
	}
	if decision.Wait = p.constrain(ctx, r); decision.Wait != nil {
		return
	}
	p.firmUpCuts(func(earlier *request) bool { return earlier.Profile.Priority > r.Profile.Priority })
	p.keepPlacesOfFirmCuts(ctx)
	displaced := p.displaceFor(ctx, r)
	p.decide(ctx, r)
	for _, earlier := range displaced {
		// The task that took its cut may have brought a constraint that bears on it.
		earlier = earlier.on(earlier.domains.narrow(p.filter, p.filter.For(earlier.Task, earlier.Profile)))
		if earlier.decision.Wait = p.constrain(ctx, earlier); earlier.decision.Wait == nil {
			p.decide(ctx, earlier)
		}
	}
	if p.awaitsPeers(r) {
		p.awaitingPeers = append(p.awaitingPeers, r)
	}
}

// findEligibleNodes sets the request's domain rules and eligible nodes.
// It says why the request must wait if there are none.
func (p *pass) findEligibleNodes(r *request) *taskstatus.Wait {
	eligible, hasTree := p.filter.For(r.Task, r.Profile), false
	if r.domains, hasTree = p.cluster.domainRulesFor(r.Task); !hasTree {
		return taskstatus.Waitf(v1alpha1.ReasonQueued,
			"the namespace's earlier tasks have %d different lists of topology.levels, the most that one pass "+
				"looks at: wait for those tasks, or use one of their lists", maxTreesPerNamespace)
	}
	if eligible == nil {
		return taskstatus.Waitf(v1alpha1.ReasonQueued,
			"the namespace's earlier tasks have very large node affinities, and took all the time that one pass "+
				"has for them: wait for those tasks, or shorten the affinities")
	}
	if r.eligible = r.domains.narrow(p.filter, eligible); r.eligible.Len() == 0 {
		return p.explainNoEligibleNodes(r)
	}
	return nil
}

// displaceFor frees the cuts that yield to the request, if it fits only with them.
// It returns the tasks that they were kept for.
func (p *pass) displaceFor(ctx context.Context, r *request) []*request {
	if len(p.keptCuts.yielding) == 0 {
		return nil
	}
	if least := p.smallest(r); least != nil {
		r = least
	}
	if p.fit(ctx, r, p.batch.free).pieces != nil {
		return nil
	}
	return p.yieldCutsTo(ctx, r)
}

func (p *pass) decide(ctx context.Context, r *request) {
	*r.decision = Decision{basis: r.decision.basis}
	wait := p.tryAdmit(ctx, r)
	if wait != nil && wait.Reason != v1alpha1.ReasonWaitingForBetterCut {
		if least := p.smallest(r); least != nil {
			r, wait = p.admitSmaller(ctx, r, least)
		}
	}
	if wait == nil {
		p.keptNodes.noteAdmitted(r, p.batch.cuts[len(p.batch.cuts)-1])
		p.freeChanged()
	}
	r.decision.Wait = wait
	if wait != nil && wait.Reason != v1alpha1.ReasonWaitingForBetterCut && p.starves(r) {
		p.keepCapacityFor(ctx, r)
	}
}

// tryAdmit adds the request to the batch, or says why it must wait.
func (p *pass) tryAdmit(ctx context.Context, r *request) *taskstatus.Wait {
	var wait *taskstatus.Wait
	if p.batch.quotas.Governs(r.Profile) {
		wait = p.keptQuota.Check(p.batch.quotas, r.Profile, r.leastUsage())
	}
	if wait == nil {
		wait = p.admitUnlessRefused(ctx, r)
	}
	if wait != nil && wait.Reason == v1alpha1.ReasonQuotaExceeded && p.rearrangeForQuotas(ctx, r) {
		return nil
	}
	return wait
}

func (p *pass) admitUnlessRefused(ctx context.Context, r *request) *taskstatus.Wait {
	if len(p.refusals) > 0 && p.refusals[r.shape()] != nil {
		return p.refusals[r.shape()]
	}
	wait := p.admit(ctx, r)
	// These two depend on more than the shape: on the namespace, and on the task's clock.
	if wait != nil && wait.Reason != v1alpha1.ReasonQuotaExceeded && wait.Reason != v1alpha1.ReasonWaitingForBetterCut {
		p.refusals[r.shape()] = wait
	}
	return wait
}

func (p *pass) admit(ctx context.Context, r *request) *taskstatus.Wait {
	if p.batch.pairs(len(r.items)) > maxBatchPairs {
		p.closeBatch(ctx)
	}
	found := p.fit(ctx, r, p.batch.free)
	if found.pieces == nil {
		if p.rearrangeForNodes(ctx, r) {
			return nil
		}
		return p.explainAttempt(ctx, r, found)
	}
	pieces, wait := p.cutWithinQuotas(r, found.pieces)
	if wait == nil {
		wait = p.waitInsteadOf(ctx, r, pieces)
	}
	if wait == nil {
		p.batch.add(r, pieces)
	}
	return wait
}

// rearrangeForNodes tries to fit the request by moving the tasks already admitted,
// which may be on the only nodes that it can use.
func (p *pass) rearrangeForNodes(ctx context.Context, r *request) bool {
	b := p.batch
	if p.in.Strategy == placement.Greedy || !b.mayRearrangeFor(r) {
		return false
	}
	if p.fitter.fit(ctx, r, b.freeBefore) == nil || r.constrained != nil && !b.pods.hasSpareSteps(r) {
		return false
	}
	var limits pieceLimits
	if b.quotas.Governs(r.Profile) {
		limits = pieceLimits{r: p.mostPiecesAllowed(r)}
	}
	return p.rearrange(ctx, r, limits) || p.rearrangeBySearch(r)
}

// rearrange admits the request by placing the whole batch anew, and reports whether it did.
func (p *pass) rearrange(ctx context.Context, r *request, limits pieceLimits) bool {
	b := p.batch
	requests, pairs := append(slices.Clip(b.requests), r), b.pairs(len(r.items))
	try := func(options placement.Options) bool {
		if allPlain(requests) {
			cuts, _ := placeTogether(ctx, requests, b.freeBefore, limits, options)
			return p.adoptWith(r, cuts)
		}
		alone := p.fitter.fit(ctx, r, b.freeBefore)
		if alone == nil {
			return false
		}
		a := &arranger{fitter: p.fitter, steps: &p.fitter.budget, paid: true, options: options, limits: limits}
		for cuts := range a.arrangements(ctx, requests, append(slices.Clip(b.cuts), alone), b.freeBefore) {
			if p.adoptWith(r, cuts) {
				return true
			}
		}
		return false
	}
	return p.fitter.spendOnQuickSearch(pairs) &&
		(try(p.fitter.quick) || p.fitter.spendOnFullSearch(pairs) && try(placement.Options{}))
}

// adoptWith adds the request to the batch under a new placement of all its tasks,
// unless the quotas forbid that. The request's cut is the last.
func (p *pass) adoptWith(r *request, cuts []cut) bool {
	next := *p.batch
	if !next.adopt(append(slices.Clip(next.requests), r), cuts) || p.keptQuota.Encroached(next.quotas, r.Profile) {
		return false
	}
	*p.batch = next
	return true
}

// closeBatch gives the admitted tasks their plans, and opens a batch on what is left.
func (p *pass) closeBatch(ctx context.Context) {
	if len(p.batch.requests) == 0 {
		return
	}
	defer p.freeChanged()
	admitted := *p.batch
	found, itemBound := p.improve(ctx)
	if p.encroaches(p.batch) && !p.encroaches(&admitted) {
		*p.batch, found = admitted, false
	}
	if p.deferPoorCuts(ctx) && len(p.batch.requests) == 0 {
		return
	}
	p.honourPreferences(ctx)
	p.batch.numberAlongTopology()
	b, strategy, boundFrom := p.batch, p.in.Strategy, p.batch.freeBefore
	if !found {
		strategy = p.fitter.quick.Strategy
	}
	// The bound must hold for all free capacity, including what is only kept.
	if p.keptNodes.freeIfNotKept != nil && b.maxShards() > 1 {
		boundFrom, itemBound = p.cluster.free(), 1
	}
	b.writePlans(p.cluster, strategy, b.lowerBound(itemBound, boundFrom), p.in.Now)
	p.writeLevelPlans(ctx, boundFrom)
	for i, r := range b.requests {
		r.decision.Quality = p.qualityOf(r, b.cuts[i])
	}
	p.batch = &batch{free: b.free, quotas: b.quotas, pods: b.pods.closed()}
}

// improve is [batch.improve] for any batch.
func (p *pass) improve(ctx context.Context) (found bool, itemBound int) {
	b := p.batch
	switch {
	case p.in.Strategy == placement.Auto && b.pairs(0) > cheapBatchPairs && b.nothingIsSplit():
		return true, 1
	case allPlain(b.requests):
		return b.improve(ctx, p.in.Strategy, &p.improveBudget)
	}
	p.improveInGroups(ctx)
	return true, b.itemBound(ctx)
}

// encroaches reports whether the batch's cuts use quota that is kept for another task.
func (p *pass) encroaches(b *batch) bool {
	return slices.ContainsFunc(b.requests, func(r *request) bool { return p.keptQuota.Encroached(b.quotas, r.Profile) })
}

// freeChanged drops what was cached about the batch's free capacity.
func (p *pass) freeChanged() {
	clear(p.refusals)
	p.keptCuts.freeIfYielded = nil
}

// taskFreeCut is the cut that the request would get once all tasks have ended, if any.
func (p *pass) taskFreeCut(ctx context.Context, r *request) attempt {
	best, cached := p.taskFreeCuts[r.shape()]
	if !cached {
		best = p.fitOnceTasksEnd(ctx, r)
		p.taskFreeCuts[r.shape()] = best
	}
	return best
}
