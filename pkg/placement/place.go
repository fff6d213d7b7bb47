package placement

import (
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

// Place cuts every item over the bins, or returns an error.
func Place(p Problem, o Options) (Result, error) {
	strategy, err := ParseStrategy(string(o.Strategy))
	if err != nil {
		return Result{}, err
	}
	m, err := newModel(p)
	if err != nil {
		return Result{}, err
	}
	if len(m.items) == 0 {
		return Result{Optimal: true}, nil
	}
	draft := m.relaxed.greedy()
	if w := m.relaxed.window(m.tau); strategy != Greedy && (strategy != Auto || w.most() < draft.most()) {
		draft = w
	}
	b := m.newBoard()
	if !b.fillGreedily(b.adopt(draft.scale(m.unit))) {
		if b = m.newBoard(); !b.fillGreedily(b.adopt(make(plan, len(m.items)))) {
			return Result{}, ErrNotFound
		}
	}
	for _, pieces := range b.pieces {
		slices.SortStableFunc(pieces, largerFirst)
	}
	most := b.pieces.most()
	return Result{Pieces: b.pieces, MaxPieces: most, LowerBound: m.tau, Optimal: most == m.tau}, nil
}
