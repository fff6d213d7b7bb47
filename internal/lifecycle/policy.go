package lifecycle

import (
	"cmp"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	actionFailTask = v1alpha1.PodFailurePolicyActionFailTask
	actionIgnore   = v1alpha1.PodFailurePolicyActionIgnore
	actionCount    = v1alpha1.PodFailurePolicyActionCount
)

// ruleMatch is the rule of podFailurePolicy that a pod matched. It is zero if none did.
type ruleMatch struct {
	action v1alpha1.PodFailurePolicyAction
	// explanation names the rule, and what it matched.
	explanation string
}

// matchPolicy finds the first rule that matches a pod that has ended.
func matchPolicy(policy *v1alpha1.PodFailurePolicy, pod *corev1.Pod) ruleMatch {
	if policy == nil {
		return ruleMatch{}
	}
	for i, rule := range policy.Rules {
		found := cmp.Or(matchExitCodes(rule.OnExitCodes, pod), matchConditions(rule.OnPodConditions, pod))
		if found != "" {
			return ruleMatch{rule.Action, fmt.Sprintf("%s matches podFailurePolicy rule %d (%s)", found, i, rule.Action)}
		}
	}
	return ruleMatch{}
}

// matchExitCodes describes the first exit that matches, or returns "".
func matchExitCodes(wanted *v1alpha1.PodFailurePolicyOnExitCodes, pod *corev1.Pod) string {
	if wanted == nil {
		return ""
	}
	for _, container := range containerStatuses(pod) {
		exit := container.State.Terminated
		if exit == nil || exit.ExitCode == 0 || (wanted.ContainerName != nil && *wanted.ContainerName != container.Name) {
			continue
		}
		if slices.Contains(wanted.Values, exit.ExitCode) == (wanted.Operator == v1alpha1.ExitCodeIn) {
			return fmt.Sprintf("exit code %d of container %s", exit.ExitCode, container.Name)
		}
	}
	return ""
}

// matchConditions describes the first condition that matches, or returns "".
func matchConditions(wanted []v1alpha1.PodFailurePolicyOnPodCondition, pod *corev1.Pod) string {
	for _, pattern := range wanted {
		if status := cmp.Or(pattern.Status, corev1.ConditionTrue); conditionOf(pod, pattern.Type, status) != nil {
			return fmt.Sprintf("condition %s=%s", pattern.Type, status)
		}
	}
	return ""
}
