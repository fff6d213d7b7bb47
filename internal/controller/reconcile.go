package controller

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// errStale means that an object has changed since the mirror's version. The watch
// will bring the newer one, and with it another reconcile.
var errStale = errors.New("the mirror is behind")

// Reconcile moves one task on, and asks to be called again when the clock will.
func (c *Controller) Reconcile(ctx context.Context, key cluster.Key) (reconcile.Result, error) {
	entry := c.mirror.Task(key)
	c.waiting.observe(key, entry.Task, time.Now())
	if entry.Task == nil || entry.Task.DeletionTimestamp != nil {
		c.progress.forget(key)
		c.metrics.setWaiting(key, "")
		return reconcile.Result{}, c.releaseOrphans(ctx, key)
	}
	ctx = log.IntoContext(ctx, log.FromContext(ctx).WithValues("task", client.ObjectKeyFromObject(entry.Task)))
	r := &round{Controller: c, key: key, task: entry.Task, proposal: entry.Proposal, progress: c.progress.of(key)}
	err := r.run(ctx)
	if !r.next.IsZero() {
		c.enqueue(key, priorityExplain, time.Until(r.next))
	}
	if !r.lookForPodsAt.IsZero() {
		c.enqueue(key, priorityUngate, time.Until(r.lookForPodsAt))
	}
	if errors.Is(err, errStale) {
		// Another error may have come with it, which no watch will bring back.
		c.enqueue(key, priorityPlanned, time.Second)
		err = nil
	}
	return reconcile.Result{Priority: new(priorityPlanned)}, err
}

// round is one reconcile of one task.
type round struct {
	*Controller
	key cluster.Key
	// task is the version that the API server is known to have stored.
	task     *v1alpha1.SplittableTask
	proposal *planner.Decision
	progress *progress
	// next is when the task must be looked at again, or zero.
	next time.Time
	// lookForPodsAt is when to look again for new pods that the mirror lacks, or zero.
	lookForPodsAt time.Time
}

func (r *round) again(at time.Time) { r.next = earliest(r.next, at) }

func (r *round) run(ctx context.Context) error {
	// A failure to create pods must not keep deadlines from being enforced.
	creation, creationErr := r.createPods(ctx)
	world, err := r.readWorld(ctx, creation)
	if err != nil {
		return errors.Join(creationErr, err)
	}
	r.again(r.probe(ctx, r.task))
	if err := r.updateStatus(ctx, world); err != nil {
		return err
	}
	if r.waiting.observe(r.key, r.task, world.Now) {
		r.again(r.probe(ctx, r.task))
	}
	r.progress.prune(r.task, world)
	r.measure(world)
	if creationErr == nil && len(shard.Uncreated(r.task)) > 0 {
		r.enqueue(r.key, priorityPlanned, 0)
	}
	return errors.Join(creationErr, r.perform(ctx, lifecycle.Duties(r.task, world), r.progress.done), r.expire(ctx))
}

// updateStatus makes the round's one status write, if there is anything to say.
func (r *round) updateStatus(ctx context.Context, world lifecycle.World) error {
	updated := r.task.DeepCopy()
	outcome := lifecycle.Advance(updated, world, r.options.Config)
	r.again(outcome.NextCheck)
	planned := r.proposal != nil && len(outcome.Replans) == 0 && r.proposal.AppliesTo(updated)
	if planned {
		r.proposal.Apply(updated, world.Now)
	} else if len(outcome.Replans) == 0 {
		r.explainWait(updated, world.Now)
	}
	if equality.Semantic.DeepEqual(updated.Status, r.task.Status) {
		return nil
	}
	if err := r.clients.Tasks.Status().Update(ctx, updated); err != nil {
		return r.writeFailed(err, planned)
	}
	before := r.task
	r.task = updated
	r.mirror.ObserveTask(updated)
	r.report(ctx, before, outcome, planned)
	if len(outcome.Replans) > 0 {
		// A proposal may rest on a node that was just lost, and a profile on
		// admission rules that no longer hold.
		r.mirror.Withdraw(r.key)
		r.waiting.edit(r.key, (*waiter).forgetProbe)
	}
	return nil
}

// writeFailed keeps a proposal's room reserved unless the plan is sure not to
// be stored, since a write whose reply was lost may have succeeded.
func (r *round) writeFailed(err error, planned bool) error {
	if apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
		return errStale
	}
	err = fmt.Errorf("writing status: %w", err)
	if planned && unstorable(err) {
		r.waiting.edit(r.key, func(w *waiter) {
			w.record(nil, &taskstatus.Wait{Reason: v1alpha1.ReasonAdmissionRefused, Message: err.Error()}, time.Now())
		})
		r.mirror.Withdraw(r.key)
	}
	return err
}

// unstorable reports whether a write was refused for what it holds.
func unstorable(err error) bool {
	return podcost.Refusal(err) != nil || strings.Contains(err.Error(), "etcdserver: request is too large")
}

// expire deletes the task once its time to live is over.
func (r *round) expire(ctx context.Context) error {
	expiresAt := lifecycle.ExpiresAt(r.task)
	if expiresAt.IsZero() || expiresAt.After(time.Now()) {
		r.again(expiresAt)
		return nil
	}
	// The version guards against deleting a task whose time was just extended.
	err := r.clients.Tasks.Delete(ctx, r.task.DeepCopy(), client.PropagationPolicy(metav1.DeletePropagationBackground),
		client.Preconditions{UID: &r.task.UID, ResourceVersion: &r.task.ResourceVersion})
	if err != nil && !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) {
		return fmt.Errorf("deleting the expired task: %w", err)
	}
	return nil
}
