// Package controller runs SplittableTasks: it calls the planner and the
// lifecycle rules on what the mirror shows, and writes what they decide.
//
// One loop plans, so no room is given out twice. It only proposes: each task's
// status is written by that task's reconciler alone.
package controller

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/client"
	runtimecontroller "sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/controller/priorityqueue"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/pkg/placement"
)

const (
	name = "splittabletask"
	// workers is how many tasks are reconciled at once, and writesPerTask how
	// many pods of one task are written at once.
	workers       = 8
	writesPerTask = 8
	// maxRetryDelay bounds how long a task lags once an outage is over.
	maxRetryDelay = 10 * time.Second
)

// Options are the settings that an administrator may change.
type Options struct {
	lifecycle.Config
	// SchedulerName is set on shard pods, unless it is empty.
	SchedulerName string
	Strategy      placement.Strategy
	// New tasks gather until BatchQuiet passes without another, BatchMax at most.
	BatchQuiet, BatchMax time.Duration
	StarvationWait       time.Duration
	MaxWait              time.Duration
}

// Clients reach the API server without a cache.
type Clients struct {
	Tasks  client.Client
	Core   kubernetes.Interface
	Events events.EventRecorder
}

// Controller is a manager.Runnable that needs leader election.
type Controller struct {
	options Options
	clients Clients
	mirror  *cluster.Mirror
	metrics *Metrics

	work     priorityqueue.PriorityQueue[cluster.Key]
	waiting  *waitingRoom
	nodes    nodeArrivals
	progress progressBook
}

// New makes a controller that does nothing until it is started.
func New(options Options, clients Clients, mirror *cluster.Mirror, metrics *Metrics) *Controller {
	return &Controller{options: options, clients: clients, mirror: mirror, metrics: metrics, waiting: newWaitingRoom()}
}

// Start plans and reconciles until the context ends.
func (c *Controller) Start(ctx context.Context) error {
	logger := log.FromContext(ctx).WithName(name)
	ctx = log.IntoContext(ctx, logger)
	if !c.takeOver(ctx) {
		return nil
	}
	c.work = priorityqueue.New(name, func(options *priorityqueue.Opts[cluster.Key]) {
		options.RateLimiter = workqueue.NewTypedItemExponentialFailureRateLimiter[cluster.Key](20*time.Millisecond, maxRetryDelay)
	})
	reconciler, err := runtimecontroller.NewTypedUnmanaged(name, runtimecontroller.TypedOptions[cluster.Key]{
		Reconciler: c, MaxConcurrentReconciles: workers, Logger: logger,
		NewQueue: func(string, workqueue.TypedRateLimiter[cluster.Key]) workqueue.TypedRateLimitingInterface[cluster.Key] {
			return c.work
		},
	})
	if err != nil {
		return fmt.Errorf("making the reconciler: %w", err)
	}
	err = reconciler.Watch(source.TypedFunc[cluster.Key](func(context.Context, workqueue.TypedRateLimitingInterface[cluster.Key]) error {
		c.mirror.Listen(listener{c})
		return nil
	}))
	if err != nil {
		return fmt.Errorf("watching the mirror: %w", err)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return reconciler.Start(ctx) })
	group.Go(func() error { c.planUntilDone(ctx); return nil })
	return group.Wait()
}
