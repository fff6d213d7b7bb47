package controller

import (
	"cmp"
	"context"
	"slices"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// The loop rests after each pass, for restFactor times as long but within these
// bounds, so that a busy cluster with a long queue does not cost a whole core.
const (
	restFactor   = 4
	shortestRest = 20 * time.Millisecond
	longestRest  = time.Second
)

// planUntilDone runs a pass whenever room, quotas or waiting tasks change.
func (c *Controller) planUntilDone(ctx context.Context) {
	roomChanged := c.mirror.Ledger.Subscribe()
	for ctx.Err() == nil {
		started := time.Now()
		next := c.nodes.settle(started, c.options.BatchQuiet, c.options.BatchMax)
		if next.IsZero() {
			batchClosesAt := c.waiting.closeBatch(started, c.options.BatchQuiet, c.options.BatchMax)
			next = earliest(batchClosesAt, c.plan(ctx, started))
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(max(restFactor*time.Since(started), shortestRest), longestRest)):
		}
		var due <-chan time.Time
		if !next.IsZero() {
			due = time.After(time.Until(next))
		}
		select {
		case <-ctx.Done():
		case <-roomChanged:
		case <-c.waiting.changed:
		case <-due:
		}
	}
}

// queued is a task on its way through a pass.
type queued struct {
	cluster.Entry
	waiter
}

// plan runs one pass. It returns when the clock alone calls for another, or zero.
func (c *Controller) plan(ctx context.Context, now time.Time) time.Time {
	queue, uncharged, next := c.readQueue(now)
	if len(queue) == 0 {
		return next
	}
	// Quotas are read after the tasks, so that a pod created in between is
	// counted twice for a moment rather than not at all.
	in := planner.Input{
		Nodes: c.mirror.Ledger.Snapshot(), Quotas: c.mirror.Quotas(), Uncharged: uncharged,
		Strategy: c.options.Strategy, Now: now, StarvationWait: c.options.StarvationWait, MaxWait: c.options.MaxWait,
	}
	in.Tasks = c.mirror.Tasks()
	for _, task := range queue {
		in.Waiting = append(in.Waiting, planner.Candidate{Task: task.Task, Profile: task.profile})
	}
	decisions, err := planner.Plan(ctx, in)
	if err != nil {
		return time.Time{}
	}
	for i, decision := range decisions {
		next = earliest(next, decision.ReconsiderAt)
		c.handOver(queue[i], decision)
	}
	took := time.Since(now)
	c.metrics.pass.Observe(took.Seconds())
	log.FromContext(ctx).V(1).Info("Ran a planning pass", "waiting", len(queue), "nodes", len(in.Nodes), "took", took)
	return next
}

// readQueue lists the tasks to plan, oldest first.
func (c *Controller) readQueue(now time.Time) (queue []queued, uncharged []planner.Candidate, next time.Time) {
	for key, w := range c.waiting.ready() {
		entry := c.mirror.Task(key)
		if entry.Task == nil {
			continue
		}
		if planned := entry.Planned(); len(shard.Uncreated(planned)) > 0 {
			uncharged = append(uncharged, planner.Candidate{Task: planned, Profile: w.profile})
		}
		if entry.Proposal != nil || !taskstatus.NeedsPlan(entry.Task) || entry.Task.Generation != w.generation {
			continue
		}
		if taskstatus.BackingOff(entry.Task, now) {
			next = earliest(next, entry.Task.Status.RetryAfter.Time)
			continue
		}
		for _, node := range entry.Task.Status.AvoidedNodes {
			if node.Until.After(now) {
				next = earliest(next, node.Until.Time)
			}
		}
		queue = append(queue, queued{entry, w})
	}
	slices.SortFunc(queue, func(a, b queued) int {
		return cmp.Or(a.Task.CreationTimestamp.Compare(b.Task.CreationTimestamp.Time), cmp.Compare(a.Arrival, b.Arrival))
	})
	return queue, uncharged, next
}

// handOver leaves a decision for the task's reconciler to write.
func (c *Controller) handOver(task queued, decision planner.Decision) {
	key := cluster.KeyOf(task.Task)
	if decision.Wait == nil {
		c.waiting.edit(key, func(w *waiter) { w.verdict = nil })
		if c.mirror.Propose(key, decision) {
			c.enqueue(key, priorityPlanned, 0)
		} else {
			c.waiting.wake()
		}
		return
	}
	isNews := false
	c.waiting.edit(key, func(w *waiter) {
		isNews = w.verdict == nil || *w.verdict.Wait != *decision.Wait || !w.verdict.AppliesTo(task.Task)
		w.verdict = &decision
	})
	// Even if status shows this verdict already, a write of the last one may be under way.
	if isNews {
		c.enqueue(key, priorityExplain, 0)
	}
}

// earliest is the first of the moments that is not zero.
func earliest(moments ...time.Time) time.Time {
	var first time.Time
	for _, moment := range moments {
		if !moment.IsZero() && (first.IsZero() || moment.Before(first)) {
			first = moment
		}
	}
	return first
}
