package placement

import (
	"fmt"
	"iter"
	"slices"
)

// model is a valid problem with every default filled in.
type model struct {
	items []Item
	bins  []Bin
	// relaxed is a plain problem, counted in units. What is impossible there
	// is impossible here, and a plan from there is as good here if it is valid.
	relaxed *plain
	unit    int64
	tau     int // of relaxed
	// nearlyPlain marks a problem whose relaxed plans are likely to be valid.
	nearlyPlain bool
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
	m.relaxed, m.unit, m.nearlyPlain = relax(m.items, m.bins)
	for i := range m.items {
		it := &m.items[i]
		m.nearlyPlain = m.nearlyPlain && it.Eligible == nil && it.Step == m.unit && it.PieceCost == 0
	}
	if m.tau = m.relaxed.tau(); m.tau == 0 {
		return nil, fmt.Errorf("%w: the items exceed the room in the bins", ErrImpossible)
	}
	return m, nil
}

// relax gives each bin the room that it has for the mildest of items. It also
// reports whether Size alone set that room, wherever there is any.
func relax(items []Item, bins []Bin) (p *plain, unit int64, bySize bool) {
	mild := mildest(items, bins)
	unit, bySize = mild.Step, true
	sizes, room := make([]int64, len(items)), make(shelf, 0, len(bins))
	for i := range items {
		sizes[i] = items[i].Size / unit
	}
	for j := range bins {
		if size := mild.largest(bins[j], 1, run{}); size > 0 {
			room = append(room, Piece{j, size / unit})
			bySize = bySize && bins[j].Size-size < unit
		}
	}
	return newPlain(sizes, room), unit, bySize
}

// relaxedRoom returns the relaxed problem's room by bin.
func (m *model) relaxedRoom() []int64 {
	room := make([]int64, len(m.bins))
	for _, bin := range m.relaxed.bins {
		room[bin.Bin] = bin.Size
	}
	return room
}

// mildest returns an item of which one piece uses no more than any pieces of
// the given items that have the same sum.
func mildest(items []Item, bins []Bin) Item {
	mild := Item{Step: items[0].Step, MinPiece: unbounded, PieceCost: unbounded, PieceFloor: unbounded}
	for i := range items {
		it := &items[i]
		mild.Size += it.Size
		mild.Step = gcd(mild.Step, it.Step)
		mild.MinPiece = min(mild.MinPiece, it.MinPiece)
		mild.PieceCost = min(mild.PieceCost, it.PieceCost)
		mild.PieceFloor = min(mild.PieceFloor, it.PieceFloor)
	}
	for j := range bins {
		mild.Size = max(mild.Size, bins[j].Size)
	}
	mild.MaxPiece = mild.Size
	for _, first := range items[0].Needs {
		least := Need{Resource: first.Resource, Total: unbounded, PerPiece: unbounded, Floor: unbounded}
		for i := range items {
			n := items[i].need(first.Resource)
			total, _ := mulDiv(n.Total, mild.Size, items[i].Size)
			least.Total = min(least.Total, total)
			least.PerPiece = min(least.PerPiece, n.PerPiece)
			least.Floor = min(least.Floor, n.Floor)
		}
		mild.Needs = append(mild.Needs, least)
	}
	return mild
}

// need returns the item's use of a resource, which may be none.
func (it *Item) need(resource int) Need {
	for _, n := range it.Needs {
		if n.Resource == resource {
			return n
		}
	}
	return Need{Resource: resource}
}

// reach returns the number of bins that the items may use, summed over the items.
func (m *model) reach() int {
	reach := 0
	for i := range m.items {
		reach += m.items[i].reach(len(m.bins))
	}
	return reach
}

// reach returns the number of bins that the item may use, out of n.
func (it *Item) reach(n int) int {
	if it.Eligible == nil {
		return n
	}
	return len(it.Eligible)
}

// bin returns the k-th bin that the item may use.
func (it *Item) bin(k int) int {
	if it.Eligible == nil {
		return k
	}
	return it.Eligible[k]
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
func (it *Item) eligible(n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for k := range it.reach(n) {
			if !yield(it.bin(k)) {
				return
			}
		}
	}
}
