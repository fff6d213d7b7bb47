// Package scheduling is the scheduling loop. It takes the waiting tasks from the
// queue, runs the planner on a snapshot of the cache, and proposes the plans. It
// stores nothing in the API server.
package scheduling

import (
	"context"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/clock"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/controller/metrics"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/queue"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// After each pass the loop rests for restFactor times as long as the pass took,
// within these bounds, so that a busy cluster with a long queue does not cost a whole core.
const (
	restFactor   = 4
	shortestRest = 20 * time.Millisecond
	longestRest  = time.Second
)

// Writer stores the loop's decisions. Its methods must not block.
type Writer interface {
	// WritePlan is called when the cache has a new proposal for the task.
	WritePlan(cache.Key)
	// WriteReason is called when the queue has a new reason why the task waits.
	WriteReason(cache.Key)
}

// Config is what a [Loop] needs.
type Config struct {
	Strategy       placement.Strategy
	StarvationWait time.Duration
	MaxWait        time.Duration
	SchedulerName  string
	Preemption     preemption.Options
	ScaleUp        autoscaler.Options

	Cache  *cache.Cache
	Queue  *queue.Queue
	Writer Writer
	// DryRun passes a pod through the API server's admission.
	DryRun  func(context.Context, *corev1.Pod) (*corev1.Pod, error)
	Clock   clock.Clock
	Metrics *metrics.Metrics
}

// Loop runs one planning pass at a time.
type Loop struct {
	Config
	profiler podcost.Profiler
	// plan is planner.Plan, except in tests.
	plan      func(context.Context, planner.Input) ([]planner.Decision, error)
	conflicts conflicts
}

// New returns a loop, and from then on feeds the queue from the cache.
func New(config Config) *Loop {
	config.Cache.Listen(queueFeeder{queue: config.Queue})
	policies := func(namespace string) *admission.Policies {
		return &admission.Policies{
			LimitRanges: config.Cache.LimitRanges(namespace), PriorityClasses: config.Cache.PriorityClasses(),
		}
	}
	return &Loop{
		Config: config, plan: planner.Plan,
		profiler: podcost.Profiler{SchedulerName: config.SchedulerName, Policies: policies, DryRun: config.DryRun},
	}
}

// Run runs a pass whenever capacity, quotas or waiting tasks change, until the context ends.
func (l *Loop) Run(ctx context.Context) {
	var dryRuns sync.WaitGroup
	defer dryRuns.Wait()
	dryRuns.Go(func() { l.runDryRuns(ctx) })

	capacityChanged := l.Cache.Ledger.Subscribe()
	for ctx.Err() == nil {
		started := l.Clock.Now()
		next := l.runPass(ctx)
		rest := min(max(restFactor*l.Clock.Since(started), shortestRest), longestRest)
		if l.conflicts.passes > 0 {
			// A task that fits is waiting only for the next pass.
			rest = shortestRest
		}
		l.waitFor(ctx, l.Clock.Now().Add(rest), nil, nil)
		l.waitFor(ctx, next, capacityChanged, l.Queue.Changed())
	}
}

// waitFor returns at the deadline, unless that is zero, or at a signal on either channel.
func (l *Loop) waitFor(ctx context.Context, deadline time.Time, one, other <-chan struct{}) {
	var due <-chan time.Time
	if !deadline.IsZero() {
		timer := l.Clock.NewTimer(deadline.Sub(l.Clock.Now()))
		defer timer.Stop()
		due = timer.C()
	}
	select {
	case <-ctx.Done():
	case <-due:
	case <-one:
	case <-other:
	}
}

// runPass returns when the clock alone calls for another pass, or zero.
func (l *Loop) runPass(ctx context.Context) (next time.Time) {
	var pass queue.Pass
	snapshot, taken := l.Cache.Snapshot(func() bool {
		pass = l.Queue.Pop()
		return len(pass.Waiting) > 0
	})
	if !taken {
		l.conflicts = conflicts{}
		return pass.LookAgainAt
	}
	now := l.Clock.Now()
	decisions, err := l.decide(ctx, pass, snapshot, planner.Input{
		Nodes: snapshot.Nodes, Tasks: snapshot.Tasks, Constraints: snapshot.Constraints,
		Quotas:  quota.CountingShards(snapshot.Quotas, snapshot.Tasks),
		Waiting: pass.Waiting, Uncharged: l.withProfiles(pass.Uncharged, snapshot.Quotas), Terminating: snapshot.Terminating,
		Strategy: l.Strategy, StarvationWait: l.StarvationWait, MaxWait: l.MaxWait, Now: now,
	})
	if err != nil {
		return time.Time{} // The context has ended.
	}
	l.handOver(ctx, pass, decisions)
	took := l.Clock.Since(now)
	l.Metrics.Pass.Observe(took.Seconds())
	log.FromContext(ctx).V(1).Info("Ran a planning pass",
		"waiting", len(pass.Waiting), "nodes", len(snapshot.Nodes), "took", took)

	next = pass.LookAgainAt
	for _, decision := range decisions {
		next = taskstatus.Earliest(next, decision.ReconsiderAt)
	}
	return next
}

// decide returns a decision for each waiting task. It is zero for one that must wait for the next pass.
func (l *Loop) decide(
	ctx context.Context, pass queue.Pass, snapshot cache.Snapshot, in planner.Input,
) ([]planner.Decision, error) {
	all := autoscaler.Input{Input: in, Options: l.ScaleUp, Placeholders: snapshot.Placeholders, Tentative: pass.Tentative}
	return autoscaler.Plan(ctx, all, func(ctx context.Context, rest planner.Input) ([]planner.Decision, error) {
		decisions, err := l.plan(ctx, rest)
		if err != nil {
			return nil, err
		}
		mayStart := func(task *v1alpha1.SplittableTask) bool { return !pass.Tentative(task) }
		return decisions, preemption.Revise(ctx, rest, decisions, l.Preemption, mayStart)
	})
}

// withProfiles estimates the missing profiles of planned tasks. Left out, their
// pods would count in no quota, and that quota would be planned a second time.
func (l *Loop) withProfiles(planned []planner.Candidate, quotas []corev1.ResourceQuota) []planner.Candidate {
	limited := sets.New[string]()
	for i := range quotas {
		limited.Insert(quotas[i].Namespace)
	}
	for i, candidate := range planned {
		if candidate.Profile == nil && limited.Has(candidate.Task.Namespace) {
			planned[i].Profile = l.profiler.Estimate(candidate.Task)
		}
	}
	return slices.DeleteFunc(planned, func(candidate planner.Candidate) bool { return candidate.Profile == nil })
}
