package input

import (
	"fmt"
	"maps"

	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"
	helpers "k8s.io/component-helpers/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
	"splittable.dev/splittable/internal/dra"
	"splittable.dev/splittable/internal/planner/quota"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
)

const (
	// defaultPodSlots is the kubelet's default for maxPods.
	defaultPodSlots = 110
	// podObjects is the only quota that a finished pod still counts in.
	podObjects corev1.ResourceName = "count/pods"
)

type identity struct{ kind, namespace, name string }

// collection gathers decoded objects into a cluster.
type collection struct {
	cluster preview.Cluster
	warn    func(string)
	seen    map[identity]origin
	podUIDs map[types.UID]bool
	warned  map[string]bool
	// used is what each namespace's pods count for in a ResourceQuota.
	used    map[string]corev1.ResourceList
	claims  []*corev1.PersistentVolumeClaim
	volumes []*corev1.PersistentVolume
	// handWritten has the unfinished pods that did not come from an API server.
	handWritten []handWrittenPod
}

type handWrittenPod struct {
	*capacity.Pod
	origin origin
}

func newCollection(warn func(string)) *collection {
	return &collection{
		cluster: preview.Cluster{Devices: dra.NewInventory()},
		warn:    warn, seen: map[identity]origin{}, podUIDs: map[types.UID]bool{},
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
		c.warnOnce(e, "unknown",
			fmt.Sprintf("ignoring %v, as the object comes from a cluster that may run another version", e.unknownField))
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
	case *corev1.Namespace:
		c.cluster.Constraints.SetNamespace(constraints.NewNamespace(v))
	case *corev1.PersistentVolumeClaim:
		c.claims = append(c.claims, v)
	case *corev1.PersistentVolume:
		c.addVolume(v)
	case *storagev1.StorageClass:
		c.cluster.Constraints.SetClass(volumes.NewClass(v))
	case *storagev1.CSIDriver:
		c.cluster.Constraints.SetDriver(volumes.NewDriver(v))
	case *nodev1.RuntimeClass:
		c.cluster.RuntimeClasses = append(c.cluster.RuntimeClasses, *v)
	}
	return c.addDeviceObject(e)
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
	// The ledger tells pods apart by UID, which copying a pod in an editor repeats.
	if pod.UID == "" || c.podUIDs[pod.UID] {
		pod.UID = types.UID(pod.Namespace + "/" + pod.Name)
	}
	c.podUIDs[pod.UID] = true
	if pod.ResourceVersion == "" {
		constraints.MergeLabelKeys(pod)
	}
	record := c.cluster.AddPod(pod)
	if isActive := record.Requests().Pods > 0; isActive && pod.ResourceVersion == "" {
		c.handWritten = append(c.handWritten, handWrittenPod{record, e.origin})
	}
	c.countInQuota(pod, record.Requests())
}

func (c *collection) countInQuota(pod *corev1.Pod, requests capacity.Resources) {
	usage := quota.PodUsage(requests, helpers.PodLimits(pod, helpers.PodResourcesOptions{}))
	if hasFinished := requests.Pods == 0; hasFinished {
		usage = corev1.ResourceList{podObjects: usage[podObjects]}
	}
	if c.used[pod.Namespace] == nil {
		c.used[pod.Namespace] = corev1.ResourceList{}
	}
	for name, amount := range usage {
		amount.Add(c.used[pod.Namespace][name])
		c.used[pod.Namespace][name] = amount
	}
}

// warnOfUncountedPod reports the first hand-written pod that is counted against no
// node, which is likely a mistake. In a dump, such pods are normal.
func (c *collection) warnOfUncountedPod() {
	if len(c.handWritten) == 0 || len(c.cluster.Nodes) == 0 {
		return
	}
	reserved := map[types.NamespacedName]bool{}
	for _, task := range c.cluster.Tasks {
		for _, r := range extender.Reservations(task) {
			reserved[types.NamespacedName{Namespace: r.Namespace, Name: r.Pod}] = true
		}
	}
	for _, pod := range c.handWritten {
		_, nodeExists := c.seen[identity{kind: "Node", name: pod.Node()}]
		if nodeExists || reserved[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}] {
			continue
		}
		cause := "spec.nodeName is not set"
		if pod.Node() != "" {
			cause = "the input has no " + title("Node", pod.Node())
		}
		c.warn(fmt.Sprintf("%s: %s: %s, so the pod takes no node's room (others like it are not listed)",
			pod.origin, title("Pod", pod.Name), cause))
		return
	}
}

// finish fills in status.used of the quotas that have none, as the quota controller would.
func (c *collection) finish() *preview.Cluster {
	c.warnOfUncountedPod()
	for i := range c.cluster.Quotas {
		quota := &c.cluster.Quotas[i]
		switch {
		case quota.Status.Used != nil || c.used[quota.Namespace] == nil:
		case len(quota.Spec.Scopes) == 0 && quota.Spec.ScopeSelector == nil:
			quota.Status.Used = c.used[quota.Namespace]
		default:
			c.warn(title("ResourceQuota", quota.Name) +
				" has scopes and no status.used, so the input's pods are not counted against it")
		}
	}
	c.finishStorage()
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
