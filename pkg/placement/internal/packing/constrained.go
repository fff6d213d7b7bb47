package packing

import (
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// ConstrainedState is a placement in progress under all constraints.
type ConstrainedState struct {
	*model.Model
	// Free is what each bin has left.
	Free []model.Bin
	// Pieces is what is placed. A search that changes it must also call Allocate or Release.
	Pieces model.Plan

	// pooled has the sum of the pieces in each pool.
	pooled map[pool]int64

	cutter Cutter
	// shortlist is nil until the first cut of an item that has many eligible bins.
	shortlist *Shortlist
	// lastSteps is the cost of the last Cut.
	lastSteps int
}

// NewConstrainedState returns a state with nothing placed.
func NewConstrainedState(m *model.Model) *ConstrainedState {
	return &ConstrainedState{Model: m, Free: CloneBins(m.Bins), Pieces: make(model.Plan, len(m.Items))}
}

// CloneBins returns a deep copy, made with two allocations.
func CloneBins(bins []model.Bin) []model.Bin {
	amounts := 0
	for j := range bins {
		amounts += len(bins[j].Extra)
	}
	clone, extras := slices.Clone(bins), make([]int64, 0, amounts)
	for j := range clone {
		start := len(extras)
		extras = append(extras, clone[j].Extra...)
		clone[j].Extra = extras[start:]
	}
	return clone
}

// IsValid reports whether a draft places every item and meets every constraint.
func IsValid(m *model.Model, draft model.Plan) bool { return NewConstrainedState(m).PutAll(draft) }

// Allocate subtracts what a piece of item i uses from its bin. An empty piece uses nothing.
func (s *ConstrainedState) Allocate(i int, p model.Piece) {
	if p.Size > 0 {
		s.addToFree(i, p, -1)
	}
}

// Release undoes Allocate.
func (s *ConstrainedState) Release(i int, p model.Piece) {
	if p.Size > 0 {
		s.addToFree(i, p, 1)
	}
}

func (s *ConstrainedState) addToFree(i int, p model.Piece, sign int64) {
	s.Items[i].AddUse(&s.Free[p.Bin], p.Size, sign)
	if s.Items[i].SavesByPooling() {
		s.addToPools(i, p, sign)
	}
	if s.shortlist != nil {
		s.shortlist.noteChange(p.Bin)
	}
}

// Largest returns the largest further piece of item i that fits in the bin, or zero.
func (s *ConstrainedState) Largest(i, bin int) int64 {
	it := &s.Items[i]
	size := it.Largest(s.Free[bin])
	if it.SavesByPooling() {
		return it.GrowWhile(size, func(size int64) bool { return s.fitsPools(i, model.Piece{Bin: bin, Size: size}) })
	}
	return size
}

// Cut implements State. Item i must not be placed.
func (s *ConstrainedState) Cut(i, count int, rule Rule) []model.Piece {
	it := &s.Items[i]
	count = min(count, it.MaxCount)
	if !NeedsShortlist(it, len(s.Free)) {
		s.lastSteps = 16 + 2*it.EligibleCount(len(s.Free))
		return s.cutter.Cut(it, s.Free, count, rule)
	}
	if s.shortlist == nil {
		s.shortlist = NewShortlist(s.Model, s.Free)
	}
	narrowed := s.shortlist.forCut(it, count, rule)
	s.lastSteps = 16 + len(s.Free)/16 + 2*(s.shortlist.visited+narrowed.EligibleCount(len(s.Free)))
	return s.cutter.Cut(&narrowed, s.Free, count, rule)
}

// Steps implements State.
func (s *ConstrainedState) Steps(int) int { return s.lastSteps }

// Put implements State.
func (s *ConstrainedState) Put(i int, pieces []model.Piece) bool {
	it := &s.Items[i]
	if len(pieces) == 0 || len(pieces) > it.MaxCount {
		return false
	}
	for k, p := range pieces {
		if !it.Allows(p.Bin) || p.Size < it.MinPiece || p.Size%it.Step != 0 || p.Size > s.Largest(i, p.Bin) {
			s.Pieces[i] = pieces[:k]
			s.Remove(i)
			return false
		}
		s.Allocate(i, p)
	}
	s.Pieces[i] = pieces
	return true
}

// PutAll places those items whose pieces in the draft are valid, and reports whether all are.
func (s *ConstrainedState) PutAll(draft model.Plan) bool {
	all := true
	for i, pieces := range draft {
		all = s.Put(i, pieces) && all
	}
	return all
}

// Remove implements State.
func (s *ConstrainedState) Remove(i int) []model.Piece {
	pieces := s.Pieces[i]
	for _, p := range pieces {
		s.Release(i, p)
	}
	s.Pieces[i] = nil
	return pieces
}

// Plan implements State.
func (s *ConstrainedState) Plan() model.Plan { return s.Pieces }
