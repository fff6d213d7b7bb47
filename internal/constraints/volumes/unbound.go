package volumes

import (
	"cmp"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	helpers "k8s.io/component-helpers/storage/volume"
)

// An unbound claim with WaitForFirstConsumer gets its volume when the scheduler
// places its first pod: the smallest existing volume that suits that pod's node,
// or else a new one. Any of the claim's pods may be the first, so they must all be
// on nodes that lead to the same volume.

// Assumed holds the existing volumes that claims will get when planned pods are bound.
type Assumed map[*Volume]*Claim

type unboundVolumes struct {
	// byClass lists the smallest volumes first.
	byClass map[string][]*Volume
	// setAside holds the volumes that name their claim.
	setAside map[types.NamespacedName]*Volume
}

func (r *Resolver) unboundVolumes() *unboundVolumes {
	if r.unbound != nil {
		return r.unbound
	}
	r.unbound = &unboundVolumes{byClass: map[string][]*Volume{}, setAside: map[types.NamespacedName]*Volume{}}
	for _, volume := range r.catalog.Volumes {
		if claim := r.catalog.Claims[volume.claim]; claim != nil && claim.unbound != nil && volume.unbound != nil {
			r.unbound.setAside[volume.claim] = volume
		} else if volume.unbound != nil && volume.claim.Name == "" {
			class := volume.unbound.Spec.StorageClassName
			r.unbound.byClass[class] = append(r.unbound.byClass[class], volume)
		}
	}
	for _, list := range r.unbound.byClass {
		slices.SortFunc(list, smallerVolume)
	}
	return r.unbound
}

func compareSizes(a, b *Volume) int {
	return a.unbound.Spec.Capacity.Storage().Cmp(*b.unbound.Spec.Capacity.Storage())
}

func smallerVolume(a, b *Volume) int { return cmp.Or(compareSizes(a, b), cmp.Compare(a.Name, b.Name)) }

// offers is the existing volumes that suit one claim.
type offers struct {
	// byNode has, for each node, one list for each topology that includes it, smallest volume first.
	byNode map[int][][]*Volume
	// only is true if the claim can get no other volume.
	only bool
}

func (r *Resolver) offersFor(claim *Claim) offers {
	if found, cached := r.offers[claim]; cached || claim.selectedNode != "" {
		return found
	}
	suits := func(volume *Volume) bool {
		*r.steps += stepsPerMatch
		// The record has no node affinity, so any node will do.
		match, _ := helpers.FindMatchingVolume(
			claim.unbound, []*corev1.PersistentVolume{volume.unbound}, &corev1.Node{}, nil, true, true)
		return match != nil
	}
	found, candidates := offers{byNode: map[int][][]*Volume{}}, r.unboundVolumes().byClass[r.classOf(claim).Name]
	if own := r.unboundVolumes().setAside[claim.NamespacedName]; own != nil && suits(own) {
		found.only, candidates = true, []*Volume{own}
	}
	byTopology := map[*topology][]*Volume{}
	for _, volume := range candidates {
		if suits(volume) {
			byTopology[volume.topology] = append(byTopology[volume.topology], volume)
		}
	}
	for topology, list := range byTopology {
		for _, node := range r.nodesOf(topology) {
			*r.steps += stepsPerMatch
			found.byNode[node] = append(found.byNode[node], list)
		}
	}
	r.offers[claim] = found
	return found
}

// choose returns the volume that the claim gets on this node, or nil. certain is
// false if the scheduler may as well choose one of another topology.
func (r *Resolver) choose(claim *Claim, node int, assumed Assumed, chosen []*Volume) (best *Volume, certain bool) {
	for _, list := range r.offersFor(claim).byNode[node] {
		at := slices.IndexFunc(list, func(volume *Volume) bool {
			*r.steps++
			return cmp.Or(assumed[volume], claim) == claim && !slices.Contains(chosen, volume)
		})
		switch {
		case at < 0:
		case best == nil || compareSizes(list[at], best) < 0:
			best, certain = list[at], true
		case compareSizes(list[at], best) == 0:
			best, certain = slices.MinFunc([]*Volume{best, list[at]}, smallerVolume), false
		}
	}
	return best, certain
}

