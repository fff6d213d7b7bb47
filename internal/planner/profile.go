package planner

import (
	"errors"
	"math"
	"strings"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	scheduling "k8s.io/component-helpers/scheduling/corev1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/capacity"
)

// Profile is what admission revealed about a task's pods. It is immutable.
type Profile struct {
	builder     shard.Builder
	admitted    *corev1.Pod
	eligibility capacity.Eligibility
	priority    int32
	sizing      sizing
	// A shard's pod takes max(share+perShard, floor) of each resource.
	perShard, floor capacity.Resources
}

// Probe is the pod to pass through admission for NewProfile: the task's
// smallest shard, on no node. The error is a *Wait.
func Probe(task *v1alpha1.SplittableTask, bounds shard.Bounds, schedulerName string) (*corev1.Pod, error) {
	if shard.Worker(task, &task.Spec.Template.Spec) == nil {
		return nil, waitf(v1alpha1.ReasonInvalidSpec, "the template has no container named %q", task.Spec.Container)
	}
	builder := shard.Builder{Task: task, Bounds: bounds, SchedulerName: schedulerName}
	smallest, wait := probeShard(builder)
	if wait != nil {
		return nil, wait
	}
	return builder.Pod(smallest), nil
}

func probeShard(builder shard.Builder) (v1alpha1.Shard, *Wait) {
	task := builder.Task
	total := task.Spec.CPU.MilliValue()
	sizing := newSizing(builder, &corev1.Pod{Spec: task.Spec.Template.Spec})
	probe := v1alpha1.Shard{Pod: shard.ProbeName(task), CPU: shard.Quantity(corev1.ResourceCPU, sizing.least)}
	if task.Spec.Memory != nil {
		units := scale(task.Spec.Memory.Value()/sizing.memoryUnit, sizing.least, total)
		probe.Memory = new(shard.Quantity(corev1.ResourceMemory, units*sizing.memoryUnit))
	}
	return probe, sizing.check(total)
}

// NewProfile reads the probe as admission returned it.
func NewProfile(task *v1alpha1.SplittableTask, bounds shard.Bounds, admitted *corev1.Pod) *Profile {
	builder := shard.Builder{Task: task, Bounds: bounds}
	p := &Profile{
		builder:     builder,
		admitted:    &corev1.Pod{Spec: admitted.Spec},
		eligibility: capacity.NewEligibility(admitted),
		priority:    scheduling.PodPriority(admitted),
		sizing:      newSizing(builder, admitted),
	}
	// A share so large that no init container's request can hide it shows the
	// fixed cost, and no share at all shows the floor.
	huge := capacity.Resources{MilliCPU: math.MaxInt64 / 4}
	none, vast := v1alpha1.Shard{}, v1alpha1.Shard{CPU: shard.Quantity(corev1.ResourceCPU, huge.MilliCPU)}
	if task.Spec.Memory != nil {
		huge.Memory = math.MaxInt64 / 4
		none.Memory, vast.Memory = &resource.Quantity{}, new(shard.Quantity(corev1.ResourceMemory, huge.Memory))
	}
	p.floor = capacity.Footprint(p.podFor(none))
	p.perShard = capacity.Footprint(p.podFor(vast)).Minus(huge)

	// What a webhook added to the worker itself is lost in resizing.
	probe, _ := probeShard(builder)
	added := capacity.Footprint(admitted).Minus(capacity.Footprint(p.podFor(probe)))
	p.perShard = p.perShard.Plus(capacity.Resources{MilliCPU: max(0, added.MilliCPU), Memory: max(0, added.Memory)})
	return p
}

// podFor is the pod that admission is expected to make of this shard.
func (p *Profile) podFor(s v1alpha1.Shard) *corev1.Pod {
	pod := p.admitted.DeepCopy()
	p.builder.Resize(&pod.Spec, s)
	return pod
}

// costs is perShard and floor as a plan stores them.
func (p *Profile) costs() (perShard, floor corev1.ResourceList) {
	perShard, floor = corev1.ResourceList{}, corev1.ResourceList{}
	for name, amount := range p.perShard.All() {
		if name != corev1.ResourcePods {
			perShard[name] = shard.Quantity(name, amount)
		}
	}
	for name, amount := range p.floor.All() {
		if amount > p.perShard.Get(name) {
			floor[name] = shard.Quantity(name, amount)
		}
	}
	return perShard, floor
}

// Refusal turns the API server's refusal of a task's pod into a reason to wait.
// It is nil for other errors, after which the same request may well succeed.
func Refusal(err error) *Wait {
	if wait, isWait := errors.AsType[*Wait](err); isWait {
		return wait
	}
	switch {
	case apierrors.IsForbidden(err) && strings.Contains(err.Error(), "exceeded quota"):
		return &Wait{Reason: v1alpha1.ReasonQuotaExceeded, Message: err.Error()}
	case apierrors.IsForbidden(err), apierrors.IsInvalid(err), apierrors.IsBadRequest(err), apierrors.IsRequestEntityTooLargeError(err):
		return &Wait{Reason: v1alpha1.ReasonAdmissionRefused, Message: err.Error()}
	}
	return nil
}
