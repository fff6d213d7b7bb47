package topology

import (
	"cmp"
	"iter"
	"slices"
)

// Limits that the search does not know, such as a pod's affinity, may keep the
// item from being cut over the best domains. These are the choices to try then.

const (
	// maxLeavesForAllChoices is the most leaves of which every subset is tried.
	maxLeavesForAllChoices = 8
	// triesPerLevel is how many single domains are tried at a level that is not required.
	triesPerLevel = 8
)

// AllChoices lists every set of leaves that may hold the item, the best span
// first. It reports false if there are too many leaves for that.
func (s *Search) AllChoices() (choices []Choice, listed bool) {
	level := s.tree.leafLevel()
	usable := s.largestFirst(level)
	if len(usable) > maxLeavesForAllChoices {
		return nil, false
	}
	type subset struct {
		Choice
		free int64
	}
	var subsets []subset
	for members := 1; members < 1<<len(usable); members++ {
		var leaves []int32
		var free int64
		for i, leaf := range usable {
			if members>>i&1 == 1 {
				leaves, free = append(leaves, leaf), free+s.domains[level][leaf].free
			}
		}
		if span, possible := s.leastSpanIn(leaves); possible {
			subsets = append(subsets, subset{Choice{s.tree.setOf(level, leaves, s.Eligible), span}, free})
		}
	}
	slices.SortStableFunc(subsets, func(a, b subset) int {
		return cmp.Or(a.Span.Compare(b.Span), cmp.Compare(a.free, b.free))
	})
	for _, one := range subsets {
		choices = append(choices, one.Choice)
	}
	return choices, true
}

func (s *Search) leastSpanIn(leaves []int32) (span Span, possible bool) {
	nodes := slices.Clone(s.Peers)
	for _, leaf := range leaves {
		nodes = append(nodes, int(s.tree.nodesIn(s.tree.leafLevel(), leaf)[0]))
	}
	span = s.Added(nodes)
	span[shards] = 0
	missing := s.Item.Size
	for _, offer := range s.offersIn(leaves...) {
		if missing > 0 {
			missing, span[shards] = missing-offer, span[shards]+1
		}
	}
	withinRequired := s.Required == NotRequired || len(s.Peers) > 0 || span[s.Required] == 1
	return span, missing <= 0 && int(span[shards]) <= s.Item.MaxCount && withinRequired
}

// Added returns what the span of shards on these nodes, which include the peers', has beyond the peers' own.
func (s *Search) Added(nodes []int) Span {
	span := s.tree.SpanOf(nodes)
	for i, count := range s.tree.SpanOf(slices.Clone(s.Peers)) {
		span[i] -= count
	}
	return span
}

// WiderChoices yields ever wider sets of domains that may hold the item: the peers'
// or single ones, level by level, and then the largest few of the widest level.
// It does not go past a required level, unless peers have fixed the domain there.
func (s *Search) WiderChoices() iter.Seq[Choice] {
	return func(yield func(Choice) bool) {
		offer := func(level int, ids []int32) bool {
			var holds int64
			for _, id := range ids {
				holds += s.domains[level][id].holds
			}
			return holds < s.Item.Size || yield(Choice{Nodes: s.tree.setOf(level, ids, s.Eligible)})
		}
		for level := s.tree.leafLevel(); level >= 0; level-- {
			for _, ids := range s.triesAt(level) {
				if !offer(level, ids) {
					return
				}
			}
			if level == s.Required && len(s.Peers) == 0 {
				return
			}
		}
		ids := slices.Concat(s.withPeers(0), slices.DeleteFunc(s.largestFirst(0), func(id int32) bool {
			return s.domains[0][id].hasPeers
		}))
		for count := 1; count < len(ids); {
			if count = min(count+1+count/4, len(ids)); !offer(0, ids[:count]) {
				return
			}
		}
	}
}

// triesAt returns the peers' domains as one set or, without peers, the largest domains one by one.
func (s *Search) triesAt(level int) [][]int32 {
	if len(s.Peers) > 0 {
		return [][]int32{s.withPeers(level)}
	}
	ids := s.largestFirst(level)
	if level != s.Required {
		ids = ids[:min(len(ids), triesPerLevel)]
	}
	return slices.Collect(slices.Chunk(ids, 1))
}

func (s *Search) withPeers(level int) []int32 {
	return slices.DeleteFunc(s.largestFirst(level), func(id int32) bool { return !s.domains[level][id].hasPeers })
}
