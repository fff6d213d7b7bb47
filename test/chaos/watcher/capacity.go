package watcher

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// Device is the one extended resource that the watcher counts.
const Device corev1.ResourceName = "example.com/gpu"

type resources struct{ milliCPU, memory, devices int64 }

func resourcesOf(list corev1.ResourceList) resources {
	return resources{list.Cpu().MilliValue(), list.Memory().Value(), list.Name(Device, resource.DecimalSI).Value()}
}

func sizeOf(size v1alpha1.Size) resources {
	r := resources{milliCPU: size.CPU.MilliValue(), devices: int64(size.Devices)}
	if size.Memory != nil {
		r.memory = size.Memory.Value()
	}
	return r
}

func shareOf(shard v1alpha1.Shard) resources {
	return sizeOf(v1alpha1.Size{CPU: shard.CPU, Memory: shard.Memory, Devices: shard.Devices})
}

func (r resources) plus(other resources) resources {
	return resources{r.milliCPU + other.milliCPU, r.memory + other.memory, r.devices + other.devices}
}

func (r resources) exceeds(limit resources) bool {
	return r.milliCPU > limit.milliCPU || r.memory > limit.memory || r.devices > limit.devices
}

func (r resources) String() string {
	return fmt.Sprintf("%dm, %dMi and %d devices", r.milliCPU, r.memory>>20, r.devices)
}

// requestsOf is right for pods without init containers or overhead, as ours are.
func requestsOf(spec *corev1.PodSpec) resources {
	var sum resources
	for _, container := range spec.Containers {
		sum = sum.plus(resourcesOf(container.Resources.Requests))
	}
	return sum
}

// hostPortsOf is right for ports of one protocol and host IP, as ours are.
func hostPortsOf(spec *corev1.PodSpec) (ports []int32) {
	for _, container := range spec.Containers {
		for _, port := range container.Ports {
			if port.HostPort != 0 {
				ports = append(ports, port.HostPort)
			}
		}
	}
	return ports
}

// shardRequests computes what a shard requests from the task's spec, so that it does not rely on status.plan.
func (t *taskRecord) shardRequests(shard v1alpha1.Shard) resources {
	return shareOf(shard).plus(requestsOf(&t.Spec.Template.Spec))
}

type claim struct {
	holder   string
	task     types.UID
	requests resources
	ports    []int32
	// deferred marks a shard that gets its pod only once its task's victims have stopped.
	deferred bool
}

func awaitsPod(shard v1alpha1.Shard) bool {
	return shard.PodUID == "" && shard.Phase == v1alpha1.ShardPending
}

// claims lists, by node, each planned shard whose pod is still to come or has
// not ended, each live shard pod that no plan names, and each resident.
func (j *judge) claims() map[string][]claim {
	claims, named := map[string][]claim{}, map[types.UID]bool{}
	for _, task := range j.tasks {
		for _, shard := range task.Status.Shards {
			pod := j.pods[shard.PodUID]
			if shard.Node != "" && (awaitsPod(shard) || (pod != nil && !Ended(pod.Pod))) {
				claims[shard.Node] = append(claims[shard.Node], claim{
					holder: "shard " + shard.Pod, task: task.UID,
					requests: task.shardRequests(shard), ports: hostPortsOf(&task.Spec.Template.Spec),
					deferred: awaitsPod(shard) && len(task.Status.Victims) > 0,
				})
				named[shard.PodUID] = true
			}
		}
	}
	for uid, pod := range j.pods {
		if (pod.task != "" || pod.resident) && pod.live() && !named[uid] {
			claims[pod.node] = append(claims[pod.node], claim{
				holder: "pod " + pod.Name, task: pod.task, requests: requestsOf(&pod.Spec), ports: hostPortsOf(&pod.Spec),
			})
		}
	}
	return claims
}

// checkCapacity looks at each node twice, since a plan that preempts overlaps its victims:
// as the node is until they have stopped, and as it will be then.
func (j *judge) checkCapacity() *Violation {
	victims := j.victims()
	for node, claims := range j.claims() {
		before := slices.DeleteFunc(slices.Clone(claims), func(c claim) bool { return c.deferred })
		after := slices.DeleteFunc(claims, func(c claim) bool { return victims[c.task] })
		if violation := cmp.Or(j.checkNode(node, before), j.checkNode(node, after)); violation != nil {
			return violation
		}
	}
	return nil
}

func (j *judge) checkNode(node string, claims []claim) *Violation {
	var sum resources
	holders := map[int32]string{}
	for _, c := range claims {
		sum = sum.plus(c.requests)
		for _, port := range c.ports {
			if other, taken := holders[port]; taken {
				return violated(PortTwice, "port %d of node %s is given to %s and %s", port, node, other, c.holder)
			}
			holders[port] = c.holder
		}
	}
	if size := j.nodes[node].size; sum.exceeds(size) {
		return violated(PlannedTwice, "node %s has %s, but is given to %s", node, size, describeClaims(claims))
	}
	return nil
}

func describeClaims(claims []claim) string {
	var parts []string
	for _, c := range claims {
		parts = append(parts, fmt.Sprintf("%s (%s)", c.holder, c.requests))
	}
	slices.Sort(parts)
	return strings.Join(parts, ", ")
}
