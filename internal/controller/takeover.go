package controller

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/controller/reconciler"
	"splittable.dev/splittable/internal/taskstatus"
)

const claimsAtOnce = 8

// takeOver makes a new leader safe to plan, and reports whether it did before
// the context ended.
//
// The old leader may have sent a plan that is still on its way. Changing every
// waiting task settles that: the plan has either landed, and is then seen, or
// will be refused as a conflict.
func (c *Controller) takeOver(ctx context.Context) bool {
	catchUp := func(ctx context.Context) error { return c.Cache.CatchUp(ctx, c.Clients.Tasks) }
	claimed := map[cache.Key]bool{}
	claim := func(ctx context.Context) error { return c.claimWaitingTasks(ctx, claimed) }
	for _, step := range []func(context.Context) error{catchUp, claim, catchUp} {
		err := wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
			err := step(ctx)
			if err != nil && ctx.Err() == nil {
				log.FromContext(ctx).Info("Not ready to lead yet", "cause", err.Error())
			}
			return err == nil, nil
		})
		if err != nil {
			return false
		}
	}
	return true
}

func (c *Controller) claimWaitingTasks(ctx context.Context, claimed map[cache.Key]bool) error {
	tasks := c.Cache.Tasks()
	succeeded := make([]bool, len(tasks))
	var group errgroup.Group
	group.SetLimit(claimsAtOnce)
	for i, task := range tasks {
		if taskstatus.NeedsPlan(task) && !claimed[cache.KeyOf(task)] {
			group.Go(func() error {
				err := c.claim(ctx, task.DeepCopy())
				succeeded[i] = err == nil
				return err
			})
		}
	}
	err := group.Wait()
	for i, task := range tasks {
		claimed[cache.KeyOf(task)] = claimed[cache.KeyOf(task)] || succeeded[i]
	}
	return err
}

// claim changes the task. That is not needed if the task has changed by itself, or cannot be written at all.
func (c *Controller) claim(ctx context.Context, task *v1alpha1.SplittableTask) error {
	task.Status.Handovers++
	err := c.Clients.Tasks.Status().Update(ctx, task)
	if err == nil || apierrors.IsConflict(err) || apierrors.IsNotFound(err) || reconciler.Unstorable(err) {
		return nil
	}
	return fmt.Errorf("claiming task %s/%s: %w", task.Namespace, task.Name, err)
}
