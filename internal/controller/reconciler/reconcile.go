package reconciler

import (
	"cmp"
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
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/integration/kueue"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// errStale means that an object has changed since the cache's version. The watch
// will bring the newer one, and with it another reconcile.
var errStale = errors.New("the cache is behind")

// Reconcile moves one task on, and asks to be called again when the clock will.
func (r *Reconciler) Reconcile(ctx context.Context, key cache.Key) (reconcile.Result, error) {
	defer r.wakePreemptors(key)
	entry := r.Cache.Task(key)
	if entry.Task == nil || entry.Task.DeletionTimestamp != nil {
		r.history.forget(key)
		r.preemptions.set(key, nil)
		r.Metrics.SetWaiting(key.UID, "", time.Time{})
		return reconcile.Result{}, r.releaseOrphans(ctx, key)
	}
	ctx = log.IntoContext(ctx, log.FromContext(ctx).WithValues("task", client.ObjectKeyFromObject(entry.Task)))
	state := &reconcileState{
		Reconciler: r, key: key, task: entry.Task, proposal: entry.Proposal, progress: r.history.of(key),
	}
	err := state.run(ctx)
	if !state.next.IsZero() {
		r.enqueue(key, priorityWaiting, time.Until(state.next))
	}
	if !state.lookForPodsAt.IsZero() {
		r.enqueue(key, priorityUngate, time.Until(state.lookForPodsAt))
	}
	if errors.Is(err, errStale) {
		// Another error may have come with it, which no watch will bring back.
		r.enqueue(key, priorityPlanned, time.Second)
		err = nil
	}
	return reconcile.Result{Priority: new(priorityPlanned)}, err
}

// reconcileState is the state of one reconcile of one task.
type reconcileState struct {
	*Reconciler
	key cache.Key
	// task is the version that the API server is known to have stored.
	task     *v1alpha1.SplittableTask
	proposal cache.Proposal
	progress *progress
	kueue    kueue.Decision
	scaleUp  autoscaler.Observed
	// next is when the task must be looked at again, or zero.
	next time.Time
	// lookForPodsAt is when to look again at pods whose gates cannot lift yet, or zero.
	lookForPodsAt time.Time
}

func (r *reconcileState) again(at time.Time) { r.next = taskstatus.Earliest(r.next, at) }

func (r *reconcileState) run(ctx context.Context) error {
	if err := r.consultKueue(ctx); err != nil {
		return err
	}
	consulted := r.task
	r.observeScaleUp(ctx)
	// A failure to create pods must not keep deadlines from being enforced.
	creation, creationErr := r.createPods(ctx)
	observed, err := r.observe(ctx, creation)
	if err != nil {
		return errors.Join(creationErr, err)
	}
	observed.StoppedVictims, observed.Eviction = r.followVictims(), cmp.Or(observed.Eviction, r.preemption())
	if err := r.updateStatus(ctx, observed); err != nil {
		return err
	}
	// The write may have stored a plan with victims, or dropped the last of them.
	if len(r.followVictims()) > 0 {
		r.enqueue(r.key, priorityPlanned, 0)
	}
	r.progress.prune(r.task, observed)
	r.measure(observed)
	if creationErr == nil && len(shard.Uncreated(r.task)) > 0 && !r.roomIsTaken() {
		r.enqueue(r.key, priorityPlanned, 0)
	}
	due := r.withoutEarlyUngating(lifecycle.Actions(r.task, observed), observed.Now)
	actionErr := r.perform(ctx, due, r.progress.done)
	return errors.Join(creationErr, actionErr, r.syncPlaceholders(ctx), r.tellKueue(ctx, consulted), r.expire(ctx))
}

// updateStatus makes the reconcile's one status write, if there is anything to say.
func (r *reconcileState) updateStatus(ctx context.Context, observed lifecycle.Observed) error {
	updated := r.task.DeepCopy()
	r.kueue.Apply(updated, observed.Now)
	observed.Eviction = cmp.Or(r.kueue.Wait, observed.Eviction)
	outcome := lifecycle.Advance(updated, observed, r.Lifecycle)
	r.again(outcome.NextCheck)
	planned := r.proposal != nil && len(outcome.Replans) == 0 && r.proposal.AppliesTo(updated)
	if planned {
		r.proposal.Apply(updated, observed.Now)
	}
	request := r.advanceScaleUp(updated, observed.Now)
	if !planned && len(outcome.Replans) == 0 {
		r.explainWait(updated, observed.Now)
	}
	if equality.Semantic.DeepEqual(updated.Status, r.task.Status) {
		return nil
	}
	if err := r.Clients.Tasks.Status().Update(ctx, updated); err != nil {
		return r.writeFailed(err, planned)
	}
	if len(outcome.Replans) > 0 {
		// The profile may rest on admission rules that have changed, and a
		// proposal on a node that was just lost.
		r.Queue.Reprofile(updated)
		r.Cache.Withdraw(r.key)
	}
	before := r.task
	r.task = updated
	r.Cache.ObserveTask(updated)
	r.scaleUpStored(ctx, before, request)
	r.report(ctx, before, outcome, planned)
	return nil
}

// writeFailed keeps a proposal's capacity reserved unless it is sure that the plan
// was not stored. A write whose reply was lost may have succeeded.
func (r *reconcileState) writeFailed(err error, planned bool) error {
	if apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
		return errStale
	}
	err = fmt.Errorf("writing status: %w", err)
	if planned && Unstorable(err) {
		r.Queue.Refuse(r.task, &taskstatus.Wait{Reason: v1alpha1.ReasonAdmissionRefused, Message: err.Error()})
		r.Cache.Withdraw(r.key)
	}
	return err
}

// Unstorable reports whether a write was refused for its content, and so would be refused again.
func Unstorable(err error) bool {
	return podcost.Refusal(err) != nil || strings.Contains(err.Error(), "etcdserver: request is too large")
}

// expire deletes the task once its time to live is over.
func (r *reconcileState) expire(ctx context.Context) error {
	expiresAt := lifecycle.ExpiresAt(r.task)
	if expiresAt.IsZero() || expiresAt.After(time.Now()) {
		r.again(expiresAt)
		return nil
	}
	// The version guards against deleting a task whose time was just extended.
	err := r.Clients.Tasks.Delete(ctx, r.task.DeepCopy(), client.PropagationPolicy(metav1.DeletePropagationBackground),
		client.Preconditions{UID: &r.task.UID, ResourceVersion: &r.task.ResourceVersion})
	if err != nil && !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) {
		return fmt.Errorf("deleting the expired task: %w", err)
	}
	return nil
}
