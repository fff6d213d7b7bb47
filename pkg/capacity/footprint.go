package capacity

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"
)

// Footprint returns what the scheduler counts for a pod, one pod slot
// included. A pod that has not been through the API server is counted as if
// [DefaultRequests] had been applied; it is not changed.
func Footprint(pod *corev1.Pod) Resources {
	if needsDefaults(&pod.Spec) {
		pod = &corev1.Pod{Spec: *pod.Spec.DeepCopy(), Status: pod.Status}
		DefaultRequests(&pod.Spec)
	}
	// Only a pod on a node can be in the middle of a resize.
	onNode := pod.Spec.NodeName != ""
	footprint := FromList(resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{
		UseStatusResources: onNode,
		InPlacePodLevelResourcesVerticalScalingEnabled: onNode,
	}))
	footprint.Pods = 1
	return footprint
}

// DefaultRequests fills in missing requests as the API server does for Pods,
// though not for templates. A container's limit stands for its request. Where
// the pod has resources of its own, a missing request is the containers' total,
// or else the pod's limit.
func DefaultRequests(spec *corev1.PodSpec) {
	for _, containers := range [][]corev1.Container{spec.InitContainers, spec.Containers} {
		for i := range containers {
			resources := &containers[i].Resources
			fillRequests(resources, resources.Limits, func(corev1.ResourceName) bool { return true })
		}
	}
	if spec.Resources == nil || len(spec.Resources.Requests)+len(spec.Resources.Limits) == 0 {
		return
	}
	total := resourcehelper.AggregateContainerRequests(&corev1.Pod{Spec: *spec}, resourcehelper.PodResourcesOptions{})
	fillRequests(spec.Resources, total, func(name corev1.ResourceName) bool {
		return name == corev1.ResourceCPU || name == corev1.ResourceMemory
	})
	// Huge pages cannot be overcommitted, so for them the pod's limit comes first.
	fillRequests(spec.Resources, spec.Resources.Limits, resourcehelper.IsSupportedPodLevelResource)
	fillRequests(spec.Resources, total, resourcehelper.IsSupportedPodLevelResource)
}

func fillRequests(
	resources *corev1.ResourceRequirements, from corev1.ResourceList, applies func(corev1.ResourceName) bool,
) {
	for name, quantity := range from {
		if _, set := resources.Requests[name]; set || !applies(name) {
			continue
		}
		if resources.Requests == nil {
			resources.Requests = corev1.ResourceList{}
		}
		resources.Requests[name] = quantity.DeepCopy()
	}
}

func needsDefaults(spec *corev1.PodSpec) bool {
	lacksRequest := func(container corev1.Container) bool { return hasBareLimit(&container.Resources) }
	return slices.ContainsFunc(spec.Containers, lacksRequest) || slices.ContainsFunc(spec.InitContainers, lacksRequest) ||
		spec.Resources != nil && hasBareLimit(spec.Resources)
}

func hasBareLimit(resources *corev1.ResourceRequirements) bool {
	for name := range resources.Limits {
		if _, set := resources.Requests[name]; !set {
			return true
		}
	}
	return false
}
