package check

import (
	"fmt"
	"slices"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
	"splittable.dev/splittable/pkg/capacity"
)

// Checker judges the shards of one task as they are placed one by one. Its state
// must not change while it is in use.
type Checker struct {
	cluster     *Cluster
	state       *State
	template    *constraints.Template
	eligibility capacity.Eligibility
	first       constraints.Shard

	claims []volumes.Access
	// repellers and planned are the other pods' terms that may select one of the shards.
	repellers, planned []ownedTerm
	// common is what closes nodes to every shard.
	common exclusions
	// byIndex is true if some term tells the shards apart. Otherwise all are judged as shard 0.
	byIndex bool
	shards  map[int32]*shard
	groups  []*group
	skews   []*skew

	placed []placement
	onNode map[int]int
	// inDomain lists the placed shards by the domains of their anti-affinity terms.
	inDomain map[termDomain][]*shard
	broken   map[rule]bool
}

// shard is what the checker knows of the shard with one index.
type shard struct {
	constraints.Shard
	exclusions exclusions
	excluded   NodeSet
	// antiTopologies has the topology of each anti-affinity term.
	antiTopologies []*topology
	// group is nil without affinity. mayBeFirst is true if the shard counts on being the first of it.
	group      *group
	mayBeFirst bool
	skews      []*skew
	// memberOf and countedIn are those of the checker's groups and skews that select the shard.
	memberOf  []*group
	countedIn []*skew
}

type placement struct {
	*shard
	node int
}

type termDomain struct {
	term   int
	domain int32
}

// Checker returns a checker with no shard placed. The error says why no shard can run anywhere.
func (s *State) Checker(template *constraints.Template, eligibility capacity.Eligibility) (*Checker, error) {
	c := &Checker{
		cluster: s.cluster, state: s, template: template, eligibility: eligibility, first: template.Shard(0),
		shards: map[int32]*shard{}, onNode: map[int]int{}, inDomain: map[termDomain][]*shard{}, broken: map[rule]bool{},
	}
	var err error
	if c.claims, err = s.cluster.volumes.Resolve(c.first.Namespace, c.first.Claims, s.assumedVolumes); err != nil {
		return nil, err
	}
	c.repellers, c.planned = s.repellersOf(&c.first.Traits), s.plannedAbout(&c.first.Traits)
	c.byIndex = template.ByIndex || othersReadShardIndex(c.repellers, c.planned)
	c.excludeForAll()
	return c, nil
}

func othersReadShardIndex(repellers, planned []ownedTerm) bool {
	if slices.ContainsFunc(repellers, ownedTerm.ReadsShardIndex) {
		return true
	}
	return slices.ContainsFunc(planned, func(term ownedTerm) bool {
		return slices.ContainsFunc(term.owners, func(owner occupant) bool {
			return slices.ContainsFunc(owner.Affinity, (*constraints.Term).ReadsShardIndex)
		})
	})
}

// Ignores reports whether no constraint bears on the task's shards.
func (s *State) Ignores(template *constraints.Template) bool {
	if !template.Unconstrained() {
		return false
	}
	first := template.Shard(0)
	return len(s.repellersOf(&first.Traits))+len(s.plannedAbout(&first.Traits)) == 0
}

func (c *Checker) shard(index int32) *shard {
	if !c.byIndex {
		index = 0
	}
	if s := c.shards[index]; s != nil {
		return s
	}
	s := &shard{Shard: c.template.Shard(index)}
	c.excludeByAntiAffinity(s)
	c.excludeByPlannedAffinity(s)
	for _, exclusion := range slices.Concat(c.common, s.exclusions) {
		s.excluded.addAll(exclusion.Nodes)
	}
	for _, term := range s.AntiAffinity {
		s.antiTopologies = append(s.antiTopologies, c.cluster.topology(term.TopologyKey))
	}
	if len(s.Affinity) > 0 {
		s.group = c.groupOf(s.Affinity)
		s.mayBeFirst = s.group.bound == 0 && c.cluster.allSelect(s.Affinity, &s.Traits)
	}
	for _, spread := range s.Spread {
		s.skews = append(s.skews, c.skewOf(spread))
	}
	for _, g := range c.groups {
		c.join(s, g)
	}
	for _, k := range c.skews {
		c.countIn(s, k)
	}
	c.shards[index] = s
	return s
}

func (c *Checker) join(s *shard, g *group) {
	if c.cluster.allSelect(g.terms, &s.Traits) {
		s.memberOf = append(s.memberOf, g)
	}
}

func (c *Checker) countIn(s *shard, k *skew) {
	if !k.countsNothing() && c.cluster.selects(k.Term, &s.Traits) {
		s.countedIn = append(s.countedIn, k)
	}
}

// groupOf returns the group of these terms. A new one takes in the shards that are placed already.
func (c *Checker) groupOf(terms []*constraints.Term) *group {
	if at := slices.IndexFunc(c.groups, func(g *group) bool { return slices.Equal(g.terms, terms) }); at >= 0 {
		return c.groups[at]
	}
	g := c.state.newGroup(terms)
	c.groups = append(c.groups, g)
	for _, s := range c.shards {
		c.join(s, g)
	}
	for _, placed := range c.placed {
		if slices.Contains(placed.memberOf, g) {
			g.count(placed.node, constraints.Reserved, 1)
		}
	}
	return g
}

