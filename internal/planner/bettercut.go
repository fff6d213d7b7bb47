package planner

import (
	"context"
	"fmt"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// DefaultMaxWait is the default of [Input.MaxWait] in the controller and the plugin.
const DefaultMaxWait = 15 * time.Minute

// maxWait is how long the task may wait for a better cut.
func (p *pass) maxWait(task *v1alpha1.SplittableTask) time.Duration {
	// Only a first plan waits: a later one replaces shards that were lost or stopped.
	if p.in.Strategy != placement.Auto || task.Status.Attempts > 0 || len(task.Status.Shards) > 0 {
		return 0
	}
	if own, set := task.Spec.Shards.MaxWaitDuration(); set {
		return own
	}
	if task.Spec.ActiveDeadlineSeconds != nil {
		return 0
	}
	return p.in.MaxWait
}

// cutWaitOf is the task's wait for a better cut: the stored one, or one that begins now.
func (p *pass) cutWaitOf(task *v1alpha1.SplittableTask) (wait v1alpha1.BetterCutWait, deadline time.Time) {
	wait.Since = *taskstatus.Time(p.in.Now)
	if stored := task.Status.BetterCutWait; stored != nil {
		wait = *stored
	}
	return wait, wait.Since.Add(p.maxWait(task))
}

// mayWait reports whether the request has time left to wait for a better cut. A
// flexible task takes less in order not to wait, so it does not wait then either.
func (p *pass) mayWait(r *request) bool {
	_, deadline := p.cutWaitOf(r.Task)
	return p.in.Now.Before(deadline) && !r.isShrunk
}

// shortfall is what a request would get now, and the most that it takes without waiting.
type shortfall struct {
	now, limit int
	// level is the label whose domains these count, or empty if they count shards.
	level string
}

// domainShortfall returns the widest level at which the cut spans too many domains, or nil.
func (p *pass) domainShortfall(ctx context.Context, r *request, pieces cut) *shortfall {
	if r.domains == nil || !p.mayWait(r) {
		return nil
	}
	labels := r.domains.tree.Labels
	if r.spanOf(pieces)[len(labels)-1] == 1 || !p.loadOn(r).running {
		return nil
	}
	best, alone := p.taskFreeCut(ctx, r).pieces, pieces
	// The tasks of its own batch are not running, so they are no reason to wait.
	if len(p.batch.requests) > 0 {
		alone = r.better(pieces, p.fit(ctx, r, p.batch.freeBefore).pieces)
	}
	for level := 0; best != nil && level < len(labels); level++ {
		if limit := acceptableDomains(int(r.spanOf(best)[level])); int(r.spanOf(alone)[level]) > limit {
			return &shortfall{now: max(int(r.spanOf(pieces)[level]), limit+1), limit: limit, level: labels[level]}
		}
	}
	return nil
}

// shardLimit returns the most shards that the request takes without waiting, and
// whether this many are more than that.
func (p *pass) shardLimit(ctx context.Context, r *request, shards int) (limit int, exceeded bool) {
	if shards <= acceptableShards(1) || !p.mayWait(r) {
		return 0, false
	}
	load := p.loadOn(r)
	// Waiting cannot lower the maximum while a running task is just as fragmented.
	if limit = max(acceptableShards(load.tau), load.widest); !load.running || shards <= limit {
		return limit, false
	}
	// tau looks at sizes alone. The task's own constraints may force more shards.
	best := p.taskFreeCut(ctx, r).pieces
	limit = max(limit, acceptableShards(best.count()))
	return limit, best != nil && shards > limit
}

// waitInsteadOf makes the request wait if this cut has too many domains or shards, and
// otherwise returns nil.
func (p *pass) waitInsteadOf(ctx context.Context, r *request, pieces cut) *taskstatus.Wait {
	if tooMany := p.domainShortfall(ctx, r, pieces); tooMany != nil {
		return p.waitForBetterCut(r, pieces, *tooMany)
	}
	limit, exceeded := p.shardLimit(ctx, r, pieces.count())
	if !exceeded {
		return nil
	}
	// If the tasks admitted before it are the cause, placing them all together
	// may be enough. deferPoorCuts looks again once that is done. That gives the
	// earlier tasks more shards, which those of a higher priority need not accept.
	b := p.batch
	if len(b.requests) > 0 && b.requests[0].Profile.Priority == r.Profile.Priority &&
		r.fewestShards(b.freeBefore) <= limit {
		r.provisional = true
		return nil
	}
	return p.waitForBetterCut(r, pieces, shortfall{now: pieces.count(), limit: limit})
}

// deferPoorCuts takes the tasks with too many shards out of the batch and makes
// them wait. It reports whether there were any.
func (p *pass) deferPoorCuts(ctx context.Context) bool {
	b := p.batch
	limits := map[*request]int{}
	lowest := b.requests[len(b.requests)-1].Profile.Priority
	for i, r := range b.requests {
		// A task does not wait because it made way for one of a lower priority.
		if r.Profile.Priority > lowest && !r.provisional {
			continue
		}
		if limit, exceeded := p.shardLimit(ctx, r, b.cuts[i].count()); exceeded {
			limits[r] = limit
		}
	}
	if len(limits) == 0 {
		return false
	}
	p.batch = &batch{free: b.freeBefore, quotas: b.quotasBefore, pods: b.pods.restarted()}
	for i, r := range b.requests {
		if _, deferred := limits[r]; !deferred && p.batch.pods.accepts(r, b.cuts[i]) {
			p.batch.add(r, b.cuts[i])
			continue
		}
		r.decision.Wait = r.wait(v1alpha1.ReasonQueued,
			"its pod affinity or topology spread depends on a task that waits for a better cut: wait for that to start")
		if p.keptNodes.freeIfNotKept != nil {
			r.giveBack(p.keptNodes.freeIfNotKept, b.cuts[i])
		}
	}
	for i, r := range b.requests {
		if limit, deferred := limits[r]; deferred {
			r.decision.Wait = p.waitForBetterCut(r, b.cuts[i], shortfall{now: b.cuts[i].count(), limit: limit})
		}
	}
	return true
}

// waitForBetterCut keeps the request's present cut for it, so that its cut only
// improves while it waits, and says what it waits for.
func (p *pass) waitForBetterCut(r *request, pieces cut, tooMany shortfall) *taskstatus.Wait {
	state, deadline := p.cutWaitOf(r.Task)
	// Time spent waiting for a better cut does not make a task starve. A task that
	// starved before it could start at all must not lose its capacity again.
	state.Starved = state.Starved || p.starves(r) && r.Task.Status.Reason != v1alpha1.ReasonWaitingForBetterCut
	p.keepCut(r, pieces, state.Starved)
	r.decision.ReconsiderAt = deadline
	counted := "shards"
	if tooMany.level != "" {
		counted = "domains of " + tooMany.level
	}
	wait := r.wait(v1alpha1.ReasonWaitingForBetterCut, fmt.Sprintf(
		"it would get %d %s now, and waits until %s for running tasks to end so that it gets at most %d: "+
			"set shards.maxWait to 0 to start at once",
		tooMany.now, counted, deadline.UTC().Format(time.RFC3339), tooMany.limit))
	wait.BetterCut = state
	return wait
}

// CutQuality says how a first plan compares with what the task could have had.
type CutQuality struct {
	// FewestShards is a lower bound on the task's shard count if no other task ran.
	FewestShards int
	// Waited is the time from when the task began to wait for a better cut, up to
	// its maxWait. Expired is true if that time ran out.
	Waited  time.Duration
	Expired bool
}

// qualityOf returns nil for any plan but a task's first.
func (p *pass) qualityOf(r *request, pieces cut) *CutQuality {
	if r.Task.Status.Attempts > 0 {
		return nil
	}
	quality := &CutQuality{FewestShards: 1}
	if pieces.count() > 1 {
		quality.FewestShards = r.fewestShards(p.cluster.taskFree())
	}
	if stored := r.Task.Status.BetterCutWait; stored != nil {
		elapsed, maxWait := p.in.Now.Sub(stored.Since.Time), p.maxWait(r.Task)
		quality.Waited, quality.Expired = min(elapsed, maxWait), elapsed >= maxWait
	}
	return quality
}
