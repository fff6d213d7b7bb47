package placement

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// budget counts the steps left. A step is about the work of looking at one bin.
type budget int

func (b *budget) spend(steps int) { *b -= budget(steps) }

// The default budget is a fixed part, and enough to cut every item a few times.
// That grows with the pairs of an item and a bin, and much faster under
// constraints, where a cut looks at each bin.
const (
	baseSteps        = 3_000_000
	plainPairsInStep = 3
	stepsPerPair     = 12
)

// restarts is the number of other orders tried after a failed attempt.
const restarts = 8

// search holds the best plan so far and what is proven about all others.
type search struct {
	*model
	bounds
	best      plan
	draft     plan // see [search.frugal]
	unsettled plan // where the last [search.settle] ended
	rng       *rand.Rand
	// steps is what is left of the budget, which may grow if it is the default.
	steps         budget
	defaultBudget bool
	// constrained is set once the relaxation has proved a poor guide.
	constrained bool
}

func (m *model) newSearch(steps int) *search {
	// The fixed seed is what makes one input give one plan.
	s := &search{model: m, bounds: m.relaxedBounds(), steps: budget(steps), rng: rand.New(rand.NewPCG(1, 1))}
	if steps == 0 {
		s.steps, s.defaultBudget = budget(baseSteps+m.reach()/plainPairsInStep), true
	}
	return s
}

// constrain leaves the relaxation behind, and proves what more it can.
func (s *search) constrain() (err error) {
	if s.constrained {
		return nil
	}
	if s.constrained = true; s.defaultBudget {
		s.steps += budget(stepsPerPair * s.reach())
	}
	s.bounds, err = s.tightBounds()
	return err
}

// consider keeps a valid plan if it is the best so far, and reports whether there was one.
func (s *search) consider(p plan) bool {
	if p != nil && (s.best == nil || s.compare(p, s.best) < 0) {
		s.best = p
	}
	return p != nil
}

// frugal returns a draft that gives each item its fewest pieces, the most
// demanding item first. It costs no steps.
func (s *search) frugal() plan {
	var uncounted budget
	switch {
	case s.draft != nil:
	case s.constrained:
		s.draft = spread(s.newBoard(), s.order, 0, &uncounted)
	default:
		s.draft = spread(s.newRack(), s.order, 0, &uncounted).scale(s.unit)
	}
	return s.draft
}

// checked returns p, or nil if it leaves an item out or breaks a constraint.
func (m *model) checked(p plan) plan {
	if !m.newBoard().adopt(p) {
		return nil
	}
	return p
}

// keepBack withholds a percentage of the steps left, until the function that it
// returns is called.
func (s *search) keepBack(percent budget) (restore func()) {
	kept := max(s.steps, 0) / 100 * percent
	s.steps -= kept
	return func() { s.steps += kept }
}

// findAny looks for a valid plan, however fragmented. Its first tries cost
// no steps, so that a small budget still decides the common cases.
func (s *search) findAny() error {
	if err := s.constrain(); err != nil {
		return err
	}
	if s.consider(s.checked(s.frugal())) || s.consider(s.coarsestFirst()) {
		return nil
	}
	draft := s.flow(s.frugal())
	if draft == nil {
		return fmt.Errorf("%w: some items exceed the room in the bins eligible for them", ErrImpossible)
	}
	limit := s.mostAllowed()
	if s.consider(s.settle(draft, atMost(limit), 25)) || s.attempt(s.order, min(limit, 2*s.most)) {
		return nil
	}
	switch found, impossible := s.persist(limit); {
	case found:
		return nil
	case impossible:
		return fmt.Errorf("%w: every way to cut the items was tried", ErrImpossible)
	}
	return ErrNotFound
}

// coarsestFirst places the items by descending Step, or returns nil. Where steps
// divide one another, a coarse piece strands no room that a finer item could use.
func (s *search) coarsestFirst() plan {
	order := slices.Clone(s.order)
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(s.items[j].Step, s.items[i].Step) })
	if slices.Equal(order, s.order) {
		return nil
	}
	var uncounted budget
	return s.checked(spread(s.newBoard(), order, 0, &uncounted))
}

func atMost(limit int) quota { return quota{most: limit, count: math.MaxInt} }

// settle trades from a draft to a valid plan within the quota, or returns nil. It
// uses up to a percentage of the steps left.
func (s *search) settle(draft plan, q quota, percent budget) plan {
	s.steps.spend(6 * len(s.bins))
	defer s.keepBack(100 - percent)()
	k := s.newMarket(draft, q, s.rng)
	s.unsettled = k.pieces
	return k.settle(&s.steps)
}

// attempt looks for a plan of at most limit pieces an item, from nothing.
func (s *search) attempt(order []int, limit int) bool {
	if s.steps > 0 && s.nearlyPlain {
		draft := spread(s.newRack(), order, limit, &s.steps).scale(s.unit)
		if !s.constrained {
			return s.consider(s.settle(draft, atMost(limit), 85))
		}
		if s.consider(s.settle(draft, atMost(limit), 10)) {
			return true
		}
	}
	return s.steps > 0 && s.consider(s.settle(spread(s.newBoard(), order, limit, &s.steps), atMost(limit), 25))
}

// persist goes on after a failed attempt: exhaustively if the problem is small,
// then with the items in other orders.
func (s *search) persist(limit int) (found, impossible bool) {
	p, answered := s.exhaust(atMost(limit), math.MaxInt-1)
	if s.consider(p) || answered {
		return p != nil, p == nil
	}
	order := slices.Clone(s.order)
	for range restarts {
		s.rng.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
		if s.attempt(order, min(limit, 4*s.most)) {
			return true, false
		}
	}
	return false, false
}
