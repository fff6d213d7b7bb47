package model

import (
	"context"
	"fmt"

	"splittable.dev/splittable/internal/arith"
)

// validateBins returns the sum of the bins' sizes.
func validateBins(bins []Bin) (capacity int64, err error) {
	for j := range bins {
		least := bins[j].Size
		for _, free := range bins[j].Extra {
			least = min(least, free)
		}
		if least < 0 {
			return 0, fmt.Errorf("%w: bin %d has negative room", ErrInvalid, j)
		}
		if capacity = arith.Add(capacity, bins[j].Size); capacity == arith.Unbounded {
			return 0, fmt.Errorf("%w: the sum of the bins overflows at bin %d", ErrInvalid, j)
		}
	}
	return capacity, nil
}

// validateItems returns the sum of the items' sizes.
func validateItems(ctx context.Context, items []Item, binCount int) (demand int64, err error) {
	checked := map[ListID]bool{}
	for i := range items {
		it := &items[i]
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if fault := it.Fault(); fault != "" {
			return 0, fmt.Errorf("%w: item %d: %s", ErrInvalid, i, fault)
		}
		if demand = arith.Add(demand, it.Size); demand == arith.Unbounded {
			return 0, fmt.Errorf("%w: the sum of the items overflows at item %d", ErrInvalid, i)
		}
		if len(it.Eligible) > 0 && !checked[it.EligibleID()] {
			if !ascendingBelow(it.Eligible, binCount) {
				return 0, fmt.Errorf("%w: item %d: Eligible must list bins in ascending order, each once", ErrInvalid, i)
			}
			checked[it.EligibleID()] = true
		}
	}
	return demand, nil
}

// Fault says what is malformed about an item as the caller gave it, or returns "".
// It does not look at Eligible.
func (it *Item) Fault() string {
	switch {
	case it.Size <= 0:
		return "Size must be positive"
	case min(it.Step, it.MinPiece, it.MaxPiece, int64(it.MaxCount), it.PieceCost, it.PieceFloor) < 0:
		return "a constraint is negative"
	case it.Step > 1 && it.Size%it.Step != 0:
		return "Step must divide Size"
	case it.MaxPiece > 0 && it.MinPiece > it.MaxPiece:
		return "MinPiece exceeds MaxPiece"
	case max(it.MinPiece, it.PieceFloor, arith.Add(it.Size, it.PieceCost)) == arith.Unbounded:
		return "a size overflows"
	}
	for k := range it.Needs {
		n := &it.Needs[k]
		if min(int64(n.Resource), n.Total, n.Step, n.PerPiece, n.Floor) < 0 {
			return "a need is negative"
		}
		if max(n.Floor, arith.Add(arith.Add(n.Total, n.Step), n.PerPiece)) == arith.Unbounded {
			return "a need overflows"
		}
		for earlier := range k {
			if it.Needs[earlier].Resource == n.Resource {
				return "two needs name one resource"
			}
		}
	}
	return ""
}

func ascendingBelow(list []int, end int) bool {
	previous := -1
	for _, v := range list {
		if v <= previous {
			return false
		}
		previous = v
	}
	return previous < end
}
