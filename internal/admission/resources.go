package admission

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"
	helpers "k8s.io/component-helpers/resource"
)

func containers(spec *corev1.PodSpec) []*corev1.Container {
	var all []*corev1.Container
	for _, list := range [][]corev1.Container{spec.InitContainers, spec.Containers} {
		for i := range list {
			all = append(all, &list[i])
		}
	}
	return all
}

func names(list corev1.ResourceList) []corev1.ResourceName { return slices.Sorted(maps.Keys(list)) }

func applyDefaults(spec *corev1.PodSpec, ranges []corev1.LimitRange) {
	for _, limitRange := range ranges {
		for _, item := range limitRange.Spec.Limits {
			if item.Type != corev1.LimitTypeContainer {
				continue
			}
			for _, container := range containers(spec) {
				fill(&container.Resources.Limits, item.Default)
				fill(&container.Resources.Requests, item.DefaultRequest)
			}
		}
	}
}

func fill(list *corev1.ResourceList, defaults corev1.ResourceList) {
	if len(defaults) > 0 {
		filled := defaults.DeepCopy()
		maps.Copy(filled, *list)
		*list = filled
	}
}

// checkContainers is the part of pod validation that catches the common slips.
func checkContainers(spec *corev1.PodSpec) error {
	for _, container := range containers(spec) {
		if len(validation.IsDNS1123Label(container.Name)) > 0 {
			return fmt.Errorf("container %q needs a name of lower-case letters, digits and dashes", container.Name)
		}
		if container.Image == "" {
			return fmt.Errorf("container %q has no image", container.Name)
		}
		for _, name := range names(container.Resources.Requests) {
			if err := checkRequest(name, container.Resources); err != nil {
				return fmt.Errorf("container %q %w", container.Name, err)
			}
		}
	}
	return nil
}

func checkRequest(name corev1.ResourceName, resources corev1.ResourceRequirements) error {
	request := resources.Requests[name]
	limit, limited := resources.Limits[name]
	overcommits := name == corev1.ResourceCPU || name == corev1.ResourceMemory || name == corev1.ResourceEphemeralStorage
	isHugePages := strings.HasPrefix(string(name), corev1.ResourceHugePagesPrefix)
	switch {
	case !overcommits && !isHugePages && !strings.Contains(string(name), "/"):
		return fmt.Errorf("asks for %q, which is not a resource", name)
	case request.Sign() < 0:
		return fmt.Errorf("requests a negative amount of %s", name)
	case limited && request.Cmp(limit) > 0:
		return fmt.Errorf("requests %s of %s, above its limit of %s", &request, name, &limit)
	case !overcommits && !strings.Contains(string(name), "kubernetes.io/") && request.Cmp(limit) != 0:
		return fmt.Errorf("needs a limit for %s that equals its request", name)
	}
	return nil
}

func checkLimitRanges(pod *corev1.Pod, ranges []corev1.LimitRange) error {
	options := helpers.PodResourcesOptions{ExcludeOverhead: true}
	for _, limitRange := range ranges {
		for _, item := range limitRange.Spec.Limits {
			if item.Type == corev1.LimitTypePod {
				total := corev1.ResourceRequirements{
					Requests: helpers.PodRequests(pod, options), Limits: helpers.PodLimits(pod, options),
				}
				if fault := checkItem(item, total); fault != "" {
					return fmt.Errorf("LimitRange %q: the pod %s", limitRange.Name, fault)
				}
			}
			for _, container := range containers(&pod.Spec) {
				if fault := checkItem(item, container.Resources); fault != "" && item.Type == corev1.LimitTypeContainer {
					return fmt.Errorf("LimitRange %q: container %q %s", limitRange.Name, container.Name, fault)
				}
			}
		}
	}
	return nil
}

func checkItem(item corev1.LimitRangeItem, resources corev1.ResourceRequirements) (fault string) {
	for _, name := range names(item.Min) {
		if request, least := resources.Requests[name], item.Min[name]; request.Cmp(least) < 0 {
			return fmt.Sprintf("must request at least %s of %s", &least, name)
		}
	}
	for _, name := range names(item.Max) {
		request, most := resources.Requests[name], item.Max[name]
		if limit, limited := resources.Limits[name]; !limited || limit.Cmp(most) > 0 || request.Cmp(most) > 0 {
			return fmt.Sprintf("needs a limit of at most %s of %s", &most, name)
		}
	}
	for _, name := range names(item.MaxLimitRequestRatio) {
		request, limit, ratio := resources.Requests[name], resources.Limits[name], item.MaxLimitRequestRatio[name]
		exceedsRatio := float64(limit.MilliValue())*1000 > float64(request.MilliValue())*float64(ratio.MilliValue())
		if request.IsZero() || limit.IsZero() || exceedsRatio {
			return fmt.Sprintf("needs a request for %s, and a limit of at most %s times that", name, &ratio)
		}
	}
	return ""
}

// checkQuotaNeeds applies the rule that every container must state the CPU and
// memory that a quota counts. The planner checks the amounts.
func (p *Policies) checkQuotaNeeds(pod *corev1.Pod) error {
	if helpers.IsPodLevelResourcesSet(pod) {
		return nil
	}
	for i := range p.Quotas {
		quota := &p.Quotas[i]
		if quota.Namespace != pod.Namespace || len(quota.Spec.Scopes) > 0 || quota.Spec.ScopeSelector != nil {
			continue
		}
		for _, counted := range names(quota.Spec.Hard) {
			for _, container := range containers(&pod.Spec) {
				if !states(container.Resources, string(counted)) {
					return fmt.Errorf("ResourceQuota %q counts %s, which container %q must set", quota.Name, counted, container.Name)
				}
			}
		}
	}
	return nil
}

func states(resources corev1.ResourceRequirements, counted string) bool {
	list, name := resources.Requests, strings.TrimPrefix(counted, corev1.DefaultResourceRequestsPrefix)
	if limit, isLimit := strings.CutPrefix(counted, "limits."); isLimit {
		list, name = resources.Limits, limit
	}
	_, stated := list[corev1.ResourceName(name)]
	return stated || name != "cpu" && name != "memory"
}
