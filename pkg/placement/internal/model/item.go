package model

import (
	"iter"
	"math"
	"slices"

	"splittable.dev/splittable/internal/arith"
)

// Item is something to cut into pieces. Package placement documents the fields.
// The methods expect that FillDefaults has been called, unless they say otherwise.
type Item struct {
	Size                  int64
	Eligible              []int
	Step                  int64
	MinPiece, MaxPiece    int64
	MaxCount              int
	PieceCost, PieceFloor int64
	Needs                 []Need

	// eligibleSet has one bit for each bin. It is set only where Eligible is slow to search.
	eligibleSet    []uint64
	savesByPooling bool
}

// Need is an item's use of one further resource. It must have the same fields as placement.Need.
type Need struct {
	Resource    int
	Total       int64
	Step        int64
	PerPiece    int64
	Floor       int64
	RoundPerBin bool
}

// Bin is the free capacity of one bin. It must have the same fields as placement.Bin.
type Bin struct {
	Size  int64
	Extra []int64
}

// Piece is an amount in one bin. It must have the same fields as placement.Piece.
type Piece struct {
	Bin  int
	Size int64
}

// FillDefaults makes the limits on a piece's size explicit, and multiples of Step.
func (it *Item) FillDefaults() {
	// Planners call this for every node, so the usual cases avoid a division.
	it.Step = max(it.Step, 1)
	if it.MinPiece <= it.Step {
		it.MinPiece = it.Step
	} else {
		it.MinPiece = arith.RoundUp(it.MinPiece, it.Step)
	}
	if it.MaxPiece == 0 || it.MaxPiece >= it.Size {
		it.MaxPiece = it.Size
	} else {
		it.MaxPiece = arith.RoundDown(it.MaxPiece, it.Step)
		it.savesByPooling = it.hasInexactPooledNeed()
	}
}

// fillMaxCount lowers MaxCount to the number of pieces that MinPiece allows.
func (it *Item) fillMaxCount() {
	if it.MaxCount == 0 {
		it.MaxCount = math.MaxInt
	}
	it.MaxCount = int(min(int64(it.MaxCount), it.Size/it.MinPiece))
}

// Stacks reports whether MaxPiece can make the item put several pieces in one bin.
func (it *Item) Stacks() bool { return it.MaxPiece < it.Size }

// RestrictsPieces reports whether a cut can be invalid even though its pieces
// are multiples of Step and their sizes fit their bins.
func (it *Item) RestrictsPieces() bool {
	return it.MinPiece > it.Step || it.Stacks() || int64(it.MaxCount) < it.Size/it.Step ||
		it.PieceFloor > 0 || len(it.Needs) > 0
}

// SizeUse returns what a piece takes of its bin's Size. It does not need FillDefaults.
func (it *Item) SizeUse(piece int64) int64 {
	return max(arith.Add(piece, it.PieceCost), it.PieceFloor)
}

// Need returns the item's use of a resource, which may be none.
func (it *Item) Need(resource int) Need {
	for _, n := range it.Needs {
		if n.Resource == resource {
			return n
		}
	}
	return Need{Resource: resource}
}

// Use returns what a piece takes of the resource if it is alone in its bin. whole is the size of the item.
func (n *Need) Use(piece, whole int64) int64 {
	return max(arith.Add(n.share(piece, whole), n.PerPiece), n.Floor)
}

// share returns the part of Total that goes with a piece, rounded up to Step.
func (n *Need) share(piece, whole int64) int64 {
	if n.Total == 0 {
		return 0
	}
	return arith.RoundUp(arith.MulDivUp(n.Total, piece, whole), max(n.Step, 1))
}

// largestWithin returns the largest piece, up to size, whose share is at most free.
func (n *Need) largestWithin(free, size, whole int64) int64 {
	// Usually there is plenty, and that shows without a division.
	if n.Total == 0 || free > n.Step && arith.ProductAtMost(n.Total, size, free-n.Step, whole) {
		return size
	}
	return min(size, arith.MulDiv(arith.RoundDown(free, max(n.Step, 1)), whole, n.Total))
}

// Free returns the bin's free amount of a further resource.
func (b Bin) Free(resource int) int64 {
	if resource >= len(b.Extra) {
		return 0
	}
	return max(b.Extra[resource], 0)
}

// EligibleCount returns how many bins the item may use, out of all.
func (it *Item) EligibleCount(all int) int {
	if it.Eligible == nil {
		return all
	}
	return len(it.Eligible)
}

// EligibleBin returns the k-th bin that the item may use.
func (it *Item) EligibleBin(k int) int {
	if it.Eligible == nil {
		return k
	}
	return it.Eligible[k]
}

// EligibleBins yields the bins that the item may use, out of all.
func (it *Item) EligibleBins(all int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for k := range it.EligibleCount(all) {
			if !yield(it.EligibleBin(k)) {
				return
			}
		}
	}
}

// Allows reports whether the item may use the bin.
func (it *Item) Allows(bin int) bool {
	switch {
	case it.Eligible == nil:
		return true
	case it.eligibleSet != nil:
		return it.eligibleSet[bin/64]>>(bin%64)&1 == 1
	}
	_, found := slices.BinarySearch(it.Eligible, bin)
	return found
}

// ListID tells Eligible slices apart without reading them, so that work on a
// list is done once for all the items that share it.
type ListID struct {
	first  *int
	length int
}

// EligibleID identifies the item's Eligible slice.
func (it *Item) EligibleID() ListID {
	if len(it.Eligible) == 0 {
		return ListID{}
	}
	return ListID{&it.Eligible[0], len(it.Eligible)}
}

// AddUse adds to b what a piece uses without pooling, times sign. An empty piece uses nothing.
func (it *Item) AddUse(b *Bin, piece, sign int64) {
	if piece == 0 {
		return
	}
	b.Size += sign * it.SizeUse(piece)
	for k := range it.Needs {
		if n := &it.Needs[k]; n.Resource < len(b.Extra) {
			b.Extra[n.Resource] += sign * n.Use(piece, it.Size)
		}
	}
}
