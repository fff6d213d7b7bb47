package construct

import (
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// Draft gives each item in turn the smallest bins that cover it in count pieces,
// or in its fewest pieces if that is more. An item that does not fit gets no pieces.
// Draft spends steps, but goes on when they run out.
func Draft(state packing.State, order []int, count int, budget *model.Budget) model.Plan {
	for _, i := range order {
		if budget.Cancelled() {
			break
		}
		state.Put(i, state.Cut(i, count, packing.SmallestSufficient))
		budget.Spend(state.Steps(i))
	}
	return state.Plan()
}
