package watcher

import (
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

type room struct{ milliCPU, memory int64 }

func roomOf(list corev1.ResourceList) room {
	return room{list.Cpu().MilliValue(), list.Memory().Value()}
}

func (r room) plus(other room) room {
	return room{r.milliCPU + other.milliCPU, r.memory + other.memory}
}

func (r room) String() string { return fmt.Sprintf("%dm and %dMi", r.milliCPU, r.memory>>20) }

// requestsOf is right for pods without init containers or overhead, as ours are.
func requestsOf(spec *corev1.PodSpec) room {
	var sum room
	for _, container := range spec.Containers {
		sum = sum.plus(roomOf(container.Resources.Requests))
	}
	return sum
}

// shardRoom works a shard's cost out from the spec, not from the plan's own account of it.
func (t *taskRecord) shardRoom(shard v1alpha1.Shard) room {
	share := room{milliCPU: shard.CPU.MilliValue()}
	if shard.Memory != nil {
		share.memory = shard.Memory.Value()
	}
	return share.plus(requestsOf(&t.Spec.Template.Spec))
}

type claim struct {
	holder string
	room   room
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
				claims[shard.Node] = append(claims[shard.Node], claim{"shard " + shard.Pod, task.shardRoom(shard)})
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

func (j *judge) checkRoom() *Violation {
	for node, claims := range j.claims() {
		var sum room
		for _, c := range claims {
			sum = sum.plus(c.room)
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
		parts = append(parts, fmt.Sprintf("%s (%s)", c.holder, c.room))
	}
	slices.Sort(parts)
	return strings.Join(parts, ", ")
}
