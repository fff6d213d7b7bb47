package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/bounds"
	"splittable.dev/splittable/pkg/placement/internal/construct"
	"splittable.dev/splittable/pkg/placement/internal/exact"
	"splittable.dev/splittable/pkg/placement/internal/localsearch"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// The default budget is a fixed part, and enough to cut every item a few times.
const (
	baseSteps = 3_000_000
	// In a plain problem, a cut costs about one step for this many bins.
	plainPairsPerStep = 3
	// Under constraints a cut looks at each eligible bin, unless there are so many
	// that it uses a shortlist. From there on the cost grows with the problem's size.
	stepsPerPair      = 12
	stepsPerItemOrBin = 750
)

// restarts is the number of other orders of the items that are tried after a failed attempt.
const restarts = 8

// search has the best plan so far, and what is proven about all plans.
type search struct {
	*model.Model
	tau   int // of the relaxation
	lower bounds.Lower
	best  model.Plan
	// constrained is set once the relaxation has proved a poor guide.
	constrained bool
	// tight is set if only tryProportional found a first plan.
	tight bool

	// fewestDraft caches fewestPiecesDraft.
	fewestDraft model.Plan
	// lastDraft is where the last local search ended, whether or not it succeeded.
	lastDraft model.Plan

	rng             *rand.Rand
	budget          *model.Budget
	isDefaultBudget bool
}

func newSearch(ctx context.Context, p model.Problem, steps int) (*search, error) {
	m := model.NewModel(ctx, p)
	lower, err := bounds.Relaxed(m)
	if err != nil {
		return nil, err
	}
	// The fixed seed is what makes one input give one plan.
	s := &search{Model: m, tau: lower.MaxPieces, lower: lower, rng: rand.New(rand.NewPCG(1, 1))}
	if s.isDefaultBudget = steps == 0; s.isDefaultBudget {
		steps = baseSteps + m.Pairs()/plainPairsPerStep
	}
	s.budget = model.NewBudget(ctx, steps)
	return s, ctx.Err()
}

// switchToConstrained makes the search work under all constraints from now on,
// and raises the lower bounds by what those imply.
func (s *search) switchToConstrained() error {
	if s.constrained {
		return nil
	}
	if s.constrained = true; s.isDefaultBudget {
		s.budget.Add(min(stepsPerPair*s.Pairs(), stepsPerItemOrBin*(len(s.Items)+len(s.Bins))))
	}
	return s.lower.Tighten(s.budget.Context(), s.Model)
}

// consider keeps a valid plan if it is the best so far. It reports whether it was given a plan.
func (s *search) consider(plan model.Plan) bool {
	if plan != nil && (s.best == nil || s.Compare(plan, s.best) < 0) {
		s.best = plan
	}
	return plan != nil
}

// considerDraft is consider for a draft that may be invalid. It reports whether it is valid.
func (s *search) considerDraft(draft model.Plan) bool {
	return !s.budget.Cancelled() && packing.IsValid(s.Model, draft) && s.consider(draft)
}

// plainDraft is construct.Draft for the relaxation.
func (s *search) plainDraft(order []int, count int, budget *model.Budget) model.Plan {
	return construct.Draft(packing.NewPlainState(s.Model), order, count, budget).FromUnits(s.Relaxed.Unit)
}

// constrainedDraft is construct.Draft under all constraints.
func (s *search) constrainedDraft(order []int, count int, budget *model.Budget) model.Plan {
	return construct.Draft(packing.NewConstrainedState(s.Model), order, count, budget)
}

// fewestPiecesDraft gives each item its fewest pieces, the hardest item first. It costs no steps.
func (s *search) fewestPiecesDraft() model.Plan {
	switch {
	case s.fewestDraft != nil:
	case s.constrained:
		s.fewestDraft = s.constrainedDraft(s.lower.HardestFirst, 0, s.budget.Uncounted())
	default:
		s.fewestDraft = s.plainDraft(s.lower.HardestFirst, 0, s.budget.Uncounted())
	}
	return s.fewestDraft
}

// removeShortfall searches from a draft for a valid plan within the limits, or
// returns nil. It uses up to a percentage of the remaining steps.
func (s *search) removeShortfall(draft model.Plan, limits model.PieceLimits, percent int) model.Plan {
	if s.budget.Cancelled() {
		return nil
	}
	s.budget.Spend(6 * len(s.Bins))
	defer s.budget.Reserve(100 - percent)()
	plan, complete := localsearch.RemoveShortfall(s.Model, draft, limits, s.rng, s.budget)
	if s.lastDraft = plan; !complete {
		return nil
	}
	return plan
}

// removeOverload searches from a draft for a plan with at most limit pieces for
// each item, and reports whether it found one. It uses up to a percentage of the remaining steps.
func (s *search) removeOverload(draft model.Plan, limit, percent int) bool {
	if s.budget.Exhausted() {
		return false
	}
	s.budget.Spend(6 * len(s.Bins))
	defer s.budget.Reserve(100 - percent)()
	plan, complete := localsearch.RemoveOverload(s.Model, draft, limit, s.rng, s.budget)
	return complete && s.considerDraft(plan)
}

// searchExactly is exact.Search with up to half of the remaining steps.
func (s *search) searchExactly(limits model.PieceLimits, goodEnough int) (plan model.Plan, finished bool) {
	defer s.budget.Reserve(50)()
	return exact.Search(s.Model, s.lower, limits, goodEnough, s.budget)
}

// attempt looks for a plan with at most limit pieces for each item, starting
// from a new draft with the items in this order. It reports whether it found one.
func (s *search) attempt(order []int, limit int) bool {
	limits := model.PerItemLimit(limit)
	if !s.budget.Exhausted() && s.NearlyPlain {
		draft := s.plainDraft(order, limit, s.budget)
		if !s.constrained {
			return s.consider(s.removeShortfall(draft, limits, 85))
		}
		if s.consider(s.removeShortfall(draft, limits, 10)) {
			return true
		}
	}
	return !s.budget.Exhausted() && s.consider(s.removeShortfall(s.constrainedDraft(order, limit, s.budget), limits, 25))
}

// retry goes on after a failed attempt: with the exact search if the problem is
// small, and then with the items in other orders.
func (s *search) retry(limit int) (found, impossible bool) {
	const anyTotal = math.MaxInt - 1
	plan, finished := s.searchExactly(model.PerItemLimit(limit), anyTotal)
	if s.consider(plan) || finished {
		return plan != nil, plan == nil
	}
	order := slices.Clone(s.lower.HardestFirst)
	for range restarts {
		s.rng.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
		if s.attempt(order, min(limit, 4*s.lower.MaxPieces)) {
			return true, false
		}
	}
	return false, false
}
