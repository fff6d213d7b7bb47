package placement

import (
	"fmt"
	"slices"
)

// model is a valid problem with every default filled in.
type model struct {
	items []Item
	bins  []Bin
	// relaxed keeps the sizes alone, counted in units. What is impossible there
	// is impossible here, and a plan from there is as good here if it is valid.
	relaxed *plain
	unit    int64
	tau     int
}

func newModel(p Problem) (*model, error) {
	if err := p.validate(); err != nil {
		return nil, err
	}
	m := &model{items: slices.Clone(p.Items), bins: p.Bins}
	var forced int64
	for i := range m.items {
		it := &m.items[i]
		it.fillDefaults()
		if len(it.Eligible) == len(p.Bins) {
			it.Eligible = nil
		}
		if it.MaxPiece < it.MinPiece || ceilDiv(it.Size, it.MaxPiece) > int64(it.MaxCount) {
			return nil, fmt.Errorf("%w: no cut of item %d meets its limits on piece size and count", ErrImpossible, i)
		}
		if forced += ceilDiv(it.Size, it.MaxPiece) - 1; forced > mostForcedPieces {
			return nil, fmt.Errorf("%w: item %d: MaxPiece forces more than %d pieces in all", ErrInvalid, i, mostForcedPieces)
		}
	}
	if len(m.items) == 0 {
		return m, nil
	}
	m.relaxed, m.unit = relax(m.items, m.bins)
	if m.tau, _ = m.relaxed.tau(); m.tau == 0 {
		return nil, fmt.Errorf("%w: the items exceed the room in the bins", ErrImpossible)
	}
	return m, nil
}

// relax drops every constraint but the step that all items share and the cost
// that any bin in use pays at least once.
func relax(items []Item, bins []Bin) (p *plain, unit int64) {
	cost := int64(unbounded)
	for i := range items {
		unit, cost = gcd(unit, items[i].Step), min(cost, items[i].PieceCost)
	}
	sizes, room := make([]int64, len(items)), make([]int64, len(bins))
	for i := range items {
		sizes[i] = items[i].Size / unit
	}
	for j := range bins {
		room[j] = max(bins[j].Size-cost, 0) / unit
	}
	return newPlain(sizes, room), unit
}

// allows reports whether bin j is eligible.
func (it *Item) allows(j int) bool {
	if it.Eligible == nil {
		return true
	}
	_, found := slices.BinarySearch(it.Eligible, j)
	return found
}

// eligible yields the bins that the item may use, out of n.
func (it *Item) eligible(n int) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		if it.Eligible != nil {
			n = len(it.Eligible)
		}
		for k := range n {
			j := k
			if it.Eligible != nil {
				j = it.Eligible[k]
			}
			if !yield(j) {
				return
			}
		}
	}
}
