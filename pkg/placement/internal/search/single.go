package search

import (
	"splittable.dev/splittable/pkg/placement/internal/bounds"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// placeSingleItem cuts the only item into its fewest pieces. Schedulers ask for
// that far more often than for anything else, so it sets up no search. It returns
// neither a plan nor an error if it cannot prove its answer optimal.
func placeSingleItem(p model.Problem) (Result, error) {
	it := &p.Items[0]
	var cutter packing.Cutter
	pieces := cutter.Cut(it, p.Bins, 0, packing.SmallestSufficient)
	// With one piece in each bin, the cut is exact. It also is if MaxPiece allows no fewer pieces.
	bound := len(pieces)
	if it.Stacks() && (bound == 0 || int64(bound-1) > (it.Size-1)/it.MaxPiece) {
		var single bounds.SingleItem
		bound, _ = single.Fewest(it, p.Bins)
	}
	switch bound {
	case 0:
		return Result{}, bounds.ErrAlone(0)
	case len(pieces):
		return Result{Plan: model.Plan{pieces}, LowerBound: bound}, nil
	}
	return Result{}, nil
}
