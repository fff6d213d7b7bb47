package reconciler

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/integration/autoscaler"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

const (
	// placeholderRetryDelay is how soon a placeholder that could not be created is tried again.
	placeholderRetryDelay = time.Second
	// quotaLag is how long a quota may go on counting placeholders that are gone.
	quotaLag = 30 * time.Second
)

// scaleUpProgress is what a reconciler remembers of a task's request to the autoscaler.
type scaleUpProgress struct {
	// createdAt has the placeholders that the watch may not show yet.
	createdAt     map[string]time.Time
	refusal       *taskstatus.Wait
	allBoundSince time.Time
}

// observeScaleUp reads the task's placeholders, and what the autoscaler has said of them.
func (r *reconcileState) observeScaleUp(ctx context.Context) {
	observed, progress, now := &r.scaleUp, &r.progress.scaleUp, time.Now()
	observed.Pods, observed.Refusal = r.Cache.Placeholders(r.key), progress.refusal
	_, unbound := autoscaler.Split(r.task, observed.Pods)
	if !r.task.ScalingUp() || len(unbound) > 0 {
		progress.allBoundSince = time.Time{}
	} else if progress.allBoundSince.IsZero() {
		progress.allBoundSince = now
	}
	observed.AllBoundSince = progress.allBoundSince
	var pending []*corev1.Pod
	for _, placeholder := range unbound {
		if pod := observed.Pods[placeholder.Pod]; pod != nil {
			pending = append(pending, pod)
		}
	}
	if len(pending) > 0 {
		observed.Answer = r.answerFor(ctx, pending, now)
	}
}

// advanceScaleUp moves the request on in a version of the task that is about to be stored.
func (r *reconcileState) advanceScaleUp(task *v1alpha1.SplittableTask, now time.Time) autoscaler.Outcome {
	r.scaleUp.Now, r.scaleUp.Wait = now, r.Queue.ReasonToWait(task)
	r.scaleUp.Profile, _ = r.Queue.DryRunResult(task)
	outcome := autoscaler.Advance(task, r.scaleUp, r.ScaleUp)
	r.again(outcome.NextCheck)
	return outcome
}

// scaleUpStored follows a status write.
func (r *reconcileState) scaleUpStored(
	ctx context.Context, before *v1alpha1.SplittableTask, outcome autoscaler.Outcome,
) {
	if equality.Semantic.DeepEqual(before.Status.ScaleUp, r.task.Status.ScaleUp) {
		return
	}
	r.progress.scaleUp.refusal = nil
	r.Queue.Wake()
	if outcome.Ending == "" {
		return
	}
	r.Metrics.ScaleUp.WithLabelValues(string(outcome.Ending)).Observe(outcome.Took.Seconds())
	r.deleteTimer(ctx, before)
}

// deleteTimer only logs a failure, since the timer ends with its deadline or with the task in any case.
func (r *reconcileState) deleteTimer(ctx context.Context, task *v1alpha1.SplittableTask) {
	options := metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)}
	err := r.Clients.Core.BatchV1().Jobs(task.Namespace).Delete(ctx, autoscaler.TimerName(task), options)
	if client.IgnoreNotFound(err) != nil {
		log.FromContext(ctx).Error(err, "Cannot delete the timer of a task's placeholders")
	}
}

