// Package model defines the placement problem for the algorithms: items, bins,
// plans, the plain problem of the paper, and the budget of a search.
//
// A problem is plain if it has sizes and no other constraint. Every problem has
// a plain relaxation, which the algorithms use for bounds and for first drafts.
//
// Here and in the other internal packages, float64(a*b) keeps the compiler from
// fusing a multiplication with an addition, which would make plans depend on the processor.
package model

import (
	"context"
	"errors"
	"fmt"

	"splittable.dev/splittable/internal/arith"
)

// Package placement exports and documents these errors.
var (
	ErrInvalid    = errors.New("invalid problem")
	ErrImpossible = errors.New("no placement exists")
	ErrNotFound   = errors.New("no placement found")
)

// ErrExceedsBins is the proof that the items are too large for the bins, however they are cut.
var ErrExceedsBins = fmt.Errorf("%w: the items exceed the room in the bins", ErrImpossible)

const (
	// maxForcedPieces bounds the result's memory: a tiny MaxPiece could otherwise
	// ask for more pieces than any machine can store.
	maxForcedPieces = 1 << 22
	// maxSearchedList is the longest Eligible list that gets no bit set.
	maxSearchedList = 16
)

// Problem is a valid problem with every default filled in.
type Problem struct {
	Items []Item
	// Bins is the caller's slice, and must not be changed.
	Bins []Bin
}

// New checks a problem, and fills in the items' defaults in place.
func New(ctx context.Context, items []Item, bins []Bin) (Problem, error) {
	p := Problem{Items: items, Bins: bins}
	capacity, err := validateBins(bins)
	if err != nil {
		return p, err
	}
	demand, err := validateItems(ctx, items, len(bins))
	if err != nil {
		return p, err
	}
	var forced int64
	for i := range items {
		it := &items[i]
		it.FillDefaults()
		it.fillMaxCount()
		if len(it.Eligible) == len(bins) {
			it.Eligible = nil
		}
		if it.MaxPiece < it.MinPiece || arith.CeilDiv(it.Size, it.MaxPiece) > int64(it.MaxCount) {
			return p, fmt.Errorf("%w: no cut of item %d meets its limits on piece size and count", ErrImpossible, i)
		}
		if forced += arith.CeilDiv(it.Size, it.MaxPiece) - 1; forced > maxForcedPieces {
			return p, fmt.Errorf("%w: item %d: MaxPiece forces more than %d pieces in all", ErrInvalid, i, maxForcedPieces)
		}
	}
	if demand > capacity {
		return p, ErrExceedsBins
	}
	return p, nil
}

// indexEligible makes Item.Allows fast for long lists.
func (p Problem) indexEligible(ctx context.Context) {
	sets := map[ListID][]uint64{}
	for i := range p.Items {
		it := &p.Items[i]
		if len(it.Eligible) <= maxSearchedList || ctx.Err() != nil {
			continue
		}
		if it.eligibleSet = sets[it.EligibleID()]; it.eligibleSet == nil {
			it.eligibleSet = make([]uint64, len(p.Bins)/64+1)
			for _, j := range it.Eligible {
				it.eligibleSet[j/64] |= 1 << (j % 64)
			}
			sets[it.EligibleID()] = it.eligibleSet
		}
	}
}

// Pairs returns the number of pairs of an item and a bin that it may use.
func (p Problem) Pairs() int {
	pairs := 0
	for i := range p.Items {
		pairs += p.Items[i].EligibleCount(len(p.Bins))
	}
	return pairs
}

// LargestMaxCount returns the most pieces that any item may have.
func (p Problem) LargestMaxCount() int {
	largest := 0
	for i := range p.Items {
		largest = max(largest, p.Items[i].MaxCount)
	}
	return largest
}
