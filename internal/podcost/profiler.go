package podcost

import (
	"context"

	corev1 "k8s.io/api/core/v1"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/internal/sizing"
)

// Profiler makes the profiles of tasks.
type Profiler struct {
	// SchedulerName is set on the probe, unless it is empty.
	SchedulerName string
	// Policies returns those that apply in a namespace, as far as they are known.
	Policies func(namespace string) *admission.Policies
	// DryRun passes a pod through admission without storing it.
	DryRun func(context.Context, *corev1.Pod) (*corev1.Pod, error)
}

// Result is the outcome of one dry run: a Profile, or an error.
type Result struct {
	Profile *Profile
	Err     error
	// Estimate may come with a refusal by a quota. Such a refusal returns no pod,
	// but the task needs a priority and a size to keep its place in the queue.
	Estimate *Profile
}

// Profile makes one dry run of the task's probe.
func (p Profiler) Profile(ctx context.Context, task *v1alpha1.SplittableTask) Result {
	limitRanges := sizing.NewLimitRanges(p.Policies(task.Namespace).LimitRangesIn(task.Namespace))
	probe, err := Probe(task, limitRanges, p.SchedulerName)
	if err != nil {
		return Result{Err: err}
	}
	admitted, err := p.DryRun(ctx, probe)
	if err == nil {
		if gated := ForeignGate(task, admitted); gated != nil {
			return Result{Err: gated}
		}
		return Result{Profile: NewProfile(task, limitRanges, admitted)}
	}
	if refusal := Refusal(err); refusal != nil && refusal.Reason == v1alpha1.ReasonQuotaExceeded {
		return Result{Err: err, Estimate: p.Estimate(task)}
	}
	return Result{Err: err}
}

// Estimate makes a profile with no dry run, from the built-in admission rules.
// It cannot know what webhooks add, unless the task's stored plan shows that.
// It returns nil if the task's pods would be refused.
func (p Profiler) Estimate(task *v1alpha1.SplittableTask) *Profile {
	policies := p.Policies(task.Namespace)
	limitRanges := sizing.NewLimitRanges(policies.LimitRangesIn(task.Namespace))
	probe, err := Probe(task, limitRanges, p.SchedulerName)
	if err != nil {
		return nil
	}
	admitted, err := policies.Admit(probe, func(string) {})
	if err != nil {
		return nil
	}
	profile := NewProfile(task, limitRanges, admitted)
	if plan := task.Status.Plan; plan != nil && profile.Invalid == nil {
		estimated, _ := profile.StoredCosts()
		missing := quotav1.RemoveZeros(quotav1.SubtractWithNonNegativeResult(plan.PerShard, estimated))
		admitted.Spec.Overhead = quotav1.Add(admitted.Spec.Overhead, missing)
		profile = NewProfile(task, limitRanges, admitted)
	}
	if profile.Invalid != nil {
		return nil
	}
	return profile
}
