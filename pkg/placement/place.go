package placement

import (
	"context"
	"fmt"
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/search"
)

// Strategies lists the strategies, the default first.
func Strategies() []Strategy {
	return []Strategy{Auto, Window, CrossSplice, Greedy}
}

// ParseStrategy returns the strategy of that name. The empty name is [Auto].
func ParseStrategy(name string) (Strategy, error) {
	if name == "" {
		return Auto, nil
	}
	if !slices.Contains(Strategies(), Strategy(name)) {
		return "", fmt.Errorf("%w: unknown strategy %q, want one of %v", ErrInvalid, name, Strategies())
	}
	return Strategy(name), nil
}

// Place cuts every item over the bins, or returns an error that wraps
// [ErrInvalid], [ErrImpossible] or [ErrNotFound]. One input gives one result.
// It neither changes nor keeps p, and calls may run concurrently.
func Place(p Problem, o Options) (Result, error) {
	return PlaceContext(context.Background(), p, o)
}

// PlaceContext is [Place], but stops within milliseconds when ctx ends, and then
// returns the context's error. It never returns the best plan so far, so the
// context has no influence on a result.
func PlaceContext(ctx context.Context, p Problem, o Options) (Result, error) {
	found, err := solve(ctx, p, o)
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	if err != nil {
		return Result{}, err
	}
	result := Result{MaxPieces: found.Plan.MaxPieces(), LowerBound: found.LowerBound}
	result.Optimal = result.MaxPieces == result.LowerBound
	result.Pieces = slices.Grow(result.Pieces, len(found.Plan))
	for _, pieces := range found.Plan {
		slices.SortFunc(pieces, model.LargerThenByBin)
		result.Pieces = append(result.Pieces, exportedPieces(pieces))
	}
	return result, nil
}

func solve(ctx context.Context, p Problem, o Options) (search.Result, error) {
	strategy, err := ParseStrategy(string(o.Strategy))
	if err != nil {
		return search.Result{}, err
	}
	if o.Budget < 0 {
		return search.Result{}, fmt.Errorf("%w: the budget is negative", ErrInvalid)
	}
	items := make([]model.Item, len(p.Items))
	for i := range items {
		p.Items[i].toModel(&items[i])
	}
	problem, err := model.New(ctx, items, modelBins(p.Bins))
	if err != nil || len(items) == 0 {
		return search.Result{}, err
	}
	return strategy.implementation()(ctx, problem, o.Budget)
}

func (s Strategy) implementation() search.Strategy {
	switch s {
	case Window:
		return search.Window
	case CrossSplice:
		return search.CrossSplice
	case Greedy:
		return search.Greedy
	default:
		return search.Auto
	}
}
