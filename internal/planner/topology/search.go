package topology

import (
	"cmp"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/placement"
)

// NotRequired is the required level of a task that may span any domains.
const NotRequired = -1

// Demand is what one task asks of the domains.
type Demand struct {
	// Item is all that is to be placed. Eligible stands in for its own list of nodes.
	Item     placement.Item
	Eligible *nodeindex.Set
	// OnePerNode is true if no node may take two pieces.
	OnePerNode bool
	// Required is the level at which the task must be in one domain.
	Required int
	// Peers lists the nodes of the task's other shards. Their domains add nothing to its span.
	Peers []int
	// Free returns a bin's amount of the resource by which domains are tighter or larger.
	Free func(placement.Bin) int64
}

// Search chooses domains for one demand in some free capacity. It goes by how
// much of the item each node holds, so the caller must still cut the item over
// the chosen nodes, and that may fail.
type Search struct {
	Demand
	// Steps counts the work done, beyond one visit to every node. Past StepLimit,
	// the search takes the largest domains without comparing others.
	Steps, StepLimit int
	// HitMaxCount is set if the item's MaxCount ruled out a choice, after which Best may not be exact.
	HitMaxCount bool

	tree *Tree
	// onNode is how much of the item each node holds.
	onNode []int64
	// domains has an entry for each domain of each level.
	domains [][]domainState
	picks   []pick
	// scratch is reused by offersIn.
	scratch []int64
}

type domainState struct {
	// holds is how much of the item the domain's nodes hold, and free is their free amount.
	holds, free int64
	hasPeers    bool
}

// NewSearch visits every eligible node.
func NewSearch(tree *Tree, bins []placement.Bin, demand Demand) *Search {
	s := &Search{Demand: demand, tree: tree, onNode: demand.Item.Capacities(bins)}
	for _, domains := range tree.domains {
		s.domains = append(s.domains, make([]domainState, len(domains)))
	}
	leaves, leafOf := s.domains[tree.leafLevel()], tree.domainOf[tree.leafLevel()]
	for node, holds := range s.onNode {
		if holds == 0 || !demand.Eligible.Has(node) {
			s.onNode[node] = 0
			continue
		}
		if demand.OnePerNode && demand.Item.MaxPiece > 0 {
			holds = min(holds, demand.Item.MaxPiece)
			s.onNode[node] = holds
		}
		leaf := &leaves[leafOf[node]]
		leaf.holds, leaf.free = leaf.holds+holds, arith.Add(leaf.free, demand.Free(bins[node]))
	}
	for _, node := range demand.Peers {
		leaves[leafOf[node]].hasPeers = true
	}
	for level := tree.leafLevel(); level > 0; level-- {
		for id, child := range s.domains[level] {
			parent := &s.domains[level-1][tree.domains[level][id].parent]
			parent.holds, parent.free = parent.holds+child.holds, arith.Add(parent.free, child.free)
			parent.hasPeers = parent.hasPeers || child.hasPeers
		}
	}
	return s
}

// MayFit reports whether the nodes hold enough of the item: together, or in one domain of a required level.
func (s *Search) MayFit() bool {
	var holds int64
	for _, state := range s.domains[max(0, s.Required)] {
		if s.Required != NotRequired && len(s.Peers) == 0 {
			holds = 0
		}
		if holds += state.holds; holds >= s.Item.Size {
			return true
		}
	}
	return false
}

// Choice is the nodes of some domains.
type Choice struct {
	Nodes *nodeindex.Set
	// Span is at least what a cut adds to the task's span if it uses all those domains.
	Span Span
}

// Best returns the domains that hold the item with the best span, and among those
// the tightest. It is exact unless a domain has many children, the steps
// run out, or [Search.HitMaxCount].
func (s *Search) Best() (Choice, bool) {
	var best option
	found := false
	for level := s.tree.leafLevel(); level >= max(0, s.Required) && len(s.Peers) == 0 && !found; level-- {
		best, found = s.bestSingle(level)
	}
	if !found && (s.Required == NotRequired || len(s.Peers) > 0) {
		if options := s.optionsAmong(0, interval{0, int32(len(s.domains[0]))}, s.Item.Size); len(options) > 0 {
			best, found = options[0], true
		}
	}
	if !found {
		return Choice{}, false
	}
	leaves := s.leavesOf(best.pick, nil)
	if len(leaves) > 1 || len(s.Peers) > 0 {
		s.tightenLast(leaves, best.span.Shards())
	}
	return Choice{s.tree.setOf(s.tree.leafLevel(), leaves, s.Eligible), best.span}, true
}

