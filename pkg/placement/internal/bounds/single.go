package bounds

import (
	"fmt"
	"slices"
	"sort"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// SingleItem bounds an item that has the bins to itself. It reuses its memory
// from one item to the next. The zero value is ready to use.
type SingleItem struct{ gains, scratch model.Offers }

// ErrAlone is the proof that item i cannot be placed even with the bins to itself.
func ErrAlone(i int) error {
	return fmt.Errorf("%w: item %d does not fit even alone", model.ErrImpossible, i)
}

// Fewest returns a lower bound on the item's piece count, or zero if it cannot be
// placed. capacity is an upper bound on how much of it the bins could take.
//
// Each further piece in a bin adds no more than the one before, so it is optimal
// to take the largest gains first.
func (s *SingleItem) Fewest(it *model.Item, bins []model.Bin) (count int, capacity int64) {
	var fullPieces int64
	s.gains = slices.Grow(s.gains[:0], it.EligibleCount(len(bins)))
	for j := range it.EligibleBins(len(bins)) {
		full, gain := InBin(it, bins[j])
		if fullPieces += full; gain > 0 {
			s.gains = append(s.gains, model.Piece{Bin: j, Size: gain})
		}
	}
	capacity = fullPieces*it.MaxPiece + s.gains.Total()
	needed := arith.CeilDiv(it.Size, it.MaxPiece)
	if fullPieces < needed {
		s.scratch = s.gains.Sort(s.scratch)
		needed = fullPieces + int64(s.gains.Fewest(it.Size-fullPieces*it.MaxPiece))
	}
	if capacity < it.Size || needed > int64(it.MaxCount) {
		return 0, capacity
	}
	return int(needed), capacity
}

// InBin returns upper bounds on how many pieces of MaxPiece fit in b, and on what one more piece adds.
func InBin(it *model.Item, b model.Bin) (fullPieces, gain int64) {
	size := it.Largest(b)
	switch {
	case size < it.MaxPiece:
		return 0, size
	case size == it.Size:
		return 1, 0
	}
	fullPieces = int64(sort.Search(int(min(b.Size, it.Size)/size), func(k int) bool {
		return it.UpperBound(b, int64(k+1)) < int64(k+1)*size
	}))
	return fullPieces, max(it.UpperBound(b, fullPieces+1)-fullPieces*size, 0)
}
