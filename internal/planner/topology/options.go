package topology

import (
	"cmp"
	"slices"
)

// The largest zones need not have the largest racks, nor those the largest nodes.
// So the search is a dynamic program over the tree. For each domain it lists the
// options: ways to use the domain that no other way beats in both span and amount.
// A domain's options are sums of its children's.

const (
	// spareChildren is how many children are compared beyond the largest ones that suffice.
	spareChildren = 8
	// maxOptions bounds the options that are kept for one domain.
	maxOptions = 32
)

// option is a choice of leaves, and of a number of pieces in them.
type option struct {
	span Span
	// holds is at most the item's size.
	holds int64
	// The leaves are those of pick and alsoPick, which are positions in Search.picks or none.
	pick, alsoPick int32
}

// pick is one leaf, or the union of two picks.
type pick struct{ leaf, left, right int32 }

const none = -1

func (s *Search) newPick(p pick) int32 {
	s.picks = append(s.picks, p)
	return int32(len(s.picks) - 1)
}

func (s *Search) leavesOf(id int32, leaves []int32) []int32 {
	if id == none {
		return leaves
	}
	p := s.picks[id]
	if p.leaf != none {
		return append(leaves, p.leaf)
	}
	return s.leavesOf(p.right, s.leavesOf(p.left, leaves))
}

// optionsIn lists the ways to put at least this much in a domain, the best span first.
func (s *Search) optionsIn(level int, id int32, least int64) []option {
	var options []option
	if level == s.tree.leafLevel() {
		options = s.optionsInLeaf(id, least)
	} else {
		options = s.optionsAmong(level+1, s.tree.domains[level][id].children, least)
	}
	for i := 0; i < len(options) && !s.domains[level][id].hasPeers; i++ {
		options[i].span[level]++
	}
	return options
}

func (s *Search) optionsInLeaf(leaf int32, least int64) []option {
	var options []option
	var holds int64
	id := s.newPick(pick{leaf: leaf})
	for n, offer := range s.offersIn(leaf) {
		if n == s.Item.MaxCount || holds == s.Item.Size {
			break
		}
		if holds = min(holds+offer, s.Item.Size); holds >= least {
			options = append(options, option{span: Span{shards: uint16(n + 1)}, holds: holds, pick: id})
		}
	}
	return s.thin(options)
}

// optionsAmong lists the ways to put at least this much in some sibling domains.
func (s *Search) optionsAmong(level int, siblings interval, least int64) []option {
	c := s.candidatesAmong(level, siblings)
	options := []option{{pick: none}}
	for i, id := range c.ids {
		own := s.optionsIn(level, id, max(1, least-c.holdWithout(i)))
		options = s.prune(s.extend(options, own, func(sum *option) bool {
			spare := c.needed - int(sum.span[level])
			return spare >= 0 && sum.holds+c.holdFrom(i+1, spare) >= least
		}))
	}
	return slices.DeleteFunc(options, func(o option) bool { return o.holds < least })
}

// bestSingle returns the best way to put the whole item in one domain of a level.
// Of domains that give the same span it takes the tightest.
func (s *Search) bestSingle(level int) (best option, found bool) {
	type candidate struct {
		id int32
		// fewest is the first count of the span that can differ: that of its children, or of its pieces.
		fewest int
	}
	var candidates []candidate
	for id, state := range s.domains[level] {
		if state.holds >= s.Item.Size {
			candidates = append(candidates, candidate{int32(id), s.fewestChildren(level, int32(id))})
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		if a.fewest != b.fewest {
			return a.fewest - b.fewest
		}
		return s.compareFree(level, a.id, b.id)
	})
	fewest := 0
	for _, one := range candidates {
		if found && (one.fewest > fewest || level == s.tree.leafLevel() || s.Steps > s.StepLimit) {
			break
		}
		if own := s.optionsIn(level, one.id, s.Item.Size); len(own) > 0 && (!found || own[0].span.Compare(best.span) < 0) {
			best, found, fewest = own[0], true, one.fewest
		}
	}
	for wider := range level {
		best.span[wider] = 1
	}
	return best, found
}

