package localsearch

import (
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// Recut takes each item of a complete plan out in turn, and puts it back in its
// fewest pieces and the smallest bins that cover it. No item gains a piece.
//
// Even an item that saves no piece may free a large bin for the others, so Recut
// repeats until a round saves almost nothing.
func Recut(state packing.State, order []int, budget *model.Budget) model.Plan {
	for total := state.Plan().TotalPieces(); ; {
		saved := 0
		for _, i := range order {
			if budget.Exhausted() {
				return state.Plan()
			}
			old := state.Remove(i)
			if pieces := state.Cut(i, 0, packing.SmallestSufficient); len(pieces) <= len(old) && state.Put(i, pieces) {
				saved += len(old) - len(pieces)
			} else {
				state.Put(i, old)
			}
			budget.Spend(state.Steps(i))
		}
		if total -= saved; saved <= total/1000 {
			return state.Plan()
		}
	}
}
