// Package search combines the algorithms into the strategies of package placement.
// It decides what to try in which order, and how to divide the budget.
package search

import (
	"context"

	"splittable.dev/splittable/pkg/placement/internal/construct"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/paper"
)

// Result is a valid plan, and a proven lower bound on the MaxPieces of any plan.
type Result struct {
	Plan       model.Plan
	LowerBound int
}

// Strategy solves a problem that has at least one item, in at most that many
// steps. Zero steps selects the default. Once ctx has ended it returns soon, and
// neither its result nor its error means anything.
type Strategy func(ctx context.Context, p model.Problem, steps int) (Result, error)

// Auto is the Strategy that searches for the best plan.
func Auto(ctx context.Context, p model.Problem, steps int) (Result, error) {
	if len(p.Items) == 1 {
		if result, err := placeSingleItem(p); result.Plan != nil || err != nil {
			return result, err
		}
	}
	return run(ctx, p, steps, (*search).auto)
}

// Window is the Strategy that applies construct.Window to the relaxation.
func Window(ctx context.Context, p model.Problem, steps int) (Result, error) {
	return run(ctx, p, steps, func(s *search) error {
		return s.finish(construct.Repair(ctx, s.Model, construct.Window(&s.Relaxed.Plain, s.tau)))
	})
}

// CrossSplice is the Strategy that applies the paper's algorithm to the relaxation.
func CrossSplice(ctx context.Context, p model.Problem, steps int) (Result, error) {
	return run(ctx, p, steps, func(s *search) error {
		return s.finish(construct.Repair(ctx, s.Model, paper.CrossSplice(ctx, &s.Relaxed.Plain, s.tau)))
	})
}

// Greedy is the Strategy that places one item at a time.
func Greedy(ctx context.Context, p model.Problem, steps int) (Result, error) {
	return run(ctx, p, steps, func(s *search) error {
		return s.finish(construct.Greedy(ctx, s.Model, s.LargestMaxCount()), s.NearlyPlain)
	})
}

func run(ctx context.Context, p model.Problem, steps int, solve func(*search) error) (Result, error) {
	s, err := newSearch(ctx, p, steps)
	if err == nil {
		err = solve(s)
	}
	if err != nil {
		return Result{}, err
	}
	return Result{Plan: s.best, LowerBound: s.lower.MaxPieces}, nil
}

// finish ends a strategy that does not search. If that found no plan, any valid
// one will do. If constraints shaped the plan, they may also raise the lower bound.
func (s *search) finish(plan model.Plan, asIfPlain bool) error {
	switch s.best = plan; {
	case plan == nil:
		return s.findAny()
	case !asIfPlain:
		return s.switchToConstrained()
	}
	return nil
}
