// Package controller is the leader's work. It takes over from the last leader,
// and then runs two parts that share only the cache and the queue.
//
// The scheduling loop makes every plan, so no capacity is given out twice, but it
// only proposes. The reconciler writes: each task's status, and then its pods.
package controller

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/clock"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/controller/metrics"
	"splittable.dev/splittable/internal/controller/reconciler"
	"splittable.dev/splittable/internal/controller/scheduling"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/internal/queue"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/extender"
	"splittable.dev/splittable/pkg/placement"
)

// Options are the settings that an administrator may change.
type Options struct {
	Lifecycle lifecycle.Config
	Queue     queue.Options
	// Kueue lets Kueue admit the tasks that are in one of its queues.
	Kueue bool
	// SchedulerName is set on shard pods, unless it is empty.
	SchedulerName  string
	Strategy       placement.Strategy
	StarvationWait time.Duration
	MaxWait        time.Duration
	// ProtectFromScaleDown annotates shard pods so that autoscalers do not remove their nodes.
	ProtectFromScaleDown bool
	Preemption           preemption.Options
	ScaleUp              autoscaler.Options
}

// Controller is a manager.Runnable that needs leader election.
type Controller struct {
	Options Options
	Clients reconciler.Clients
	Cache   *cache.Cache
	Metrics *metrics.Metrics
}

// NewCache returns a cache with the rules that the controller relies on.
func NewCache() *cache.Cache {
	return cache.New(cache.Rules{Reservations: extender.Reservations, KeepHistory: lifecycle.KeepHistory})
}

// Start plans and reconciles until the context ends.
func (c *Controller) Start(ctx context.Context) error {
	ctx = log.IntoContext(ctx, log.FromContext(ctx).WithName(reconciler.Name))
	if !c.takeOver(ctx) {
		return nil
	}
	c.Metrics.Leader.Set(1)
	defer c.Metrics.Leader.Set(0)
	queueOptions := c.Options.Queue
	queueOptions.EntersKueue = func(task *v1alpha1.SplittableTask) bool {
		return c.Clients.Kueue.Cluster(task.Namespace).Enters(task)
	}
	waiting := queue.New(queueOptions, clock.RealClock{})
	tasks := reconciler.New(reconciler.Config{
		Lifecycle: c.Options.Lifecycle, SchedulerName: c.Options.SchedulerName,
		ProtectFromScaleDown: c.Options.ProtectFromScaleDown,

		Clients: c.Clients, Cache: c.Cache, Queue: waiting, Metrics: c.Metrics, ScaleUp: c.Options.ScaleUp,
	})
	loop := scheduling.New(scheduling.Config{
		Strategy: c.Options.Strategy, StarvationWait: c.Options.StarvationWait, MaxWait: c.Options.MaxWait,
		SchedulerName: c.Options.SchedulerName, Cache: c.Cache, Queue: waiting, Writer: tasks,
		DryRun: c.dryRun, Clock: clock.RealClock{}, Metrics: c.Metrics, Preemption: c.Options.Preemption,
		ScaleUp: c.Options.ScaleUp,
	})
	group, ctx := errgroup.WithContext(ctx)
	tasks.WatchKueue(ctx)
	group.Go(func() error { loop.Run(ctx); return nil })
	group.Go(func() error { return tasks.Run(ctx) })
	if err := group.Wait(); err != nil {
		return fmt.Errorf("running the reconciler: %w", err)
	}
	return nil
}

func (c *Controller) dryRun(ctx context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
	if c.Options.ProtectFromScaleDown {
		shard.ProtectFromScaleDown(pod)
	}
	options := metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}}
	return c.Clients.Core.CoreV1().Pods(pod.Namespace).Create(ctx, pod, options)
}