// fewestChildren counts the largest children of a domain, or pieces of a leaf, that hold the item.
func (s *Search) fewestChildren(level int, id int32) int {
	amounts := s.scratch[:0]
	if level == s.tree.leafLevel() {
		amounts = s.unorderedOffersIn(id)
	} else {
		children := s.tree.domains[level][id].children
		for _, child := range s.domains[level+1][children.first:children.end] {
			amounts = append(amounts, child.holds)
		}
	}
	slices.Sort(amounts)
	count := 0
	for missing := s.Item.Size; missing > 0; count++ {
		missing -= amounts[len(amounts)-1-count]
	}
	s.scratch = amounts
	return count
}

// compareFree orders two domains of a level by their free amounts, and then by those of the domains that they are in.
func (s *Search) compareFree(level int, a, b int32) int {
	byID := cmp.Compare(a, b)
	for ; level >= 0; level-- {
		if byFree := cmp.Compare(s.domains[level][a].free, s.domains[level][b].free); byFree != 0 {
			return byFree
		}
		a, b = s.tree.domains[level][a].parent, s.tree.domains[level][b].parent
	}
	return byID
}

// candidates is the siblings that are worth comparing: those with peers, and then the largest others.
type candidates struct {
	ids []int32
	// withPeers counts the first kind. needed counts those of the second kind that
	// hold the rest of the item. More of them would only make the span worse.
	withPeers, needed int
	// before[i] is what the first i candidates hold.
	before []int64
}

func (s *Search) candidatesAmong(level int, siblings interval) candidates {
	states := s.domains[level]
	c := candidates{before: []int64{0}}
	add := func(id int32) {
		c.ids, c.before = append(c.ids, id), append(c.before, c.before[len(c.ids)]+states[id].holds)
	}
	ids, spare := s.largestFirstAmong(level, siblings), spareChildren
	if s.Steps > s.StepLimit {
		spare = 0
	}
	for _, id := range ids {
		if states[id].hasPeers {
			add(id)
		}
	}
	c.withPeers = len(c.ids)
	for _, id := range ids {
		switch {
		case states[id].hasPeers:
		case c.before[len(c.ids)] < s.Item.Size:
			add(id)
			c.needed++
		case spare > 0:
			add(id)
			spare--
		}
	}
	return c
}

// holdFrom is the most that the candidates from this one on hold, if only count without peers are used.
func (c candidates) holdFrom(i, count int) int64 {
	return c.before[min(max(i, c.withPeers)+count, len(c.ids))] - c.before[i]
}

// holdWithout is the most that the other candidates hold, in an option that uses this one.
func (c candidates) holdWithout(i int) int64 {
	if c.needed == 0 && i >= c.withPeers {
		return 0
	}
	i = min(i, c.withPeers+c.needed-1)
	return c.holdFrom(0, c.needed) - (c.before[i+1] - c.before[i])
}

// extend returns the options so far, and their sums with a further sibling's, as far as they are viable.
func (s *Search) extend(options, further []option, viable func(*option) bool) []option {
	s.Steps += len(options) * (1 + len(further))
	var sums []option
	for _, one := range options {
		if one.alsoPick = none; viable(&one) {
			sums = append(sums, one)
		}
		for i := 0; i < len(further) && one.holds < s.Item.Size; i++ {
			other := &further[i]
			sum := option{
				span: one.span.Plus(other.span), holds: min(one.holds+other.holds, s.Item.Size),
				pick: one.pick, alsoPick: other.pick,
			}
			if sum.span.Shards() > s.Item.MaxCount {
				s.HitMaxCount = true
			} else if viable(&sum) {
				sums = append(sums, sum)
			}
		}
	}
	return sums
}

// prune keeps the options that hold more than every option with a better span.
func (s *Search) prune(options []option) []option {
	slices.SortFunc(options, func(a, b option) int {
		if a.span != b.span {
			return a.span.Compare(b.span)
		}
		return cmp.Compare(b.holds, a.holds)
	})
	most := int64(-1)
	options = s.thin(slices.DeleteFunc(options, func(o option) bool {
		beaten := o.holds <= most
		most = max(most, o.holds)
		return beaten
	}))
	for i := range options {
		if o := &options[i]; o.alsoPick != none {
			o.pick = s.newPick(pick{leaf: none, left: o.pick, right: o.alsoPick})
		}
	}
	return options
}

// thin keeps evenly spaced options of a long list. The last one, which holds the most, always stays.
func (s *Search) thin(options []option) []option {
	keep := maxOptions
	if s.Steps > s.StepLimit {
		keep = 2
	}
	if len(options) <= keep {
		return options
	}
	for i := range keep {
		options[i] = options[i*(len(options)-1)/(keep-1)]
	}
	return options[:keep]
}
