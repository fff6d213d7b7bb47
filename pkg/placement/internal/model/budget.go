package model

import "context"

// Budget counts the steps that a search has left. A step is about the work of
// looking at one bin. Counting steps and not time makes the result deterministic.
//
// Once the context has ended, no steps are left, and the stages that cost no
// steps return early too. What they return then is incomplete and proves
// nothing, so the caller must check the context before it uses a result.
type Budget struct {
	ctx   context.Context
	steps int
}

// NewBudget returns a budget of that many steps.
func NewBudget(ctx context.Context, steps int) *Budget { return &Budget{ctx, steps} }

// Context returns the context that cancels the search.
func (b *Budget) Context() context.Context { return b.ctx }

// Cancelled reports whether the context has ended.
func (b *Budget) Cancelled() bool { return b.ctx.Err() != nil }

// Add raises the budget.
func (b *Budget) Add(steps int) { b.steps += steps }

// Spend records work. It may overdraw the budget.
func (b *Budget) Spend(steps int) { b.steps -= steps }

// Exceeds reports whether more than that many steps are left.
func (b *Budget) Exceeds(steps int) bool { return b.steps > steps && !b.Cancelled() }

// Exhausted reports whether the search must stop.
func (b *Budget) Exhausted() bool { return !b.Exceeds(0) }

// Reserve sets a percentage of the remaining steps aside for later stages, until release is called.
func (b *Budget) Reserve(percent int) (release func()) {
	reserved := max(b.steps, 0) / 100 * percent
	b.steps -= reserved
	return func() { b.steps += reserved }
}

// Uncounted returns a budget for a stage that costs no steps, but can be cancelled.
func (b *Budget) Uncounted() *Budget { return NewBudget(b.ctx, 0) }
