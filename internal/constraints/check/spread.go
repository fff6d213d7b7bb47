package check

import (
	"fmt"
	"slices"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/pkg/capacity"
)

// spreadKey is equal for constraints under which the same nodes count.
type spreadKey struct {
	eligibility, topologyKey, allTopologyKeys string
	honorAffinity, honorTaints                bool
}

// spreadDomains is a topology without the nodes that a constraint leaves out.
type spreadDomains struct {
	domainOf []int32
	count    int
}

func (c *Cluster) spreadDomainsOf(
	spread constraints.Spread, all []constraints.Spread, eligibility capacity.Eligibility,
) *spreadDomains {
	key := spreadKey{eligibility.Key(), spread.TopologyKey, "", spread.HonorAffinity, spread.HonorTaints}
	var required []*topology
	for _, one := range all {
		key.allTopologyKeys += one.TopologyKey + ","
		required = append(required, c.topology(one.TopologyKey))
	}
	if cached := c.spreadDomains[key]; cached != nil {
		return cached
	}
	t := c.topology(spread.TopologyKey)
	domains, seen := &spreadDomains{domainOf: slices.Clone(t.domainOf)}, make([]bool, len(t.nodesIn))
	for i, node := range c.nodes {
		if slices.ContainsFunc(required, func(t *topology) bool { return t.domainOf[i] == noDomain }) ||
			spread.HonorAffinity && !eligibility.MatchesNodeAffinity(node) ||
			spread.HonorTaints && !eligibility.ToleratesTaints(node) {
			domains.domainOf[i] = noDomain
		} else if !seen[t.domainOf[i]] {
			seen[t.domainOf[i]] = true
			domains.count++
		}
	}
	c.Steps += 2 * stepsPerRequirement * len(c.nodes)
	c.spreadDomains[key] = domains
	return domains
}

// skew counts the pods that one spread constraint selects, by domain.
type skew struct {
	constraints.Spread
	*spreadDomains
	pods map[int32]int
	// moreThan[n] is the number of domains with more than n pods, and least is the fewest pods in any domain.
	moreThan []int
	least    int
}

func (c *Checker) newSkew(spread constraints.Spread) *skew {
	k := &skew{
		Spread: spread, spreadDomains: c.cluster.spreadDomainsOf(spread, c.first.Spread, c.eligibility),
		pods: map[int32]int{},
	}
	if k.countsNothing() {
		return k
	}
	for pod := range c.state.selectedBy(spread.Term) {
		if pod.presence != constraints.Terminating && pod.presence != constraints.Kept {
			c.cluster.Steps += stepsPerPod
			k.add(int(pod.node))
		}
	}
	return k
}

// countsNothing follows the scheduler, for which an empty selector counts no pod.
func (k *skew) countsNothing() bool { return len(k.Requirements) == 0 }

func (k *skew) add(node int) {
	domain := k.domainOf[node]
	if domain == noDomain {
		return
	}
	before := k.pods[domain]
	if k.pods[domain]++; before == len(k.moreThan) {
		k.moreThan = append(k.moreThan, 0)
	}
	if k.moreThan[before]++; k.moreThan[before] == k.count {
		k.least = before + 1
	}
}

func (k *skew) remove(node int) {
	if domain := k.domainOf[node]; domain != noDomain {
		k.pods[domain]--
		k.moreThan[k.pods[domain]]--
		k.least = min(k.least, k.pods[domain])
	}
}

// at returns the skew of the node's domain.
func (k *skew) at(node int) int {
	if k.count < k.MinDomains {
		return k.pods[k.domainOf[node]]
	}
	return k.pods[k.domainOf[node]] - k.least
}

func (k *skew) describe() string {
	text := fmt.Sprintf("topology spread over %s (maxSkew %d", k.TopologyKey, k.MaxSkew)
	if k.count < k.MinDomains {
		text += fmt.Sprintf(", and only %d of minDomains %d exist", k.count, k.MinDomains)
	}
	return text + ")"
}

// WithinSkew reports whether the spread constraints would hold for this shard if
// it were placed now. A placement may break this on the way and still end Balanced.
func (c *Checker) WithinSkew(index int32, node int) bool {
	s := c.shard(index)
	for _, k := range s.skews {
		skew := k.at(node)
		if slices.Contains(s.countedIn, k) {
			skew++
		}
		if skew > k.MaxSkew {
			c.broken[rule{skew: k}] = true
			return false
		}
	}
	return true
}

// Lags reports whether one more pod on the node would help to even out a spread constraint.
func (c *Checker) Lags(index int32, node int) bool {
	return slices.ContainsFunc(c.shard(index).countedIn, func(k *skew) bool {
		return k.count >= k.MinDomains && k.at(node) == 0
	})
}

// Balanced reports whether the spread constraints of all placed shards hold.
func (c *Checker) Balanced() bool {
	for _, placed := range c.placed {
		for _, k := range placed.skews {
			if c.cluster.Steps++; k.at(placed.node) > k.MaxSkew {
				c.broken[rule{skew: k}] = true
				return false
			}
		}
	}
	return true
}
