package planner

import (
	"context"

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
	keptQuota *quota.Kept
	// refusals caches why requests do not fit, until the free capacity changes.
	refusals map[shape]*taskstatus.Wait
}

func newPass(in Input) *pass {
	cluster := newCluster(in.Nodes, in.Waiting)
	return &pass{
		in: in, cluster: cluster, filter: nodefilter.New(in.Nodes, in.Now),
		fitter: newFitter(in.Strategy), improveBudget: passSteps,
		batch:     &batch{free: cluster.free(), quotas: remainingQuotas(in)},
		keptQuota: quota.NewKept(in.Tasks), refusals: map[shape]*taskstatus.Wait{},
	}
}

// consider adds the task to the batch, or says why it must wait.
func (p *pass) consider(ctx context.Context, candidate Candidate, decision *Decision) *taskstatus.Wait {
	r, wait := newRequest(candidate, p.cluster)
	if wait != nil {
		return wait
	}
	r.decision, r.eligible = decision, p.filter.For(r.Task, r.Profile)
	if r.eligible.Len() == 0 {
		return p.explainNoEligibleNodes(r)
	}
	if p.batch.quotas.Governs(r.Profile) {
		wait = p.keptQuota.Check(p.batch.quotas, r.Profile, r.leastUsage())
	}
	if wait == nil {
		wait = p.admitUnlessRefused(ctx, r)
	}
	if wait != nil && p.starves(r) {
		p.keepCapacityFor(ctx, r)
	}
	return wait
}

func (p *pass) admitUnlessRefused(ctx context.Context, r *request) *taskstatus.Wait {
	if len(p.refusals) > 0 && p.refusals[r.shape()] != nil {
		return p.refusals[r.shape()]
	}
	wait := p.admit(ctx, r)
	// A quota's answer depends on the namespace, which is no part of the shape.
	if wait != nil && wait.Reason != v1alpha1.ReasonQuotaExceeded {
		p.refusals[r.shape()] = wait
	}
	return wait
}

func (p *pass) admit(ctx context.Context, r *request) *taskstatus.Wait {
	if p.batch.pairs(len(r.items)) > maxBatchPairs {
		p.closeBatch(ctx)
	}
	if pieces := p.fitter.fit(ctx, r, p.batch.free); pieces != nil {
		if wait := p.batch.add(r, pieces); wait != nil {
			return wait
		}
	} else if !p.rearrangeFor(ctx, r) {
		return p.explain(ctx, r)
	}
	p.keptNodes.noteAdmitted(r, p.batch.cuts[len(p.batch.cuts)-1])
	clear(p.refusals)
	return nil
}

// rearrangeFor tries to fit the request by moving the tasks already admitted,
// which may be on the only nodes that it can use.
func (p *pass) rearrangeFor(ctx context.Context, r *request) bool {
	b := p.batch
	if len(b.requests) == 0 || p.in.Strategy == placement.Greedy || b.free.Total() < r.whole.Size {
		return false
	}
	pairs := b.pairs(len(r.items))
	if p.fitter.fit(ctx, r, b.freeBefore) == nil || !p.fitter.spendOnQuickSearch(pairs) {
		return false
	}
	return b.rearrange(ctx, r, p.fitter.quick) ||
		p.fitter.spendOnFullSearch(pairs) && b.rearrange(ctx, r, placement.Options{})
}

// closeBatch gives the admitted tasks their plans, and opens a batch on what is left.
func (p *pass) closeBatch(ctx context.Context) {
	b, strategy := p.batch, p.in.Strategy
	if len(b.requests) == 0 {
		return
	}
	found, itemBound := b.improve(ctx, strategy, &p.improveBudget)
	if !found {
		strategy = p.fitter.quick.Strategy
	}
	b.writePlans(p.cluster, strategy, itemBound, p.in.Now)
	p.batch = &batch{free: b.free, quotas: b.quotas}
	clear(p.refusals)
}
