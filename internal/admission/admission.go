// Package admission stands in for the API server where there is none to ask. It
// applies the built-in steps that change a pod's size, priority or choice of
// nodes. Webhooks, admission policies and Pod Security are beyond it.
package admission

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/pkg/capacity"
)

// Policies are the objects that admission consults, in all namespaces.
type Policies struct {
	LimitRanges     []corev1.LimitRange
	Quotas          []corev1.ResourceQuota
	PriorityClasses []schedulingv1.PriorityClass
	RuntimeClasses  []nodev1.RuntimeClass
}

// LimitRangesIn returns those of one namespace.
func (p *Policies) LimitRangesIn(namespace string) []corev1.LimitRange {
	isElsewhere := func(r corev1.LimitRange) bool { return r.Namespace != namespace }
	return slices.DeleteFunc(slices.Clone(p.LimitRanges), isElsewhere)
}

// Admit returns the pod as the API server would store it, or why it would not.
// Where no class of a kind is known at all, a pod that names one gets a warning
// rather than a refusal: a dump of nodes and pods leaves the classes out.
func (p *Policies) Admit(pod *corev1.Pod, warn func(string)) (*corev1.Pod, error) {
	pod = pod.DeepCopy()
	ranges := p.LimitRangesIn(pod.Namespace)
	capacity.DefaultRequests(&pod.Spec)
	applyDefaults(&pod.Spec, ranges)
	tolerateOutages(&pod.Spec)
	constraints.MergeLabelKeys(pod)
	err := cmp.Or(p.setPriority(&pod.Spec, warn), p.setRuntime(&pod.Spec, warn))
	if err == nil {
		err = cmp.Or(checkContainers(&pod.Spec), checkLimitRanges(pod, ranges), p.checkQuotaNeeds(pod))
	}
	if err != nil {
		return nil, err
	}
	return pod, nil
}

func tolerateOutages(spec *corev1.PodSpec) {
	for _, key := range []string{corev1.TaintNodeNotReady, corev1.TaintNodeUnreachable} {
		spec.Tolerations = append(spec.Tolerations, corev1.Toleration{
			Key: key, Operator: corev1.TolerationOpExists, Effect: corev1.TaintEffectNoExecute,
		})
	}
}

var builtInPriorities = map[string]int32{
	"system-cluster-critical": 2_000_000_000,
	"system-node-critical":    2_000_001_000,
}

func (p *Policies) setPriority(spec *corev1.PodSpec, warn func(string)) error {
	name := spec.PriorityClassName
	value, found := builtInPriorities[name]
	for _, class := range p.PriorityClasses {
		// Of several global defaults, the lowest applies.
		if class.Name == name || name == "" && class.GlobalDefault && (!found || class.Value < value) {
			spec.PriorityClassName, value, found = class.Name, class.Value, true
			spec.PreemptionPolicy = cmp.Or(class.PreemptionPolicy, spec.PreemptionPolicy)
		}
	}
	switch {
	case !found && name != "" && len(p.PriorityClasses) == 0:
		warn(fmt.Sprintf("no PriorityClasses are known, so %q counts as priority 0", name))
	case !found && name != "":
		return fmt.Errorf("there is no PriorityClass %q", name)
	case spec.Priority != nil && *spec.Priority != value:
		return errors.New("the template sets priority: use priorityClassName instead")
	}
	spec.Priority = &value
	return nil
}

func (p *Policies) setRuntime(spec *corev1.PodSpec, warn func(string)) error {
	if spec.RuntimeClassName == nil {
		return nil
	}
	name := *spec.RuntimeClassName
	if len(p.RuntimeClasses) == 0 {
		warn(fmt.Sprintf("no RuntimeClasses are known, so %q adds no overhead or node selector", name))
		return nil
	}
	i := slices.IndexFunc(p.RuntimeClasses, func(class nodev1.RuntimeClass) bool { return class.Name == name })
	if i < 0 {
		return fmt.Errorf("there is no RuntimeClass %q", name)
	}
	class := p.RuntimeClasses[i].DeepCopy()
	if class.Overhead != nil {
		spec.Overhead = class.Overhead.PodFixed
	}
	if class.Scheduling == nil {
		return nil
	}
	spec.Tolerations = append(spec.Tolerations, class.Scheduling.Tolerations...)
	for _, key := range slices.Sorted(maps.Keys(class.Scheduling.NodeSelector)) {
		value := class.Scheduling.NodeSelector[key]
		if own, set := spec.NodeSelector[key]; set && own != value {
			return fmt.Errorf("nodeSelector %s=%s conflicts with RuntimeClass %q, which needs %s", key, own, name, value)
		}
		if spec.NodeSelector == nil {
			spec.NodeSelector = map[string]string{}
		}
		spec.NodeSelector[key] = value
	}
	return nil
}
