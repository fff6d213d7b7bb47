// Package constraints records what ties a pod to other pods and to volumes: host
// ports, required pod affinity and anti-affinity, topology spread and claims.
// Package check applies these to a plan. Neither does I/O.
package constraints

import (
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/intern"
	"splittable.dev/splittable/pkg/capacity"
)

// Traits is all that decides whether a pod may run near another. It is immutable.
type Traits struct {
	Namespace string
	Labels    Labels
	// Demands is never nil. It is apart because most pods have none.
	*Demands
}

// Demands is what a pod asks of the pods and volumes around it.
type Demands struct {
	Ports                  []Port
	Affinity, AntiAffinity []*Term
	// Claims names the PersistentVolumeClaims that the pod mounts, each once.
	Claims []string
}

var noDemands = &Demands{}

// None reports whether the pod asks for nothing.
func (d *Demands) None() bool {
	return len(d.Ports)+len(d.Affinity)+len(d.AntiAffinity)+len(d.Claims) == 0
}

func (d *Demands) equal(other *Demands) bool {
	return slices.Equal(d.Ports, other.Ports) && slices.Equal(d.Claims, other.Claims) &&
		slices.Equal(d.Affinity, other.Affinity) && slices.Equal(d.AntiAffinity, other.AntiAffinity)
}

var demandsPool intern.Pool[Demands]

// shared returns one copy for all the replicas of a workload.
func shared(d Demands) *Demands {
	switch {
	case d.None():
		return noDemands
	case len(d.Claims) > 0:
		// Most claims have one pod, and the pool's entry would cost more than the copy.
		return new(d)
	}
	key := fmt.Appendf(nil, "%#v %d", d.Ports, len(d.Affinity))
	for _, term := range slices.Concat(d.Affinity, d.AntiAffinity) {
		key = fmt.Appendf(key, " %p", term)
	}
	return demandsPool.Get(string(key), func() *Demands { return new(d) })
}

// Presence says how sure it is that a pod is on its node.
type Presence uint8

// The presences.
const (
	// Absent is a pod that has finished, or that has no node yet.
	Absent Presence = iota
	Bound
	// Terminating is bound, and being deleted.
	Terminating
	// Nominated includes a DaemonSet's pod that the scheduler has yet to try.
	Nominated
	// Reserved is a shard that is planned, and not yet bound.
	Reserved
	// Kept is a shard that a starving task would get once other tasks have ended.
	Kept
)

// Pod is the record of one of the cluster's pods. It is immutable.
type Pod struct {
	UID      types.UID
	Node     string
	Presence Presence
	// unboundShard is true while the pod's task has reserved its place.
	unboundShard bool
	*Traits
}

// NewPod makes the record of a pod, given its record for the ledger.
func NewPod(pod *corev1.Pod, usage *capacity.Pod) *Pod {
	record := &Pod{UID: pod.UID, Node: usage.Node()}
	_, isShard := pod.Labels[v1alpha1.TaskUIDLabel]
	switch {
	case pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed:
	case pod.Spec.NodeName != "" && pod.DeletionTimestamp != nil:
		record.Presence = Terminating
	case pod.Spec.NodeName != "":
		record.Presence = Bound
	case pod.DeletionTimestamp != nil:
	case isShard:
		record.unboundShard = true
	case record.Node != "":
		record.Presence = Nominated
	}
	if record.Presence == Absent && !record.unboundShard {
		record.Traits = noTraits
		return record
	}
	demands := Demands{Ports: HostPorts(&pod.Spec), Claims: claimsOf(&pod.Spec)}
	affinity, antiAffinity := RequiredTerms(&pod.Spec)
	for _, term := range antiAffinity {
		demands.AntiAffinity = append(demands.AntiAffinity, newTerm(pod.Namespace, term))
	}
	// A pod's affinity stops mattering once it is bound.
	if record.unboundShard {
		for _, term := range affinity {
			demands.Affinity = append(demands.Affinity, newTerm(pod.Namespace, term))
		}
	}
	record.Traits = sharedTraits(Traits{usage.Namespace, NewLabels(pod.Labels), shared(demands)})
	return record
}

var (
	noTraits   = &Traits{Labels: NewLabels(nil), Demands: noDemands}
	traitsPool intern.Pool[Traits]
)

// sharedTraits returns one copy for all the replicas of a workload, unless they differ.
func sharedTraits(t Traits) *Traits {
	if t.Labels.own != "" || len(t.Claims) > 0 {
		return new(t)
	}
	// The addresses make a short key. They are not reused while the pool's value holds them.
	key := fmt.Sprintf("%q %v %p", t.Namespace, t.Labels.pairs, t.Demands)
	return traitsPool.Get(key, func() *Traits { return new(t) })
}

func (p *Pod) equal(other *Pod) bool {
	return p.Node == other.Node && p.Presence == other.Presence && p.unboundShard == other.unboundShard &&
		p.Labels == other.Labels && p.Demands.equal(other.Demands)
}

func claimsOf(spec *corev1.PodSpec) []string {
	var claims []string
	for i := range spec.Volumes {
		if source := spec.Volumes[i].PersistentVolumeClaim; source != nil {
			claims = append(claims, source.ClaimName)
		}
	}
	slices.Sort(claims)
	return slices.Compact(claims)
}
