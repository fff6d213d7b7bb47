package model

import (
	"cmp"
	"math"
	"slices"
)

// Plan has each item's pieces. An item without any is not placed yet.
//
// A draft is a plan that may leave items out or break constraints.
type Plan [][]Piece

// MaxPieces returns the piece count of the most fragmented item.
func (p Plan) MaxPieces() int {
	count := 0
	for _, pieces := range p {
		count = max(count, len(pieces))
	}
	return count
}

// TotalPieces returns the number of pieces of all items.
func (p Plan) TotalPieces() int {
	count := 0
	for _, pieces := range p {
		count += len(pieces)
	}
	return count
}

// FromUnits turns a plan for the relaxation into real sizes, in place.
func (p Plan) FromUnits(unit int64) Plan {
	for _, pieces := range p {
		for k := range pieces {
			pieces[k].Size *= unit
		}
	}
	return p
}

// InUnits returns a copy of the plan in the sizes of the relaxation.
func (p Plan) InUnits(unit int64) Plan {
	inUnits := p.Clone()
	for _, pieces := range inUnits {
		for k := range pieces {
			pieces[k].Size /= unit
		}
	}
	return inUnits
}

// Clone returns a deep copy.
func (p Plan) Clone() Plan {
	c := make(Plan, len(p))
	for i := range p {
		c[i] = slices.Clone(p[i])
	}
	return c
}

// MergeByBin joins the pieces that are in the same bin, in place.
func MergeByBin(pieces []Piece) []Piece {
	slices.SortFunc(pieces, func(a, b Piece) int { return a.Bin - b.Bin })
	merged := pieces[:1]
	for _, p := range pieces[1:] {
		if last := &merged[len(merged)-1]; last.Bin == p.Bin {
			last.Size += p.Size
		} else {
			merged = append(merged, p)
		}
	}
	return merged
}

// Compare orders two complete plans, the better first: by MaxPieces, then by
// TotalPieces, and then by which leaves the largest bins free.
func (p Problem) Compare(a, b Plan) int {
	if c := cmp.Or(cmp.Compare(a.MaxPieces(), b.MaxPieces()), cmp.Compare(a.TotalPieces(), b.TotalPieces())); c != 0 {
		return c
	}
	return slices.CompareFunc(p.freeAfter(a), p.freeAfter(b), LargerFirst)
}

// freeAfter returns the Size that a plan leaves free in each bin, largest first.
func (p Problem) freeAfter(plan Plan) Offers {
	free := make(Offers, len(p.Bins))
	for j := range free {
		free[j] = Piece{j, p.Bins[j].Size}
	}
	for i, pieces := range plan {
		for _, piece := range pieces {
			free[piece.Bin].Size -= p.Items[i].SizeUse(piece.Size)
		}
	}
	free.Sort(nil)
	return free
}

// PieceLimits is what a search must stay within.
type PieceLimits struct {
	// PerItem limits the pieces of one item, and Total those of all items.
	PerItem, Total int
	// Items of at most WholeUpTo must have one piece, if their MaxPiece allows that.
	WholeUpTo int64
}

// PerItemLimit limits the pieces of each item, but not their total.
func PerItemLimit(limit int) PieceLimits { return PieceLimits{PerItem: limit, Total: math.MaxInt} }

// For returns the most pieces that the item may have.
func (l PieceLimits) For(it *Item) int {
	if it.Size <= min(l.WholeUpTo, it.MaxPiece) {
		return 1
	}
	return min(l.PerItem, it.MaxCount)
}
