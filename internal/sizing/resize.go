package sizing

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
)

// Sizer sizes the shards of one task.
type Sizer struct {
	Task        *v1alpha1.SplittableTask
	LimitRanges LimitRanges
}

// Worker is the container of spec that gets the share, or nil. It goes by name,
// because admission may put other containers first.
func Worker(task *v1alpha1.SplittableTask, spec *corev1.PodSpec) *corev1.Container {
	name := task.Spec.Container
	if own := task.Spec.Template.Spec.Containers; name == "" && len(own) > 0 {
		name = own[0].Name
	}
	for i := range spec.Containers {
		if spec.Containers[i].Name == name {
			return &spec.Containers[i]
		}
	}
	return nil
}

// Resize sets the worker's resources in spec, and the pod-level ones, to the
// template's plus the shard's share.
func (s Sizer) Resize(spec *corev1.PodSpec, shard v1alpha1.Shard) {
	template := &s.Task.Spec.Template.Spec
	base, worker := Worker(s.Task, template), Worker(s.Task, spec)
	if base == nil || worker == nil {
		return
	}
	if template.Resources != nil {
		spec.Resources = template.Resources.DeepCopy()
	}
	for name, share := range shares(shard) {
		request := plus(requestOf(base.Resources, name), share)
		set(&worker.Resources.Requests, name, request)
		if limit, limited := base.Resources.Limits[name]; limited {
			set(&worker.Resources.Limits, name, plus(limit, share))
		} else if limit, limited := s.LimitRanges.limitFor(name, request); limited {
			set(&worker.Resources.Limits, name, limit)
		}
		if template.Resources != nil {
			grow(spec.Resources.Requests, name, share)
			grow(spec.Resources.Limits, name, share)
		}
	}
	if devices := s.Task.Spec.Devices; devices != nil {
		// The API server wants an extended resource's request and limit to be equal.
		share := *resource.NewQuantity(int64(shard.Devices), resource.DecimalSI)
		count := plus(requestOf(base.Resources, devices.Resource), share)
		set(&worker.Resources.Requests, devices.Resource, count)
		set(&worker.Resources.Limits, devices.Resource, count.DeepCopy())
	}
	if s.Task.Spec.LimitToShare {
		limitToRequests(&worker.Resources)
		if template.Resources != nil {
			limitToRequests(spec.Resources)
		}
	}
}

func shares(shard v1alpha1.Shard) corev1.ResourceList {
	list := corev1.ResourceList{corev1.ResourceCPU: shard.CPU}
	if shard.Memory != nil {
		list[corev1.ResourceMemory] = *shard.Memory
	}
	return list
}

// requestOf follows the API server: a limit stands in for a missing request.
func requestOf(resources corev1.ResourceRequirements, name corev1.ResourceName) resource.Quantity {
	if request, requested := resources.Requests[name]; requested {
		return request
	}
	return resources.Limits[name]
}

func limitToRequests(resources *corev1.ResourceRequirements) {
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
		if request, requested := resources.Requests[name]; requested {
			set(&resources.Limits, name, request.DeepCopy())
		}
	}
}

func plus(base, share resource.Quantity) resource.Quantity {
	sum := share.DeepCopy()
	sum.Add(base)
	return sum
}

func grow(list corev1.ResourceList, name corev1.ResourceName, share resource.Quantity) {
	if base, present := list[name]; present {
		list[name] = plus(base, share)
	}
}

func set(list *corev1.ResourceList, name corev1.ResourceName, value resource.Quantity) {
	if *list == nil {
		*list = corev1.ResourceList{}
	}
	(*list)[name] = value
}