// Largest returns the domain of a level that holds the most of the item, and how much.
// The set is empty if no domain holds any.
func (s *Search) Largest(level int) (nodes *nodeindex.Set, holds int64) {
	ids := s.largestFirst(level)
	if len(ids) > 0 {
		ids, holds = ids[:1], s.domains[level][ids[0]].holds
	}
	return s.tree.setOf(level, ids, s.Eligible), holds
}

// HoldsAll reports whether the node's domain at this level holds the whole item.
func (s *Search) HoldsAll(level, node int) bool {
	return s.domains[level][s.tree.domainOf[level][node]].holds >= s.Item.Size
}

// FewestDomains is a lower bound on the domains that the item adds to its peers' at this level.
func (s *Search) FewestDomains(level int) int {
	missing, count := s.Item.Size, 0
	for _, state := range s.domains[level] {
		if state.hasPeers {
			missing -= state.holds
		}
	}
	for _, id := range s.largestFirst(level) {
		if state := &s.domains[level][id]; missing > 0 && !state.hasPeers {
			missing, count = missing-state.holds, count+1
		}
	}
	return count
}

// largestFirst lists the domains of a level that hold any of the item.
func (s *Search) largestFirst(level int) []int32 {
	return s.largestFirstAmong(level, interval{0, int32(len(s.domains[level]))})
}

func (s *Search) largestFirstAmong(level int, among interval) []int32 {
	states := s.domains[level]
	ids := make([]int32, 0, among.end-among.first)
	for id := among.first; id < among.end; id++ {
		if states[id].holds > 0 {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b int32) int {
		if states[a].holds != states[b].holds {
			return cmp.Compare(states[b].holds, states[a].holds)
		}
		return cmp.Compare(a, b)
	})
	return ids
}

// offersIn returns the largest pieces that the leaves' nodes hold, in descending
// order. The list is valid until the next call.
func (s *Search) offersIn(leaves ...int32) []int64 {
	offers := s.unorderedOffersIn(leaves...)
	slices.Sort(offers)
	slices.Reverse(offers)
	s.Steps += len(offers) / 4
	return offers
}

func (s *Search) unorderedOffersIn(leaves ...int32) []int64 {
	offers, largest := s.scratch[:0], cmp.Or(s.Item.MaxPiece, s.Item.Size)
	var ofLargest int64
	for _, leaf := range leaves {
		for _, node := range s.tree.nodesIn(s.tree.leafLevel(), leaf) {
			for left := s.onNode[node]; left > 0 && ofLargest < s.Item.Size; left -= largest {
				if offers = append(offers, min(left, largest)); left >= largest {
					ofLargest += largest
				}
			}
		}
	}
	s.scratch = offers
	return offers
}

// tightenLast replaces the smallest of the leaves with the tightest one that
// completes the item in as many pieces, without adding a wider domain.
func (s *Search) tightenLast(leaves []int32, pieces int) {
	const maxTries = 64
	level := s.tree.leafLevel()
	states, domains := s.domains[level], s.tree.domains[level]
	slices.SortStableFunc(leaves, func(a, b int32) int { return cmp.Compare(states[a].holds, states[b].holds) })
	if states[leaves[0]].hasPeers {
		return
	}
	chosen, parents := make([]bool, len(states)), make([]bool, len(states))
	for _, leaf := range leaves {
		chosen[leaf], parents[domains[leaf].parent] = true, true
	}
	// inOthers[n] is what n pieces in the other leaves hold.
	inOthers := []int64{0}
	for n, offer := range s.offersIn(leaves[1:]...) {
		inOthers = append(inOthers, inOthers[n]+offer)
	}
	missing := s.Item.Size - inOthers[min(pieces-1, len(inOthers)-1)]
	var tighter []int32
	for id, state := range states {
		if !chosen[id] && parents[domains[id].parent] && state.holds >= missing && state.free < states[leaves[0]].free {
			tighter = append(tighter, int32(id))
		}
	}
	slices.SortStableFunc(tighter, func(a, b int32) int { return cmp.Compare(states[a].free, states[b].free) })
	for _, leaf := range tighter[:min(len(tighter), maxTries)] {
		var own int64
		for n, offer := range s.offersIn(leaf) {
			if own += offer; n < pieces && own+inOthers[min(pieces-n-1, len(inOthers)-1)] >= s.Item.Size {
				leaves[0] = leaf
				return
			}
		}
	}
}
