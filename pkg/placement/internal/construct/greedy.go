package construct

import (
	"context"
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// Greedy places the items in the order given, each in the largest bins first and
// the tightest fit last. It returns nil if an item does not fit in limit pieces.
func Greedy(ctx context.Context, m *model.Model, limit int) model.Plan {
	state := packing.NewConstrainedState(m)
	if m.NearlyPlain {
		// As far as it is valid, the plan for the relaxation is the same, and much faster to make.
		for i, pieces := range plainGreedy(ctx, &m.Relaxed.Plain).FromUnits(m.Relaxed.Unit) {
			if !state.Put(i, pieces) {
				break
			}
		}
	}
	return completeGreedily(ctx, state, limit)
}

// Repair keeps the items whose pieces in a plan for the relaxation are valid, and
// places the others by the greedy rule. It returns nil if one does not fit, and
// reports whether all were valid.
func Repair(ctx context.Context, m *model.Model, relaxed model.Plan) (plan model.Plan, allValid bool) {
	draft := relaxed.FromUnits(m.Relaxed.Unit)
	if m.NearlyPlain && !slices.ContainsFunc(m.Items, func(it model.Item) bool { return it.RestrictsPieces() }) {
		return draft, true
	}
	state := packing.NewConstrainedState(m)
	allValid = state.PutAll(draft)
	return completeGreedily(ctx, state, m.LargestMaxCount()), allValid
}

// completeGreedily places the items that have no pieces yet, or returns nil.
func completeGreedily(ctx context.Context, state *packing.ConstrainedState, limit int) model.Plan {
	for i := range state.Items {
		if len(state.Pieces[i]) == 0 && (ctx.Err() != nil || !state.Put(i, state.Cut(i, 0, packing.LargestFirst))) {
			return nil
		}
		if len(state.Pieces[i]) > limit {
			return nil
		}
	}
	return state.Pieces
}

func plainGreedy(ctx context.Context, p *model.Plain) model.Plan {
	free := slices.Clone(p.Bins)
	plan := make(model.Plan, len(p.Sizes))
	for i, size := range p.Sizes {
		if ctx.Err() != nil {
			break
		}
		whole := free[:free.Fewest(size)-1]
		plan[i] = append(make([]model.Piece, 0, len(whole)+1), whole...)
		size -= whole.Total()
		free = free[len(whole):]

		tightest := free.AtLeast(size) - 1
		plan[i] = append(plan[i], model.Piece{Bin: free[tightest].Bin, Size: size})
		// What is left of that bin moves down to its new place in the order.
		rest := model.Piece{Bin: free[tightest].Bin, Size: free[tightest].Size - size}
		place := tightest + free[tightest+1:].AtLeast(rest.Size+1)
		copy(free[tightest:place], free[tightest+1:])
		free[place] = rest
	}
	return plan
}
