package check

import (
	"slices"

	"splittable.dev/splittable/internal/constraints"
)

// The scheduler accepts a pod with affinity in two cases. Either each term's
// domain has a pod that all the terms select. Or no such pod is bound anywhere,
// and the terms select the pod itself: it is the first of its group.
//
// A shard that counts on the second case is refused if another pod of the group
// is bound first, somewhere else. So all of the group's expected pods must be in
// that shard's domains.

// group counts the pods that all of a shard's affinity terms select.
type group struct {
	terms []*constraints.Term
	// domains has an entry for each term.
	domains []groupDomains
	// size counts the pods on nodes with any of the terms' labels, and bound those of them that are bound to stay.
	size, bound int
}

type groupDomains struct {
	*topology
	// members counts the pods in each domain. reliable counts the bound and reserved ones among them.
	members, reliable map[int32]int
}

func (s *State) newGroup(terms []*constraints.Term) *group {
	g := &group{terms: terms}
	for _, term := range terms {
		g.domains = append(g.domains, groupDomains{s.cluster.topology(term.TopologyKey), map[int32]int{}, map[int32]int{}})
	}
	for pod := range s.selectedBy(terms[0]) {
		if pod.presence != constraints.Kept && s.cluster.allSelect(terms[1:], pod.Traits) {
			s.cluster.Steps += stepsPerPod * len(terms)
			g.count(int(pod.node), pod.presence, 1)
		}
	}
	return g
}

func (g *group) count(node int, presence constraints.Presence, change int) {
	counted := false
	for _, d := range g.domains {
		if domain := d.domainOf[node]; domain != noDomain {
			counted = true
			if d.members[domain] += change; presence == constraints.Bound || presence == constraints.Reserved {
				d.reliable[domain] += change
			}
		}
	}
	if counted {
		if g.size += change; presence == constraints.Bound {
			g.bound += change
		}
	}
}

// accepts reports whether a shard with the group's terms may go to the node.
func (g *group) accepts(node int, mayBeFirst bool) bool {
	for _, d := range g.domains {
		domain := d.domainOf[node]
		if domain == noDomain || mayBeFirst && d.members[domain] != g.size || !mayBeFirst && d.reliable[domain] == 0 {
			return false
		}
	}
	return true
}

// together reports whether two nodes are in the same domain of every term.
func (g *group) together(a, b int) bool {
	return !slices.ContainsFunc(g.domains, func(d groupDomains) bool { return d.domainOf[a] != d.domainOf[b] })
}

// excludeByPlannedAffinity keeps a shard from taking the place of a reserved one as the first of a group.
func (c *Checker) excludeByPlannedAffinity(s *shard) {
	type place struct {
		group *group
		node  int32
	}
	seen := map[place]bool{}
	for _, term := range c.planned {
		for _, owner := range term.owners {
			if !c.cluster.allSelect(owner.Affinity, &s.Traits) || !c.cluster.allSelect(owner.Affinity, owner.Traits) {
				continue
			}
			g := c.groupOf(owner.Affinity)
			if g.bound > 0 {
				continue
			}
			first := owner.node
			if len(g.domains) == 1 && g.domains[0].domainOf[first] != noDomain {
				first = g.domains[0].nodesIn[g.domains[0].domainOf[first]][0]
			}
			if !seen[place{g, first}] {
				seen[place{g, first}] = true
				s.exclusions.add(causePlannedAffinity,
					c.cluster.nodesWhere(func(node int) bool { return !g.together(node, int(first)) }))
			}
		}
	}
}

// Attracts reports whether the pods added to s itself may satisfy the affinity of the task's first shard.
func (s *State) Attracts(template *constraints.Template) bool {
	terms := template.Shard(0).Affinity
	return len(terms) > 0 && len(s.ownSelectedBy(terms[0])) > 0
}

// AffinityMet returns a test of whether the scheduler would accept a pod's affinity
// now. The state must have no reserved shards.
func (s *State) AffinityMet() func(pod *constraints.Traits, node int) bool {
	var g *group
	return func(pod *constraints.Traits, node int) bool {
		if len(pod.Affinity) == 0 {
			return true
		}
		if g == nil || !slices.Equal(g.terms, pod.Affinity) {
			g = s.newGroup(pod.Affinity)
		}
		return g.accepts(node, g.bound == 0 && s.cluster.allSelect(pod.Affinity, pod))
	}
}
