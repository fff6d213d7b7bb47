package model

import (
	"context"

	"splittable.dev/splittable/internal/arith"
)

// Model is a problem together with its relaxation.
type Model struct {
	Problem
	Relaxed Relaxation
	// NearlyPlain is set if plans for the relaxation are likely to be valid.
	NearlyPlain bool
}

// Relaxation is a plain problem that is no harder than the real one. What is
// impossible here is impossible there, and a plan from here is as good there if it is valid.
type Relaxation struct {
	// Plain counts in multiples of Unit, the greatest common divisor of the items' steps.
	Plain
	Unit int64

	leastDemanding Item
	// sizeAlone is set if no constraint but Size reduces the capacity of a usable bin.
	sizeAlone bool
}

// NewModel relaxes a problem that has at least one item.
func NewModel(ctx context.Context, p Problem) *Model {
	p.indexEligible(ctx)
	m := &Model{Problem: p, Relaxed: Relax(p.Items, p.Bins)}
	m.NearlyPlain = m.Relaxed.sizeAlone
	for i := range p.Items {
		it := &p.Items[i]
		m.NearlyPlain = m.NearlyPlain && it.Eligible == nil && it.Step == m.Relaxed.Unit && it.PieceCost == 0
	}
	return m
}

// Relax gives each bin the capacity that it has for the least demanding item.
func Relax(items []Item, bins []Bin) Relaxation {
	r := Relaxation{leastDemanding: leastDemanding(items, bins), sizeAlone: true}
	r.Unit = r.leastDemanding.Step
	sizes, offers := make([]int64, len(items)), make(Offers, 0, len(bins))
	for i := range items {
		sizes[i] = items[i].Size / r.Unit
	}
	for j := range bins {
		if size := r.leastDemanding.Largest(bins[j]); size > 0 {
			offers = append(offers, Piece{j, size / r.Unit})
			r.sizeAlone = r.sizeAlone && bins[j].Size-size < r.Unit
		}
	}
	r.Plain = NewPlain(sizes, offers)
	return r
}

// Capacity returns a number of units that the pieces in b cannot exceed together.
func (r *Relaxation) Capacity(b Bin) int64 { return r.leastDemanding.Largest(b) / r.Unit }

// RelaxedCapacities returns the capacity of each bin in the relaxation, in units.
func (m *Model) RelaxedCapacities() []int64 {
	capacities := make([]int64, len(m.Bins))
	for _, offer := range m.Relaxed.Bins {
		capacities[offer.Bin] = offer.Size
	}
	return capacities
}

// leastDemanding makes up an item with the weakest of each constraint. One piece
// of it takes no more than any pieces of the given items that have the same sum.
func leastDemanding(items []Item, bins []Bin) Item {
	const unbounded = arith.Unbounded
	least := Item{Step: items[0].Step, MinPiece: unbounded, PieceCost: unbounded, PieceFloor: unbounded}
	for i := range items {
		it := &items[i]
		least.Size += it.Size
		least.Step = arith.GCD(least.Step, it.Step)
		least.MinPiece = min(least.MinPiece, it.MinPiece)
		least.PieceCost = min(least.PieceCost, it.PieceCost)
		least.PieceFloor = min(least.PieceFloor, it.PieceFloor)
	}
	for j := range bins {
		least.Size = max(least.Size, bins[j].Size)
	}
	least.MaxPiece = arith.RoundDown(least.Size, least.Step)
	for _, first := range items[0].Needs {
		need := Need{Resource: first.Resource, Total: unbounded, PerPiece: unbounded, Floor: unbounded}
		for i := range items {
			n := items[i].Need(first.Resource)
			need.Total = min(need.Total, arith.MulDiv(n.Total, least.Size, items[i].Size))
			need.PerPiece = min(need.PerPiece, n.PerPiece)
			need.Floor = min(need.Floor, n.Floor)
		}
		least.Needs = append(least.Needs, need)
	}
	return least
}
