package placement

import (
	"context"
	"fmt"
	"slices"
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
	strategy, err := ParseStrategy(string(o.Strategy))
	if err != nil {
		return Result{}, err
	}
	if o.Budget < 0 {
		return Result{}, fmt.Errorf("%w: the budget is negative", ErrInvalid)
	}
	m, err := newModel(p)
	if err != nil {
		return Result{}, err
	}
	if len(m.items) == 0 {
		return Result{Optimal: true}, nil
	}
	s := m.newSearch(o.Budget)
	if err := s.run(strategy); err != nil {
		return Result{}, err
	}
	for _, pieces := range s.best {
		slices.SortFunc(pieces, byRoom)
	}
	most := s.best.most()
	return Result{Pieces: s.best, MaxPieces: most, LowerBound: s.most, Optimal: most == s.most}, nil
}

// PlaceContext is [Place], but returns the context's error once that has ended.
func PlaceContext(ctx context.Context, p Problem, o Options) (Result, error) {
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	return Place(p, o)
}

func (s *search) run(strategy Strategy) error {
	var valid bool
	switch strategy {
	case Auto:
		return s.auto()
	case Window:
		s.best, valid = s.repair(s.relaxed.window(s.tau))
	case CrossSplice:
		s.best, valid = s.repair(s.relaxed.crossSplice(s.tau))
	case Greedy:
		s.best, valid = s.greedy(), s.nearlyPlain
	}
	switch {
	case s.best == nil:
		return s.findAny()
	case !valid:
		return s.constrain()
	}
	return nil
}

// repair keeps the items whose pieces in a relaxed plan are valid, and places the
// others by the greedy rule, or returns nil. It reports whether all were valid.
func (m *model) repair(relaxed plan) (p plan, valid bool) {
	if m.nearlyPlain && !slices.ContainsFunc(m.items, Item.limitsPieces) {
		return relaxed.scale(m.unit), true
	}
	b := m.newBoard()
	valid = b.adopt(relaxed.scale(m.unit))
	return b.complete(), valid
}

// greedy places the items in order by the greedy rule, or returns nil. As far
// as it is valid, the relaxed plan is the same and comes much sooner.
func (m *model) greedy() plan {
	b := m.newBoard()
	if m.nearlyPlain {
		for i, pieces := range m.relaxed.greedy().scale(m.unit) {
			if !b.put(i, pieces) {
				break
			}
		}
	}
	return b.complete()
}
