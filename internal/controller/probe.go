package controller

import (
	"context"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// Webhooks, classes and service accounts change unwatched, so dry runs expire.
const (
	profileLifetime       = 10 * time.Minute
	firstRefusalLifetime  = time.Second
	latestRefusalLifetime = time.Minute
)

// probe dry-runs one of the task's pods unless a result is at hand, and returns
// when the result expires.
func (c *Controller) probe(ctx context.Context, task *v1alpha1.SplittableTask) time.Time {
	key := cluster.KeyOf(task)
	before, waits := c.waiting.get(key)
	if !waits || !taskstatus.NeedsPlan(task) || before.generation != task.Generation {
		return time.Time{}
	}
	if before.probeAgainAt.After(time.Now()) {
		return before.probeAgainAt
	}
	profile, err := c.dryRun(ctx, task)
	var expiresAt time.Time
	c.waiting.edit(key, func(w *waiter) {
		if w.epoch == before.epoch {
			w.record(profile, err, time.Now())
		}
		expiresAt = w.probeAgainAt
	})
	c.waiting.wake()
	return expiresAt
}

func (c *Controller) dryRun(ctx context.Context, task *v1alpha1.SplittableTask) (*podcost.Profile, error) {
	bounds := c.mirror.Bounds(task.Namespace)
	pod, err := podcost.Probe(task, bounds, c.options.SchedulerName)
	if err != nil {
		return nil, err
	}
	admitted, err := c.clients.Core.CoreV1().Pods(task.Namespace).Create(ctx, pod, metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
	if err != nil {
		return nil, err
	}
	return podcost.NewProfile(task, bounds, admitted), nil
}

// record keeps a dry run's result. An error that may pass, such as a webhook's
// outage, is shown to the user only once it has come several times in a row.
func (w *waiter) record(profile *podcost.Profile, err error, now time.Time) {
	const patience = 3
	if err == nil {
		w.profile, w.refusal, w.refusals, w.probeAgainAt = profile, nil, 0, now.Add(profileLifetime)
		return
	}
	w.probeAgainAt = now.Add(min(firstRefusalLifetime<<min(w.refusals, 10), latestRefusalLifetime))
	w.refusals++
	refusal := podcost.Refusal(err)
	if refusal == nil && w.refusals >= patience {
		refusal = &taskstatus.Wait{Reason: v1alpha1.ReasonAdmissionRefused, Message: "the dry run of a pod keeps failing: " + err.Error()}
	}
	if refusal != nil {
		w.profile, w.refusal, w.verdict = nil, refusal, nil
	}
}
