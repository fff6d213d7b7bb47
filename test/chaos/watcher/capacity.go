package watcher

import (
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

type resources struct{ milliCPU, memory int64 }

func resourcesOf(list corev1.ResourceList) resources {
	return resources{list.Cpu().MilliValue(), list.Memory().Value()}
}

func (r resources) plus(other resources) resources {
	return resources{r.milliCPU + other.milliCPU, r.memory + other.memory}
}

func (r resources) String() string { return fmt.Sprintf("%dm and %dMi", r.milliCPU, r.memory>>20) }

// requestsOf is right for pods without init containers or overhead, as ours are.
func requestsOf(spec *corev1.PodSpec) resources {
	var sum resources
	for _, container := range spec.Containers {
		sum = sum.plus(resourcesOf(container.Resources.Requests))
	}
	return sum
}

// shardRequests computes what a shard requests from the task's spec, so that it does not rely on status.plan.
func (t *taskRecord) shardRequests(shard v1alpha1.Shard) resources {
	share := resources{milliCPU: shard.CPU.MilliValue()}
	if shard.Memory != nil {
		share.memory = shard.Memory.Value()
	}
	return share.plus(requestsOf(&t.Spec.Template.Spec))
}

type claim struct {
	holder   string
	requests resources
}

// claims lists, by node, each planned shard whose pod is still to come or has
// not ended, each live shard pod that no plan names, and each resident.
func (j *judge) claims() map[string][]claim {
	claims, named := map[string][]claim{}, map[types.UID]bool{}
	for _, task := range j.tasks {
		for _, shard := range task.Status.Shards {
			pod := j.pods[shard.PodUID]
			awaited := shard.PodUID == "" && shard.Phase == v1alpha1.ShardPending
			if shard.Node != "" && (awaited || (pod != nil && !Ended(pod.Pod))) {
				planned := claim{"shard " + shard.Pod, task.shardRequests(shard)}
				claims[shard.Node] = append(claims[shard.Node], planned)
				named[shard.PodUID] = true
			}
		}
	}
	for uid, pod := range j.pods {
		if (pod.task != "" || pod.resident) && pod.live() && !named[uid] {
			claims[pod.node] = append(claims[pod.node], claim{"pod " + pod.Name, requestsOf(&pod.Spec)})
		}
	}
	return claims
}

func (j *judge) checkCapacity() *Violation {
	for node, claims := range j.claims() {
		var sum resources
		for _, c := range claims {
			sum = sum.plus(c.requests)
		}
		if size := j.sizes[node]; sum.milliCPU > size.milliCPU || sum.memory > size.memory {
			return violated(PlannedTwice, "node %s has %s, but is given to %s", node, size, describeClaims(claims))
		}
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