// inMatchingOrder sorts a pod's claims as the scheduler does.
func inMatchingOrder(claims []*Claim) {
	slices.SortStableFunc(claims, func(a, b *Claim) int {
		return a.unbound.Spec.Resources.Requests.Storage().Cmp(*b.unbound.Spec.Resources.Requests.Storage())
	})
}

// Assume notes the existing volumes that a pod on this node will take.
func (r *Resolver) Assume(assumed Assumed, namespace string, names []string, node int) {
	var claims []*Claim
	for _, name := range names {
		claim := r.catalog.Claims[types.NamespacedName{Namespace: namespace, Name: name}]
		if r.problemOf(claim) == "" && claim.unbound != nil {
			claims = append(claims, claim)
		}
	}
	inMatchingOrder(claims)
	for _, claim := range claims {
		if volume, _ := r.choose(claim, node, assumed, nil); volume != nil {
			assumed[volume] = claim
		}
	}
}

func (r *Resolver) unboundAccess(claims []*Claim, assume func() Assumed) []Access {
	inMatchingOrder(claims)
	var all []Access
	var assumed Assumed
	chosen := map[int][]*Volume{}
	for _, claim := range claims {
		access := r.provisionedAccess(claim)
		if existing := r.offersFor(claim); len(existing.byNode) > 0 || existing.only {
			if assumed == nil {
				assumed = assume()
			}
			access.Domains = r.preferExisting(claim, access.Domains, assumed, chosen)
		}
		all = append(all, access)
	}
	return all
}

// provisionedAccess is the access to a volume that is yet to be provisioned. A
// new volume is taken to be accessible within one of the class's allowed
// topologies, or from a single node if the claim asks for no more.
func (r *Resolver) provisionedAccess(claim *Claim) Access {
	class := r.classOf(claim)
	access := Access{
		Claim: claim.NamespacedName, SinglePod: claim.singlePod,
		Exclusion: fmt.Sprintf("with no volume for claim %q", claim.Name),
		Sharing:   fmt.Sprintf("unbound volume claim %q (all its pods where one volume is accessible)", claim.Name),
	}
	key := domainsKey{class.allowed, byLabels}
	if !allowsManyNodes(claim.unbound.Spec.AccessModes) {
		key.grouping = byNode
		access.Sharing = fmt.Sprintf("ReadWriteOnce on volume claim %q (all its pods on one node)", claim.Name)
	}
	if !class.provisions {
		key.topology = nowhere
	} else if claim.selectedNode == "" {
		access.Exclusion = fmt.Sprintf("outside the allowedTopologies of volume claim %q", claim.Name)
	}
	if access.Domains = r.domainsOf(key); claim.selectedNode != "" {
		access.Domains = r.onlyBeside(claim.selectedNode, access.Domains)
	}
	return access
}

var nowhere = &topology{affinity: &corev1.NodeSelector{}}

// onlyBeside keeps only the domain of the named node.
func (r *Resolver) onlyBeside(name string, domains []int32) []int32 {
	kept := int32(Inaccessible)
	if at := slices.IndexFunc(r.nodes, func(node *corev1.Node) bool { return node.Name == name }); at >= 0 {
		kept = domains[at]
	}
	domains = slices.Clone(domains)
	for node := range domains {
		if domains[node] != kept {
			domains[node] = Inaccessible
		}
	}
	return domains
}

// preferExisting returns the domains once existing volumes come before new ones.
// It adds each node's volume to chosen, since no other claim of the pod can have it.
func (r *Resolver) preferExisting(
	claim *Claim, provisioned []int32, assumed Assumed, chosen map[int][]*Volume,
) []int32 {
	domains, first := slices.Clone(provisioned), map[*Volume]int32{}
	for node := range domains {
		*r.steps += stepsPerMatch
		volume, certain := r.choose(claim, node, assumed, chosen[node])
		if volume == nil {
			if r.offersFor(claim).only {
				domains[node] = Inaccessible
			}
			continue
		}
		chosen[node] = append(chosen[node], volume)
		// These numbers are above those of the provisioned domains.
		domains[node] = int32(len(domains) + node)
		if certain && !r.catalog.attachesToOneNode(volume) {
			first[volume] = cmp.Or(first[volume], domains[node])
			domains[node] = first[volume]
		}
	}
	return domains
}
