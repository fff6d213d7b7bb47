package check

import (
	"fmt"
	"iter"
	"slices"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
)

// Exclusion is the nodes that one rule closes to a shard.
type Exclusion struct {
	// Cause can follow "3 nodes". It names nothing outside the task's own template.
	Cause string
	Nodes NodeSet
}

// KeptCause is the cause where only a starving task's future shard is in the way.
const KeptCause = "kept for a task that is ahead in the queue"

const (
	causeAffinity        = "not matching the pod affinity"
	causeAntiAffinity    = "not matching the pod anti-affinity"
	causeOthersAnti      = "ruled out by the anti-affinity of another pod"
	causePlannedAffinity = "outside the pod affinity of a task that is starting"
)

type exclusions []Exclusion

func (e *exclusions) add(cause string, nodes NodeSet) {
	if len(nodes) == 0 {
		return
	}
	at := slices.IndexFunc(*e, func(one Exclusion) bool { return one.Cause == cause })
	if at < 0 {
		at, *e = len(*e), append(*e, Exclusion{Cause: cause})
	}
	(*e)[at].Nodes.addAll(nodes)
}

// addBecauseOf excludes the nodes that closedBy returns for the pods.
func (e *exclusions) addBecauseOf(pods iter.Seq[*occupant], cause string, closedBy func(iter.Seq[*occupant]) NodeSet) {
	var kept []*occupant
	e.add(cause, closedBy(func(yield func(*occupant) bool) {
		for pod := range pods {
			if pod.presence == constraints.Kept {
				kept = append(kept, pod)
			} else if !yield(pod) {
				return
			}
		}
	}))
	if len(kept) > 0 {
		e.add(KeptCause, closedBy(slices.Values(kept)))
	}
}

// excludeForAll finds what closes nodes to every shard, whatever its index.
func (c *Checker) excludeForAll() {
	for _, port := range c.first.Ports {
		c.common.addBecauseOf(c.state.usersOfPort(port.Number), fmt.Sprintf("with host port %s in use", port),
			func(users iter.Seq[*occupant]) (nodes NodeSet) {
				for user := range users {
					if slices.ContainsFunc(user.Ports, port.Conflicts) {
						nodes.add(int(user.node))
					}
				}
				return nodes
			})
	}
	for _, access := range c.claims {
		c.excludeInaccessible(access)
		c.excludeApartFromUsers(access)
	}
	for _, class := range c.template.EphemeralClasses {
		if access, limited := c.cluster.volumes.Ephemeral(class); limited {
			c.excludeInaccessible(access)
		}
	}
	for _, spread := range c.first.Spread {
		c.excludeUnlabelled(spread.TopologyKey, "topology spread")
	}
	for _, term := range c.first.Affinity {
		c.excludeUnlabelled(term.TopologyKey, "pod affinity")
	}
}

func (c *Checker) excludeUnlabelled(key, rule string) {
	if t := c.cluster.topology(key); !t.complete {
		c.common.add(fmt.Sprintf("without the label %s that the %s needs", key, rule),
			c.cluster.nodesWhere(func(node int) bool { return t.domainOf[node] == noDomain }))
	}
}

func (c *Checker) excludeInaccessible(access volumes.Access) {
	c.common.add(access.Exclusion,
		c.cluster.nodesWhere(func(node int) bool { return access.Domains[node] == volumes.Inaccessible }))
}

func (c *Checker) excludeApartFromUsers(access volumes.Access) {
	cause := fmt.Sprintf("apart from the other pods that use volume claim %q", access.Claim.Name)
	if access.SinglePod {
		cause = fmt.Sprintf("unable to mount ReadWriteOncePod volume claim %q while another pod uses it", access.Claim.Name)
	} else if access.Sharing == "" {
		return
	}
	c.common.addBecauseOf(c.state.usersOfClaim(access.Claim), cause, func(users iter.Seq[*occupant]) NodeSet {
		used, open := false, int32(volumes.Inaccessible)
		for user := range users {
			if domain := access.Domains[user.node]; !used && !access.SinglePod {
				open = domain
			} else if domain != open {
				open = volumes.Inaccessible
			}
			used = true
		}
		if !used {
			return nil
		}
		return c.cluster.nodesWhere(func(node int) bool { return access.Domains[node] != open })
	})
}

// assumedVolumes is the existing volumes that the reserved shards will take.
func (s *State) assumedVolumes() volumes.Assumed {
	assumed := volumes.Assumed{}
	for user := range s.usersOfClaim(anyReservedClaim) {
		s.cluster.Steps += stepsPerPod
		s.cluster.volumes.Assume(assumed, user.Namespace, user.Claims, int(user.node))
	}
	return assumed
}

// excludeByAntiAffinity applies the shard's terms to the other pods, and theirs to the shard.
func (c *Checker) excludeByAntiAffinity(s *shard) {
	add := func(term *constraints.Term, pods iter.Seq[*occupant], cause string) {
		s.exclusions.addBecauseOf(pods, cause, func(pods iter.Seq[*occupant]) NodeSet {
			return c.cluster.domainsOf(c.cluster.topology(term.TopologyKey), pods)
		})
	}
	for _, term := range s.AntiAffinity {
		add(term, c.state.selectedBy(term), causeAntiAffinity)
	}
	for _, term := range c.repellers {
		if c.cluster.selects(term.Term, &s.Traits) {
			add(term.Term, pointersTo(term.owners), causeOthersAnti)
		}
	}
}

func pointersTo(pods []occupant) iter.Seq[*occupant] {
	return func(yield func(*occupant) bool) {
		for i := range pods {
			if !yield(&pods[i]) {
				return
			}
		}
	}
}
