package input

import (
	"fmt"
	"maps"

	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"
	helpers "k8s.io/component-helpers/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
)

// defaultPodSlots is the kubelet's default for maxPods.
const defaultPodSlots = 110

type identity struct{ kind, namespace, name string }

// collection gathers decoded objects into a cluster.
type collection struct {
	cluster preview.Cluster
	warn    func(string)
	seen    map[identity]origin
	podUIDs map[types.UID]bool
	warned  map[string]bool
	// used is what each namespace's pods count for in a ResourceQuota.
	used map[string]corev1.ResourceList
}

func newCollection(warn func(string)) *collection {
	return &collection{
		warn: warn, seen: map[identity]origin{}, podUIDs: map[types.UID]bool{},
		warned: map[string]bool{}, used: map[string]corev1.ResourceList{},
	}
}

func (c *collection) add(e *entry) error {
	id := identity{e.kind, e.value.GetNamespace(), e.value.GetName()}
	if first, repeated := c.seen[id]; repeated {
		return fmt.Errorf("%s: metadata.name: duplicate of the one at %s", e.heading(), first)
	}
	c.seen[id] = e.origin
	for _, warning := range e.warnings {
		c.warn(e.heading() + ": " + warning)
	}
	if e.unknownField != nil {
		c.warnOnce(e, "unknown", fmt.Sprintf("ignoring %v, as the object comes from a cluster that may run another version", e.unknownField))
	}
	switch v := e.value.(type) {
	case *v1alpha1.SplittableTask:
		c.cluster.Tasks = append(c.cluster.Tasks, v)
	case *corev1.Node:
		c.addNode(e, v)
	case *corev1.Pod:
		c.addPod(e, v)
	case *corev1.ResourceQuota:
		c.cluster.Quotas = append(c.cluster.Quotas, *v)
	case *corev1.LimitRange:
		c.cluster.LimitRanges = append(c.cluster.LimitRanges, defaultLimitRange(*v))
	case *schedulingv1.PriorityClass:
		c.cluster.PriorityClasses = append(c.cluster.PriorityClasses, *v)
	case *nodev1.RuntimeClass:
		c.cluster.RuntimeClasses = append(c.cluster.RuntimeClasses, *v)
	}
	return nil
}

func (e *entry) heading() string {
	return fmt.Sprintf("%s: %s", e.origin, title(e.kind, e.value.GetName()))
}

// warnOnce reports only the first of what may be thousands of like cases.
func (c *collection) warnOnce(e *entry, topic, message string) {
	if !c.warned[topic] {
		c.warned[topic] = true
		c.warn(e.heading() + ": " + message + " (others like it are not listed)")
	}
}

func (c *collection) addNode(e *entry, node *corev1.Node) {
	node = capacity.TrimNode(node)
	c.cluster.Nodes = append(c.cluster.Nodes, node)
	room := node.Status.Allocatable
	if _, listed := room[corev1.ResourceCPU]; !listed {
		c.warnOnce(e, "cpu", "status.allocatable.cpu is missing, so the node has no room")
	} else if _, listed := room[corev1.ResourcePods]; !listed {
		room[corev1.ResourcePods] = *resource.NewQuantity(defaultPodSlots, resource.DecimalSI)
	}
}

func (c *collection) addPod(e *entry, pod *corev1.Pod) {
	if pod.ResourceVersion == "" && pod.Spec.NodeName == "" {
		c.warnOnce(e, "nodeName", "spec.nodeName is not set, so the pod takes no node's room")
	}
	// The ledger tells pods apart by UID, which copying a pod in an editor repeats.
	if pod.UID == "" || c.podUIDs[pod.UID] {
		pod.UID = types.UID(pod.Namespace + "/" + pod.Name)
	}
	c.podUIDs[pod.UID] = true
	record := capacity.NewPod(pod)
	c.cluster.Pods = append(c.cluster.Pods, record)

	if c.used[pod.Namespace] == nil {
		c.used[pod.Namespace] = corev1.ResourceList{}
	}
	count := func(name corev1.ResourceName, amount resource.Quantity) {
		amount.Add(c.used[pod.Namespace][name])
		c.used[pod.Namespace][name] = amount
	}
	count("count/pods", *resource.NewQuantity(1, resource.DecimalSI))
	for name, amount := range record.Requests().All() {
		count(name, sizing.Quantity(name, amount))
		count(corev1.DefaultResourceRequestsPrefix+name, sizing.Quantity(name, amount))
	}
	if record.Requests().Pods > 0 {
		for name, amount := range helpers.PodLimits(pod, helpers.PodResourcesOptions{}) {
			count("limits."+name, amount)
		}
	}
}

// finish does the quota controller's work for quotas that have no status.
func (c *collection) finish() *preview.Cluster {
	for i := range c.cluster.Quotas {
		quota := &c.cluster.Quotas[i]
		switch {
		case quota.Status.Used != nil || c.used[quota.Namespace] == nil:
		case len(quota.Spec.Scopes) == 0 && quota.Spec.ScopeSelector == nil:
			quota.Status.Used = c.used[quota.Namespace]
		default:
			c.warn(title("ResourceQuota", quota.Name) + " has scopes and no status.used, so the input's pods are not counted against it")
		}
	}
	return &c.cluster
}

// defaultLimitRange fills in what the API server would have.
func defaultLimitRange(limitRange corev1.LimitRange) corev1.LimitRange {
	for i := range limitRange.Spec.Limits {
		if item := &limitRange.Spec.Limits[i]; item.Type == corev1.LimitTypeContainer {
			item.Default = overlay(item.Max, item.Default)
			item.DefaultRequest = overlay(item.Min, item.Default, item.DefaultRequest)
		}
	}
	return limitRange
}

func overlay(lists ...corev1.ResourceList) corev1.ResourceList {
	merged := corev1.ResourceList{}
	for _, list := range lists {
		maps.Copy(merged, list)
	}
	return merged
}
