package search

import (
	"cmp"
	"fmt"
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/construct"
	"splittable.dev/splittable/pkg/placement/internal/flow"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// findAny looks for a valid plan, however fragmented. Its first tries cost no
// steps, so that a small budget still decides the common cases.
func (s *search) findAny() error {
	if err := s.switchToConstrained(); err != nil {
		return err
	}
	if s.considerDraft(s.fewestPiecesDraft()) || s.tryCoarsestFirst() {
		return nil
	}
	draft := flow.Complete(s.budget.Context(), s.Model, s.fewestPiecesDraft())
	if draft == nil {
		return fmt.Errorf("%w: some items exceed the room in the bins eligible for them", model.ErrImpossible)
	}
	limit := s.LargestMaxCount()
	if s.tryProportional(limit) {
		return nil
	}
	if s.consider(s.removeShortfall(draft, model.PerItemLimit(limit), 25)) ||
		s.attempt(s.lower.HardestFirst, min(limit, 2*s.lower.MaxPieces)) {
		return nil
	}
	switch found, impossible := s.retry(limit); {
	case found:
		return nil
	case impossible:
		return fmt.Errorf("%w: every way to cut the items was tried", model.ErrImpossible)
	}
	return model.ErrNotFound
}

// tryProportional is for items that compete for Size and for a resource such as
// memory at once. It reports whether it found a plan.
func (s *search) tryProportional(limit int) bool {
	resource := s.ScarcestResource()
	if resource < 0 || !s.budget.Exceeds(2*construct.ProportionalSteps(s.Model)) {
		return false
	}
	s.tight = s.removeOverload(construct.Proportional(s.Model, resource, s.budget), limit, 70)
	return s.tight
}

// tryCoarsestFirst places the items by descending Step, and reports whether all
// fit. If the steps divide one another and nothing else constrains the items, they
// do: whatever a coarse piece leaves in a bin is of use to the finer items.
func (s *search) tryCoarsestFirst() bool {
	order := slices.Clone(s.lower.HardestFirst)
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(s.Items[j].Step, s.Items[i].Step) })
	return !slices.Equal(order, s.lower.HardestFirst) &&
		s.considerDraft(s.constrainedDraft(order, 0, s.budget.Uncounted()))
}