// skewOf is like groupOf.
func (c *Checker) skewOf(spread constraints.Spread) *skew {
	if at := slices.IndexFunc(c.skews, func(k *skew) bool { return k.Spread == spread }); at >= 0 {
		return c.skews[at]
	}
	k := c.newSkew(spread)
	c.skews = append(c.skews, k)
	for _, s := range c.shards {
		c.countIn(s, k)
	}
	for _, placed := range c.placed {
		if slices.Contains(placed.countedIn, k) {
			k.add(placed.node)
		}
	}
	return k
}

// Allows reports whether the shard may go to the node, beside those placed so far. It leaves out the skew.
func (c *Checker) Allows(index int32, node int) bool {
	if c.cluster.Steps > c.cluster.Limit {
		c.broken[rule{workLimit: true}] = true
		return false
	}
	s := c.shard(index)
	c.cluster.Steps += 1 + len(c.claims) + len(s.Affinity)
	broken, isBroken := c.firstBroken(s, node)
	if isBroken {
		c.broken[broken] = true
	}
	return !isBroken
}

func (c *Checker) firstBroken(s *shard, node int) (rule, bool) {
	switch {
	case s.excluded.Has(node):
		return rule{excluded: s}, true
	case len(s.Ports) > 0 && c.onNode[node] > 0:
		return rule{port: true}, true
	case s.group != nil && !s.group.accepts(node, s.mayBeFirst), c.byIndex && c.precedesFirst(s, node):
		return rule{affinity: true}, true
	}
	for i := 0; i < len(c.claims) && len(c.placed) > 0; i++ {
		if claim := &c.claims[i]; claim.SinglePod || claim.Domains[node] != claim.Domains[c.placed[0].node] {
			return rule{claim: claim}, true
		}
	}
	for i, t := range s.antiTopologies {
		for _, other := range c.inDomain[termDomain{i, t.domainOf[node]}] {
			if c.cluster.selects(s.AntiAffinity[i], &other.Traits) || c.cluster.selects(other.AntiAffinity[i], &s.Traits) {
				return rule{antiAffinity: s.AntiAffinity[i].TopologyKey}, true
			}
			if !c.byIndex {
				break // The others are alike.
			}
		}
	}
	return rule{}, false
}

// precedesFirst reports whether the shard, bound on this node, would keep a placed one
// from being the first of its group.
func (c *Checker) precedesFirst(s *shard, node int) bool {
	if len(s.memberOf) == 0 {
		return false
	}
	c.cluster.Steps += len(c.placed)
	return slices.ContainsFunc(c.placed, func(placed placement) bool {
		return placed.mayBeFirst && !placed.group.together(node, placed.node) && slices.Contains(s.memberOf, placed.group)
	})
}

// Place puts the shard on the node.
func (c *Checker) Place(index int32, node int) {
	s := c.shard(index)
	c.cluster.Steps += stepsPerPod * (1 + len(s.antiTopologies) + len(s.memberOf) + len(s.countedIn))
	c.placed = append(c.placed, placement{s, node})
	c.onNode[node]++
	for i, t := range s.antiTopologies {
		if key := (termDomain{i, t.domainOf[node]}); key.domain != noDomain {
			c.inDomain[key] = append(c.inDomain[key], s)
		}
	}
	for _, g := range s.memberOf {
		g.count(node, constraints.Reserved, 1)
	}
	for _, k := range s.countedIn {
		k.add(node)
	}
}

// Undo removes the shard that was placed last.
func (c *Checker) Undo() {
	last := c.placed[len(c.placed)-1]
	c.placed = c.placed[:len(c.placed)-1]
	c.onNode[last.node]--
	for i, t := range last.antiTopologies {
		if key := (termDomain{i, t.domainOf[last.node]}); key.domain != noDomain {
			c.inDomain[key] = c.inDomain[key][:len(c.inDomain[key])-1]
		}
	}
	for _, g := range last.memberOf {
		g.count(last.node, constraints.Reserved, -1)
	}
	for _, k := range last.countedIn {
		k.remove(last.node)
	}
}

// Accepts reports whether shards with these indexes may go to these nodes. It leaves no shard placed.
func (c *Checker) Accepts(indexes []int32, nodes []int) bool {
	defer func() {
		for len(c.placed) > 0 {
			c.Undo()
		}
	}()
	for i, index := range indexes {
		if !c.Allows(index, nodes[i]) {
			return false
		}
		c.Place(index, nodes[i])
	}
	return c.Balanced()
}

// rule is a rule that refused a shard. One field is set.
type rule struct {
	port, affinity, workLimit bool
	antiAffinity              string
	claim                     *volumes.Access
	skew                      *skew
	excluded                  *shard
}

// Broken names the rules that have refused a shard so far, in words that can follow "satisfies".
func (c *Checker) Broken() []string {
	var names []string
	for broken := range c.broken {
		switch {
		case broken.port:
			names = append(names, fmt.Sprintf("host port %s (one shard per node)", c.first.Ports[0]))
		case broken.workLimit:
			names = append(names, "its constraints in the time that one task may take")
		case broken.affinity:
			names = append(names, "the pod affinity")
		case broken.antiAffinity != "":
			names = append(names, fmt.Sprintf("the pod anti-affinity between its shards (over %s)", broken.antiAffinity))
		case broken.claim != nil && broken.claim.SinglePod:
			names = append(names, fmt.Sprintf("ReadWriteOncePod on volume claim %q (one shard)", broken.claim.Claim.Name))
		case broken.claim != nil:
			names = append(names, broken.claim.Sharing)
		case broken.skew != nil:
			names = append(names, broken.skew.describe())
		case len(broken.excluded.exclusions) > 0:
			names = append(names, "the pod affinity and anti-affinity between its shards and other pods")
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
