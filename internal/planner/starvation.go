package planner

import (
	"context"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/topology"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// maxStarvingTasks is how many tasks one pass keeps nodes for, since each visits
// every node. A task beyond that moves up as those ahead of it start.
const maxStarvingTasks = 32

// keptNodes is the node capacity that a pass keeps from later tasks for those that starve.
type keptNodes struct {
	tasks int
	// freeIfNotKept tells a task that is only Queued from one that would not fit
	// anyway. It is nil until something is kept.
	freeIfNotKept *nodeindex.Index
}

// starves reports whether later tasks must leave the request the capacity that it needs.
func (p *pass) starves(r *request) bool { return p.in.starves(r.Task) }

func (in *Input) starves(task *v1alpha1.SplittableTask) bool {
	since := taskstatus.WaitingSince(task)
	return !since.IsZero() && in.StarvationWait > 0 && !in.Now.Before(since.Add(in.StarvationWait))
}

// KeepsRoom reports whether a task that waits for this reason may keep capacity from later ones.
func KeepsRoom(in Input, candidate Candidate, wait *taskstatus.Wait) bool {
	return wait.Reason == v1alpha1.ReasonWaitingForBetterCut || in.starves(candidate.Task)
}

// keepCapacityFor keeps quota and nodes for a starving request, as far as that
// will let it start. It judges by the cut that the request would get once all
// tasks have ended: a task that could not start even then keeps nothing.
func (p *pass) keepCapacityFor(ctx context.Context, r *request) {
	keepNodes := p.keptNodes.tasks < maxStarvingTasks && (r.constrained != nil || p.batch.free.Free(r.eligible.Set) > 0)
	governed := p.batch.quotas.Governs(r.Profile)
	if !keepNodes && !governed {
		return
	}
	best := p.taskFreeCut(ctx, r)
	if best.pieces == nil {
		return
	}
	if governed {
		usage := r.usage(best.pieces)
		// While its quota bars the task, idle nodes would not bring its start any closer.
		keepNodes = keepNodes && p.keptQuota.Check(p.batch.quotas, r.Profile, usage) == nil
		p.keptQuota.KeepForStarving(r.Profile, usage)
	}
	if keepNodes {
		// The tasks admitted so far came first, so they may use what is kept from here on.
		p.closeBatch(ctx)
		// What a later task took from a kept cut, it would take from this request too.
		p.firmUpCuts(func(*request) bool { return true })
		p.keptNodes.keep(p.inLikeliestDomain(ctx, r.on(best.eligible)), p.batch.free, p.cluster.taskFree())
		p.keepPlacesFor(r, best.pieces)
		p.freeChanged()
	}
}

// inLikeliestDomain confines a request with a required level to the domain that has
// the most for it now, among those that will hold it once all tasks have ended. What is
// kept there only grows, so a later pass changes to another domain only if that has more.
func (p *pass) inLikeliestDomain(ctx context.Context, r *request) *request {
	d := r.domains
	if d == nil || d.required == topology.NotRequired || len(d.peers) > 0 {
		return r
	}
	onceTasksEnd := p.fitter.searchDomains(r, p.cluster.taskFree())
	r = r.on(&nodefilter.Eligible{Set: nodeindex.NewSet(len(p.in.Nodes), func(node int) bool {
		return r.eligible.Has(node) && onceTasksEnd.HoldsAll(d.required, node)
	})})
	// Under other limits, such as maxCount, that domain might never do.
	nodes, _ := p.fitter.searchDomains(r, p.batch.free).Largest(d.required)
	confined := r.on(&nodefilter.Eligible{Set: nodes})
	if r.constrained == nil && p.fitter.fit(ctx, confined, p.cluster.taskFree()) != nil {
		return confined
	}
	return r
}

// keep takes from each node that the request could use as much as it could use
// there. The capacity that it can use then only grows, until it fits.
func (k *keptNodes) keep(r *request, free, taskFree *nodeindex.Index) {
	k.noteKept(free)
	k.tasks++
	item := r.whole
	// A node is of no use if it and maxCount-1 of the largest nodes are too little.
	leastUseful := item.Size
	for node := range r.eligible.All() {
		usable, _ := item.Capacity(taskFree.Bins()[node])
		remainder := item.Size - arith.Mul(usable, int64(item.MaxCount-1))
		if leastUseful = min(leastUseful, max(1, remainder)); leastUseful == 1 {
			break
		}
	}
	free.TakeFromEach(r.eligible.Set, func(node int, bin *placement.Bin) {
		if bin.Size == 0 {
			return // No later task can use this node anyway.
		}
		usable, pieces := item.Capacity(taskFree.Bins()[node])
		if usable < leastUseful {
			return
		}
		for left := int64(pieces); left > 0; left-- {
			piece := usable / left
			item.Take(bin, piece)
			usable -= piece
		}
	})
}

// noteKept is called before anything is kept out of free.
func (k *keptNodes) noteKept(free *nodeindex.Index) {
	if k.freeIfNotKept == nil {
		k.freeIfNotKept = free.Clone()
	}
}

func (k *keptNodes) noteAdmitted(r *request, pieces cut) {
	if k.freeIfNotKept != nil {
		r.take(k.freeIfNotKept, pieces)
	}
}
