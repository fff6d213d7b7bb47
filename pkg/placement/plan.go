package placement

import (
	"cmp"
	"slices"
)

// plan holds each item's pieces. An item without any is not placed yet.
type plan [][]Piece

// most returns the piece count of the most fragmented item.
func (p plan) most() int {
	most := 0
	for _, pieces := range p {
		most = max(most, len(pieces))
	}
	return most
}

// count returns the number of pieces in all.
func (p plan) count() int {
	count := 0
	for _, pieces := range p {
		count += len(pieces)
	}
	return count
}

// scale multiplies every piece by unit, in place.
func (p plan) scale(unit int64) plan {
	for _, pieces := range p {
		for k := range pieces {
			pieces[k].Size *= unit
		}
	}
	return p
}

// shrink undoes scale, in a copy.
func (p plan) shrink(unit int64) plan {
	small := p.clone()
	for _, pieces := range small {
		for k := range pieces {
			pieces[k].Size /= unit
		}
	}
	return small
}

func (p plan) clone() plan {
	c := make(plan, len(p))
	for i := range p {
		c[i] = slices.Clone(p[i])
	}
	return c
}

// compare orders two complete plans by the aims of [Auto], the better first.
func (m *model) compare(a, b plan) int {
	if c := cmp.Or(cmp.Compare(a.most(), b.most()), cmp.Compare(a.count(), b.count())); c != 0 {
		return c
	}
	return slices.CompareFunc(m.leftOver(a), m.leftOver(b), largerFirst)
}

// leftOver returns the room that a plan leaves in the bins, largest first.
func (m *model) leftOver(p plan) shelf {
	left := make(shelf, len(m.bins))
	for j := range left {
		left[j] = Piece{j, m.bins[j].Size}
	}
	for i, pieces := range p {
		for _, piece := range pieces {
			left[piece.Bin].Size -= m.items[i].sizeUse(piece.Size)
		}
	}
	left.sort(nil)
	return left
}
