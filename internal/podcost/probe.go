// Package podcost finds out what a task's pods will really request. Admission may
// add sidecars, overhead, selectors and a priority, so one pod of each task, the
// probe, is created as a dry run, and the result is kept as the task's Profile.
package podcost

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

// Probe returns the pod to pass through admission for [NewProfile]: the task's
// smallest shard, on no node. The error is a *taskstatus.Wait.
func Probe(task *v1alpha1.SplittableTask, limitRanges sizing.LimitRanges, schedulerName string) (*corev1.Pod, error) {
	template := &task.Spec.Template.Spec
	if sizing.Worker(task, template) == nil {
		return nil, taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
			"the template has no container named %q", task.Spec.Container)
	}
	if wait := cmp.Or(checkLimits(template), checkFailurePolicy(task)); wait != nil {
		return nil, wait
	}
	builder := shard.NewBuilder(task, limitRanges, schedulerName)
	rules := builder.Rules(&corev1.Pod{Spec: *template})
	if wait := rules.Check(); wait != nil {
		return nil, wait
	}
	smallest := rules.SmallestShard()
	smallest.Pod = shard.ProbeName(task)
	return builder.Pod(smallest), nil
}

// checkFailurePolicy refuses a rule for a container that does not exist. The CRD can
// check that only for a template with few containers.
func checkFailurePolicy(task *v1alpha1.SplittableTask) *taskstatus.Wait {
	if task.Spec.PodFailurePolicy == nil {
		return nil
	}
	containers := slices.Concat(task.Spec.Template.Spec.InitContainers, task.Spec.Template.Spec.Containers)
	for i, rule := range task.Spec.PodFailurePolicy.Rules {
		if rule.OnExitCodes == nil || rule.OnExitCodes.ContainerName == nil {
			continue
		}
		name := *rule.OnExitCodes.ContainerName
		if !slices.ContainsFunc(containers, func(container corev1.Container) bool { return container.Name == name }) {
			return taskstatus.Waitf(v1alpha1.ReasonInvalidSpec,
				"podFailurePolicy rule %d is for container %q, which the template does not have", i, name)
		}
	}
	return nil
}

// Refusal turns the API server's refusal of a task's pod into a reason to wait.
// It is nil for other errors, after which the same request may well succeed.
func Refusal(err error) *taskstatus.Wait {
	if wait, isWait := errors.AsType[*taskstatus.Wait](err); isWait {
		return wait
	}
	switch {
	case apierrors.IsForbidden(err) && strings.Contains(err.Error(), "exceeded quota"):
		return &taskstatus.Wait{Reason: v1alpha1.ReasonQuotaExceeded, Message: err.Error()}
	case apierrors.IsForbidden(err), apierrors.IsInvalid(err), apierrors.IsBadRequest(err),
		apierrors.IsRequestEntityTooLargeError(err):
		return &taskstatus.Wait{Reason: v1alpha1.ReasonAdmissionRefused, Message: err.Error()}
	}
	return nil
}
