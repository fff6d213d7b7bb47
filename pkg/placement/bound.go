package placement

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
)

// bounds is what has been proven about every valid placement.
type bounds struct {
	most  int // no smaller maximum count
	count int // no smaller total count
	// order lists the items by the share they need of what they could get,
	// greatest first. In the plain model that is by size.
	order []int
}

func (m *model) relaxedBounds() bounds {
	return bounds{most: m.tau, count: m.relaxed.fewestInAll(), order: m.relaxed.order}
}

// tightBounds also looks at each item alone, at groups of items, and at the
// further resources. It visits every bin for every item.
func (m *model) tightBounds() (bounds, error) {
	b := m.relaxedBounds()
	fewest, pressure := make([]int, len(m.items)), make([]float64, len(m.items))
	var alone loner
	total := 0
	for i := range m.items {
		it := &m.items[i]
		var room int64
		if fewest[i], room = alone.fewest(it, m.bins); fewest[i] == 0 {
			return b, fmt.Errorf("%w: item %d does not fit even alone", ErrImpossible, i)
		}
		b.most, total, pressure[i] = max(b.most, fewest[i]), total+fewest[i], float64(it.Size)/float64(room)
	}
	b.count, b.order = max(b.count, total), slices.Clone(b.order)
	slices.SortStableFunc(b.order, func(i, j int) int { return cmp.Compare(pressure[j], pressure[i]) })
	if len(m.items) == 1 {
		return b, nil
	}
	byGroup, byResource := m.groupBound(), m.resourceBound(fewest)
	if byGroup == 0 || byResource == 0 {
		return b, fmt.Errorf("%w: some items exceed the room that they can use", ErrImpossible)
	}
	if b.most = max(b.most, byGroup, byResource); b.most > m.mostAllowed() {
		return b, fmt.Errorf("%w: some item needs %d pieces, more than any may have", ErrImpossible, b.most)
	}
	return b, nil
}

// mostAllowed returns the largest MaxCount.
func (m *model) mostAllowed() int {
	most := 0
	for i := range m.items {
		most = max(most, m.items[i].MaxCount)
	}
	return most
}

// loner bounds items that have the bins to themselves, reusing its memory.
type loner struct{ gains, scratch shelf }

// fewest returns a lower bound on the item's piece count, or zero if it cannot
// be placed, and an upper bound on the room for it.
//
// Each further piece in a bin adds no more than the one before, so taking the
// largest gains first is optimal.
func (l *loner) fewest(it *Item, bins []Bin) (count int, room int64) {
	var full int64 // pieces of MaxPiece
	l.gains = slices.Grow(l.gains[:0], it.reach(len(bins)))
	for j := range it.eligible(len(bins)) {
		n, gain := it.gains(bins[j])
		if full += n; gain > 0 {
			l.gains = append(l.gains, Piece{j, gain})
		}
	}
	room = full*it.MaxPiece + l.gains.total()
	needed := ceilDiv(it.Size, it.MaxPiece)
	if full < needed {
		l.scratch = l.gains.sort(l.scratch)
		needed = full + int64(l.gains.fewest(it.Size-full*it.MaxPiece))
	}
	if room < it.Size || needed > int64(it.MaxCount) {
		return 0, room
	}
	return int(needed), room
}

// gains bounds what b holds by a number of pieces of MaxPiece and what one more adds.
func (it *Item) gains(b Bin) (full, gain int64) {
	size := it.largest(b, 1, run{})
	switch {
	case size < it.MaxPiece:
		return 0, size
	case size == it.Size:
		return 1, 0
	}
	full = int64(sort.Search(int(min(b.Size, it.Size)/size), func(k int) bool {
		return it.ceiling(b, int64(k+1)) < int64(k+1)*size
	}))
	return full, max(it.ceiling(b, full+1)-full*size, 0)
}

// groupBound returns the largest tau among the groups of items that share their
// eligible bins or a step, or zero if a group does not fit.
func (m *model) groupBound() int {
	type key struct {
		list listID
		step int64
	}
	groups := map[key][]Item{}
	for _, it := range m.items {
		list := identify(it.Eligible)
		groups[key{list, it.Step}] = append(groups[key{list, it.Step}], it)
		groups[key{list, 0}] = append(groups[key{list, 0}], it)
	}
	bound := 1
	var bins []Bin
	for _, items := range groups {
		if len(items) == 1 {
			continue
		}
		bins = bins[:0]
		for j := range items[0].eligible(len(m.bins)) {
			bins = append(bins, m.bins[j])
		}
		relaxed, _, _ := relax(items, bins)
		tau := relaxed.tau()
		if tau == 0 {
			return 0
		}
		bound = max(bound, tau)
	}
	return bound
}

// resourceBound returns the largest tau that Size or a further resource has by
// itself, or zero if one runs out. Item i has at least fewest[i] pieces.
func (m *model) resourceBound(fewest []int) int {
	var sizes []int64
	uses := map[int][]int64{}
	for i := range m.items {
		it, count := &m.items[i], int64(fewest[i])
		sizes = append(sizes, max(add(it.Size, mul(count, it.PieceCost)), mul(count, it.PieceFloor)))
		for _, n := range it.Needs {
			if use := max(add(n.Total, mul(count, n.PerPiece)), mul(count, n.Floor)); use > 0 {
				uses[n.Resource] = append(uses[n.Resource], use)
			}
		}
	}
	bound := m.tauOf(sizes, func(b Bin) int64 { return b.Size })
	for resource, sizes := range uses {
		tau := m.tauOf(sizes, func(b Bin) int64 { return b.extra(resource) })
		if tau == 0 || bound == 0 {
			return 0
		}
		bound = max(bound, tau)
	}
	return bound
}

func (m *model) tauOf(sizes []int64, room func(Bin) int64) int {
	bins := make(shelf, len(m.bins))
	for j, b := range m.bins {
		bins[j] = Piece{j, room(b)}
	}
	return newPlain(sizes, bins).tau()
}
