package podcost

import (
	"math"
	"slices"

	corev1 "k8s.io/api/core/v1"
	scheduling "k8s.io/component-helpers/scheduling/corev1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// Profile is what admission revealed about a task's pods. It must not be changed.
type Profile struct {
	// Pod has the namespace, the labels and the spec of the probe as admission returned it,
	// less what only matters to a running container.
	Pod         *corev1.Pod
	Eligibility capacity.Eligibility
	Constraints *constraints.Template
	// NodeRuleSize counts the tolerations, requirements and values that each node is checked against.
	NodeRuleSize int
	Priority     int32
	Rules        sizing.Rules
	// A shard's pod requests max(share+PerShard, Floor) of each resource.
	PerShard, Floor capacity.Resources
	// Invalid says why the task can be planned on no cluster. If it is set, the
	// other fields but Pod and Priority may be empty.
	Invalid *taskstatus.Wait

	sizer sizing.Sizer
}

// NewProfile reads the probe as admission returned it.
func NewProfile(task *v1alpha1.SplittableTask, limitRanges sizing.LimitRanges, admitted *corev1.Pod) *Profile {
	p := &Profile{
		Pod:      &corev1.Pod{Spec: admitted.Spec},
		Priority: scheduling.PodPriority(admitted),
		sizer:    sizing.Sizer{Task: task, LimitRanges: limitRanges},
	}
	p.Pod.Namespace, p.Pod.Labels = task.Namespace, admitted.Labels
	p.Pod.Spec.InitContainers = forScheduling(admitted.Spec.InitContainers)
	p.Pod.Spec.Containers = forScheduling(admitted.Spec.Containers)
	// A webhook may have taken the pod past a limit that its template meets.
	if p.Invalid = checkLimits(&admitted.Spec); p.Invalid != nil {
		return p
	}
	var err error
	if p.Constraints, err = constraints.NewTemplate(task, admitted); err != nil {
		p.Invalid = taskstatus.Waitf(v1alpha1.ReasonInvalidSpec, "in the template, %v", err)
		return p
	}
	p.Eligibility, p.Rules = capacity.NewEligibility(admitted), p.sizer.Rules(admitted)
	p.Invalid = p.Rules.Check()
	requirements, values := countNodeRequirements(&admitted.Spec)
	p.NodeRuleSize = len(admitted.Spec.Tolerations) + requirements + values
	p.measureCosts(admitted)
	return p
}

// forScheduling leaves out variables, arguments, mounts and probes, which each waiting task would keep twice.
func forScheduling(containers []corev1.Container) []corev1.Container {
	kept := slices.Clone(containers)
	for i, from := range containers {
		kept[i] = corev1.Container{
			Name: from.Name, Image: from.Image, Ports: from.Ports, Resources: from.Resources, RestartPolicy: from.RestartPolicy,
		}
	}
	return kept
}

func (p *Profile) measureCosts(admitted *corev1.Pod) {
	footprint := func(shard v1alpha1.Shard) capacity.Resources { return capacity.Footprint(p.ResourcesOnly(shard)) }
	p.Floor = footprint(p.Rules.Shard(sizing.Size{}))

	// An init container's request can hide the cost per shard, but not beside a share this large.
	const huge = math.MaxInt64 / 4
	hugeShard := p.Rules.Shard(sizing.Size{Share: huge, MilliCPU: huge, Memory: huge})
	hugeShare := capacity.Resources{MilliCPU: huge}
	if hugeShard.Memory != nil {
		hugeShare.Memory = huge
	}
	if split := p.Rules.Resource; split.IsDevice() {
		hugeShare.Scalars = map[corev1.ResourceName]int64{split.Name: int64(hugeShard.Devices)}
	}
	p.PerShard = footprint(hugeShard).Minus(hugeShare)

	// Resizing overwrites what a webhook added to the worker container, so that is added back.
	probe := p.sizer.Rules(&corev1.Pod{Spec: p.sizer.Task.Spec.Template.Spec}).SmallestShard()
	added := capacity.Footprint(admitted).Minus(footprint(probe))
	p.PerShard = p.PerShard.Plus(capacity.Resources{MilliCPU: max(0, added.MilliCPU), Memory: max(0, added.Memory)})
}

// EstimateFor returns the profile of a planned task of the same namespace, as far
// as it can be told without a dry run. Only its Pod and ResourcesOnly may be used.
func (p *Profile) EstimateFor(planned *v1alpha1.SplittableTask) *Profile {
	pod := &corev1.Pod{Spec: planned.Spec.Template.Spec}
	// A pod that names no class gets the cluster's default one.
	if plan := planned.Status.Plan; pod.Spec.PriorityClassName == "" && plan != nil && plan.Priority == p.Priority {
		pod.Spec.PriorityClassName = p.Pod.Spec.PriorityClassName
	}
	return &Profile{Pod: pod, sizer: sizing.Sizer{Task: planned, LimitRanges: p.sizer.LimitRanges}}
}

// ResourcesOnly returns a pod with the requests and limits that the shard's pod
// will have after admission. It leaves out the rest, which may be large.
func (p *Profile) ResourcesOnly(shard v1alpha1.Shard) *corev1.Pod {
	spec := &p.Pod.Spec
	pod := &corev1.Pod{Spec: corev1.PodSpec{
		InitContainers: resourcesOnly(spec.InitContainers), Containers: resourcesOnly(spec.Containers),
		Overhead: spec.Overhead, Resources: spec.Resources.DeepCopy(),
	}}
	p.sizer.Resize(&pod.Spec, shard)
	return pod
}

func resourcesOnly(containers []corev1.Container) []corev1.Container {
	stripped := make([]corev1.Container, len(containers))
	for i := range containers {
		from := &containers[i]
		stripped[i] = corev1.Container{
			Name: from.Name, RestartPolicy: from.RestartPolicy, Resources: *from.Resources.DeepCopy(),
		}
	}
	return stripped
}

// StoredCosts returns PerShard and Floor as status.plan stores them.
func (p *Profile) StoredCosts() (perShard, floor corev1.ResourceList) {
	perShard, floor = corev1.ResourceList{}, corev1.ResourceList{}
	for name, amount := range p.PerShard.All() {
		if name != corev1.ResourcePods {
			perShard[name] = sizing.Quantity(name, amount)
		}
	}
	for name, amount := range p.Floor.All() {
		if amount > p.PerShard.Get(name) {
			floor[name] = sizing.Quantity(name, amount)
		}
	}
	return perShard, floor
}
