// Package exact solves small problems by branch and bound. If it finishes, its
// plan is optimal, and finding none proves that there is none.
package exact

import (
	"encoding/binary"
	"math"

	"splittable.dev/splittable/pkg/placement/internal/bounds"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// Larger problems than these are not attempted.
const (
	maxItems  = 12
	maxBins   = 48 // must fit the bit set of plainSearch.takeWholeBins
	maxPieces = 96
)

// Search looks for the plan with the fewest pieces in all within the limits, but
// stops at one that has no more than goodEnough. It reports whether it finished.
// If it did, a nil plan proves that no plan is within the limits.
func Search(
	m *model.Model, lower bounds.Lower, limits model.PieceLimits, goodEnough int, budget *model.Budget,
) (plan model.Plan, finished bool) {
	if len(m.Items) > maxItems || lower.TotalPieces > maxPieces || budget.Exhausted() {
		return nil, false
	}
	start := func(perItem int) *progress {
		return &progress{
			perItem: perItem, totalBelow: min(limits.Total, math.MaxInt-1) + 1, goodEnough: goodEnough,
			budget: budget, seen: map[string]int{},
		}
	}
	// A plain plan needs only the largest bins, as many as it may have pieces.
	bins := len(m.Relaxed.Bins)
	if perItem := min(limits.PerItem, bins); m.NearlyPlain && min(bins, perItem*len(m.Items)) <= maxBins {
		p := start(perItem)
		searchPlain(&m.Relaxed.Plain, p)
		if p.best == nil || packing.IsValid(m, p.best.FromUnits(m.Relaxed.Unit)) {
			return p.best, !budget.Exhausted()
		}
	}
	if len(m.Bins) > maxBins {
		return nil, false
	}
	p := start(limits.PerItem)
	searchConstrained(m, lower.HardestFirst, p)
	return p.best, !budget.Exhausted()
}

// progress is what the plain and the constrained search have in common.
type progress struct {
	// perItem limits the pieces of one item.
	perItem int
	// totalBelow is the total that a plan must beat, and goodEnough one that ends the search.
	totalBelow, goodEnough int
	budget                 *model.Budget
	best                   model.Plan

	// seen has the fewest pieces with which each state was reached, and key describes the current state.
	seen map[string]int
	key  []byte
}

func (p *progress) stopped() bool { return p.totalBelow <= p.goodEnough || p.budget.Exhausted() }

func (p *progress) record(plan model.Plan) { p.best, p.totalBelow = plan.Clone(), plan.TotalPieces() }

func (p *progress) addToKey(v int64) { p.key = binary.AppendVarint(p.key, v) }

// seenBefore reports whether the state in key was reached before with no more pieces.
func (p *progress) seenBefore(used int) bool {
	if before, ok := p.seen[string(p.key)]; ok && before <= used {
		return true
	}
	p.budget.Spend(16)
	p.seen[string(p.key)] = used
	return false
}
