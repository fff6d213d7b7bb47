package check

import (
	"encoding/binary"
	"fmt"
	"slices"

	"splittable.dev/splittable/internal/constraints"
)

// What follows are consequences of the constraints, which narrow a search.

// Exclusions returns nodes that no shard may use. More pods in the state would
// not open any of them, except those that the task's own affinity closes. These
// are included only with withAffinity. No shard may be placed.
func (c *Checker) Exclusions(withAffinity bool) []Exclusion {
	all := slices.Clone(c.common)
	if c.byIndex {
		return all
	}
	s := c.shard(0)
	all = append(all, s.exclusions...)
	if withAffinity && s.group != nil && (!s.mayBeFirst || s.group.size > 0) {
		all.add(causeAffinity, c.cluster.nodesWhere(func(node int) bool { return !s.group.accepts(node, s.mayBeFirst) }))
	}
	return all
}

// ByIndex reports whether the order of the shards matters.
func (c *Checker) ByIndex() bool { return c.byIndex }

// Key is equal for templates whose checkers give the same answers in this state.
func (s *State) Key(template *constraints.Template) string {
	first, key := template.Shard(0), []byte(template.Key())
	repellers, planned := s.repellersOf(&first.Traits), s.plannedAbout(&first.Traits)
	for _, term := range slices.Concat(repellers, planned) {
		key = fmt.Appendf(key, " %p", term.Term)
	}
	if template.ByIndex || othersReadShardIndex(repellers, planned) {
		key = fmt.Appendf(key, " %p", template)
	}
	return string(key)
}

// Partition divides the nodes so that all shards must be in one part. The parts keep the nodes' order.
func (c *Checker) Partition(nodes []int) [][]int {
	var domains [][]int32
	for _, claim := range c.claims {
		if claim.Sharing != "" {
			domains = append(domains, claim.Domains)
		}
	}
	if s := c.shard(0); !c.byIndex && s.mayBeFirst {
		for _, d := range s.group.domains {
			domains = append(domains, d.domainOf)
		}
	}
	if len(domains) == 0 {
		return [][]int{nodes}
	}
	var parts [][]int
	var key []byte
	positions := map[string]int{}
	for _, node := range nodes {
		key = key[:0]
		for _, domainOf := range domains {
			key = binary.AppendVarint(key, int64(domainOf[node]))
		}
		at, seen := positions[string(key)]
		if !seen {
			at, parts = len(parts), append(parts, nil)
			positions[string(key)] = at
		}
		parts[at] = append(parts[at], node)
	}
	c.cluster.Steps += stepsPerPod * len(nodes)
	// A search within one part never meets the rule that made the parts.
	if len(parts) > 1 {
		c.Place(0, parts[0][0])
		c.Allows(0, parts[1][0])
		c.Undo()
	}
	return parts
}

// Locks names things that each of the task's shards takes for itself on its node.
// No two pods with the same lock share a node, even if they belong to different tasks.
func (c *Checker) Locks() []string {
	var locks []string
	for _, port := range c.first.Ports {
		locks = append(locks, port.String())
	}
	for _, term := range c.first.AntiAffinity {
		if c.repelsSiblings(term) && c.cluster.topology(term.TopologyKey).complete {
			locks = append(locks, fmt.Sprintf("%p", term))
		}
	}
	slices.Sort(locks)
	return slices.Compact(locks)
}

func (c *Checker) repelsSiblings(term *constraints.Term) bool {
	return !term.ReadsShardIndex() && c.cluster.selects(term, &c.first.Traits)
}