// syncPlaceholders makes the pods match the stored status. It creates none until
// those that they replace are deleted, so that the autoscaler never sees both.
func (r *reconcileState) syncPlaceholders(ctx context.Context) error {
	pods, progress := r.scaleUp.Pods, &r.progress.scaleUp
	var due []lifecycle.PodActions
	for _, pod := range autoscaler.Useless(r.task, pods) {
		due = append(due, lifecycle.PodActions{Pod: pod, Actions: []lifecycle.Action{lifecycle.Discard}})
	}
	if len(due) > 0 {
		_, err := carryOut(ctx, r.Clients.Core.CoreV1(), due)
		return err
	}
	maps.DeleteFunc(progress.createdAt, func(name string, at time.Time) bool {
		return pods[name] != nil || time.Since(at) > watchPatience
	})
	_, missing := autoscaler.Split(r.task, pods)
	missing = slices.DeleteFunc(missing, func(one v1alpha1.Placeholder) bool { return pods[one.Pod] != nil })
	if len(missing) == 0 {
		return nil
	}
	r.again(time.Now().Add(placeholderRetryDelay))
	missing = slices.DeleteFunc(missing, func(one v1alpha1.Placeholder) bool {
		return !progress.createdAt[one.Pod].IsZero()
	})
	if len(missing) == 0 || r.scaleUp.Profile == nil {
		return nil
	}
	err := r.createPlaceholders(ctx, missing)
	if progress.refusal = podcost.Refusal(err); progress.refusal != nil {
		return nil //nolint:nilerr // A refusal is an outcome, and goes into status.
	}
	return err
}

func (r *reconcileState) createPlaceholders(ctx context.Context, missing []v1alpha1.Placeholder) error {
	builder := autoscaler.Builder{Options: r.ScaleUp, Task: r.task, Profile: r.scaleUp.Profile, Now: time.Now()}
	timer, err := r.timer(ctx, builder)
	if err != nil {
		return err
	}
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(writesPerTask)
	created := make([]bool, len(missing))
	for i, placeholder := range missing {
		group.Go(func() error {
			if failed.Err() != nil {
				return failed.Err()
			}
			pod := builder.Pod(placeholder)
			if timer != nil {
				autoscaler.OwnedBy(pod, timer)
			}
			_, err := r.Clients.Core.CoreV1().Pods(pod.Namespace).Create(ctx, pod, metav1.CreateOptions{})
			created[i] = err == nil
			return client.IgnoreAlreadyExists(err)
		})
	}
	err = group.Wait()
	progress := &r.progress.scaleUp
	if progress.createdAt == nil {
		progress.createdAt = map[string]time.Time{}
	}
	for i, placeholder := range missing {
		if created[i] {
			progress.createdAt[placeholder.Pod] = time.Now()
		}
	}
	return errors.Join(err, r.Cache.RefreshQuotas(ctx, r.Clients.Tasks, r.task.Namespace))
}

// timer returns the Job that is to own the placeholders, or nil if the task must own them itself.
func (r *reconcileState) timer(ctx context.Context, builder autoscaler.Builder) (*batchv1.Job, error) {
	// Kueue leaves a pod alone only if the pod's controller is a workload that it knows.
	if r.task.UnderKueue() {
		return nil, nil
	}
	jobs, wanted := r.Clients.Core.BatchV1().Jobs(r.task.Namespace), builder.Timer()
	timer, err := jobs.Create(ctx, wanted, metav1.CreateOptions{})
	if apierrors.IsAlreadyExists(err) {
		timer, err = jobs.Get(ctx, wanted.Name, metav1.GetOptions{})
	}
	switch {
	case podcost.Refusal(err) != nil:
		log.FromContext(ctx).Info("Placeholders get no timer", "cause", err.Error())
		return nil, nil //nolint:nilerr // The task then owns them.
	case err != nil:
		return nil, fmt.Errorf("creating the timer of the placeholders: %w", err)
	case timer.DeletionTimestamp != nil || !metav1.IsControlledBy(timer, r.task):
		return nil, nil
	case ptr.Deref(timer.Spec.Suspend, false):
		// Kueue has taken the Job as its own. Its deadline does not run, and its pods would be gated.
		r.deleteTimer(ctx, r.task)
		return nil, nil
	}
	return timer, nil
}

// quotaMayLag reports whether a quota may have refused a shard only because it still counts the placeholders.
func (r *reconcileState) quotaMayLag(err error) bool {
	status, refusal := &r.task.Status, podcost.Refusal(err)
	return refusal != nil && refusal.Reason == v1alpha1.ReasonQuotaExceeded && status.ScaleUp != nil &&
		status.Plan != nil && time.Since(status.Plan.Time.Time) < quotaLag
}
