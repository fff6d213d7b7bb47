package packing

import "splittable.dev/splittable/pkg/placement/internal/model"

// PlainState is a placement in progress for the relaxation, in units. There all
// items get the same offers, so these stay sorted and a cut need not visit every bin.
type PlainState struct {
	sizes  []int64
	free   ranking
	pieces model.Plan
}

// NewPlainState returns a state with nothing placed. The items must fit the relaxation.
func NewPlainState(m *model.Model) *PlainState {
	return &PlainState{sizes: m.Relaxed.Sizes, free: rankRelaxed(m), pieces: make(model.Plan, len(m.Items))}
}

// Load places a complete plan in an empty state, and keeps the plan.
func (s *PlainState) Load(plan model.Plan) {
	s.pieces = plan
	for i := range plan {
		plan[i] = model.MergeByBin(plan[i])
		for _, piece := range plan[i] {
			s.free.capacity[piece.Bin] -= piece.Size
		}
	}
	s.free.rebuild()
}

// Plan implements State.
func (s *PlainState) Plan() model.Plan { return s.pieces }

// Steps implements State.
func (s *PlainState) Steps(i int) int { return 16 + len(s.free.sorted)/16 + 16*len(s.pieces[i]) }

// Cut implements State.
func (s *PlainState) Cut(i, count int, rule Rule) []model.Piece {
	size, offers := s.sizes[i], s.free.sorted
	pieces := rule.choose(offers, size, max(count, offers.Fewest(size)))
	pieces[len(pieces)-1].Size -= pieces.Total() - size
	return pieces
}

// Put implements State. The pieces must come from Cut or Remove, and so are valid.
func (s *PlainState) Put(i int, pieces []model.Piece) bool {
	s.addToFree(pieces, -1)
	s.pieces[i] = pieces
	return true
}

// Remove implements State.
func (s *PlainState) Remove(i int) []model.Piece {
	pieces := s.pieces[i]
	s.addToFree(pieces, 1)
	s.pieces[i] = nil
	return pieces
}

func (s *PlainState) addToFree(pieces []model.Piece, sign int64) {
	for _, p := range pieces {
		s.free.set(p.Bin, s.free.capacity[p.Bin]+sign*p.Size)
	}
	s.free.apply()
}
