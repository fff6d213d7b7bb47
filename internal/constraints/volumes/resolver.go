package volumes

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

const (
	// Inaccessible is the domain of a node from which a claim cannot be used.
	Inaccessible = -1

	notBound = "is not bound to a volume: wait for that, or check its storage class"
	// stepsPerMatch is the cost of matching one volume with one node or claim.
	stepsPerMatch = 10
)

// Access says where the pods that mount one claim can run.
type Access struct {
	Claim types.NamespacedName
	// Domains has an entry for each node. All pods that mount the claim must be on
	// nodes with the same entry, which must not be Inaccessible.
	Domains []int32
	// Exclusion says why nodes are Inaccessible, in words that can follow "3 nodes".
	Exclusion string
	// Sharing names the rule that ties the pods to one domain. It is empty if there is only one.
	Sharing string
	// SinglePod is true for ReadWriteOncePod.
	SinglePod bool
}

// Resolver answers for one list of nodes and one catalog. Nodes are known by their position.
type Resolver struct {
	steps   *int
	nodes   []*corev1.Node
	catalog *Catalog

	nodesByLabel    map[string]map[string][]int
	nodesByTopology map[*topology][]int
	domains         map[domainsKey][]int32
	unbound         *unboundVolumes
	offers          map[*Claim]offers
}

// NewResolver returns a resolver that adds the work that it does to steps.
func NewResolver(nodes []*corev1.Node, catalog *Catalog, steps *int) *Resolver {
	return &Resolver{
		nodes: nodes, catalog: catalog, steps: steps,
		nodesByLabel: map[string]map[string][]int{}, nodesByTopology: map[*topology][]int{},
		domains: map[domainsKey][]int32{}, offers: map[*Claim]offers{},
	}
}

// Resolve returns the access to each of a pod's claims. The error says why the pod
// can run nowhere. assumed is called only if a claim may get an existing volume.
func (r *Resolver) Resolve(namespace string, claims []string, assumed func() Assumed) ([]Access, error) {
	if r.catalog.Unknown {
		return nil, nil
	}
	var all []Access
	var unbound []*Claim
	for _, name := range claims {
		claim := r.catalog.Claims[types.NamespacedName{Namespace: namespace, Name: name}]
		switch problem := r.problemOf(claim); {
		case problem == notBound && claim.future:
			anywhere := r.domainsOf(domainsKey{topology{}.shared(), together})
			all = append(all, Access{Claim: claim.NamespacedName, Domains: anywhere, SinglePod: claim.singlePod})
		case problem != "":
			return nil, fmt.Errorf("volume claim %q %s", name, problem)
		case claim.unbound != nil:
			unbound = append(unbound, claim)
		default:
			all = append(all, r.boundAccess(claim))
		}
	}
	return append(all, r.unboundAccess(unbound, assumed)...), nil
}

func (r *Resolver) problemOf(claim *Claim) string {
	switch {
	case claim == nil:
		return "does not exist: create it"
	case claim.unusable != "":
		return claim.unusable
	case claim.unbound == nil && r.catalog.Volumes[claim.volume] == nil:
		return "is bound to a volume that does not exist: restore the volume"
	case claim.unbound != nil && (r.classOf(claim) == nil || !r.classOf(claim).waitsForConsumer):
		return notBound
	}
	return ""
}

func (r *Resolver) classOf(unbound *Claim) *Class {
	return r.catalog.Classes[*unbound.unbound.Spec.StorageClassName]
}

func (r *Resolver) boundAccess(claim *Claim) Access {
	volume := r.catalog.Volumes[claim.volume]
	access := Access{
		Claim: claim.NamespacedName, SinglePod: claim.singlePod,
		Exclusion: fmt.Sprintf("outside the node affinity or zone of the volume of claim %q", claim.Name),
	}
	key := domainsKey{topology: volume.topology, grouping: together}
	if r.catalog.attachesToOneNode(volume) {
		key.grouping = byNode
		access.Sharing = fmt.Sprintf("ReadWriteOnce on volume claim %q (all its pods on one node)", claim.Name)
	}
	access.Domains = r.domainsOf(key)
	return access
}

// Ephemeral returns the access to a generic ephemeral volume of this class, or of
// the default class. Each pod has its own. It reports false if no limit is foreseen.
func (r *Resolver) Ephemeral(className *string) (Access, bool) {
	class := r.catalog.DefaultClass()
	if className != nil {
		class = r.catalog.Classes[*className]
	}
	if r.catalog.Unknown || class == nil || !class.provisions || class.allowed.affinity == nil ||
		len(r.unboundVolumes().byClass[class.Name]) > 0 {
		return Access{}, false
	}
	return Access{
		Domains:   r.domainsOf(domainsKey{class.allowed, together}),
		Exclusion: fmt.Sprintf("outside the allowedTopologies of volume class %q", class.Name),
	}, true
}

// grouping says which of a topology's nodes form a domain.
type grouping uint8

const (
	together grouping = iota
	byNode
	// byLabels groups the nodes that agree in all the labels that the topology reads.
	byLabels
)

type domainsKey struct {
	topology *topology
	grouping grouping
}

// domainsOf numbers each domain by its first node. Callers share the result.
func (r *Resolver) domainsOf(key domainsKey) []int32 {
	if domains, cached := r.domains[key]; cached {
		return domains
	}
	domains := make([]int32, len(r.nodes))
	for node := range domains {
		domains[node] = Inaccessible
	}
	var keys []string
	if key.grouping == byLabels {
		keys = key.topology.keys()
	}
	first := map[string]int32{}
	for _, node := range r.nodesOf(key.topology) {
		if domains[node] = int32(node); key.grouping == byNode {
			continue
		}
		values := ""
		for _, label := range keys {
			values += r.nodes[node].Labels[label] + ","
		}
		if _, seen := first[values]; !seen {
			first[values] = int32(node)
		}
		domains[node] = first[values]
	}
	*r.steps += len(domains)
	r.domains[key] = domains
	return domains
}
