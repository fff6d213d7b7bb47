package localsearch

import (
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

const (
	// movesPerTurn is the number of moves that an item looks at in one turn.
	movesPerTurn = 8
	// worseningOdds sets how seldom a turn ends with a move that raises the shortfall.
	worseningOdds = 2
	// fewPieces is the piece count up to which it is cheap to check all of an item's pieces for growth.
	fewPieces = 8
)

// move gives a new piece to an item that is short, and may displace another item
// to make it fit. A piece of size zero stands for none.
type move struct {
	item int
	// The item gives up dropped, and gets gained.
	dropped, gained model.Piece

	other int
	// The other item loses displaced, which is in the bin of gained, and gets replacements.
	displaced    model.Piece
	replacements [2]model.Piece

	// cost is by how much the move raises the total shortfall.
	cost int64
}

// takeTurn makes the first move for item i that does not raise the shortfall.
// Failing that, it sometimes makes the cheapest, to get out of a local minimum.
func (s *shortfallSearch) takeTurn(i int, budget *model.Budget) {
	best := move{cost: arith.Unbounded}
	for try := 0; try < movesPerTurn && best.cost > 0; try++ {
		budget.Spend(8 + len(s.Pieces[i])/16)
		if m := (move{item: i}); s.drawMove(&m) && s.evaluate(&m) && m.cost < best.cost && s.withinLimits(&m) {
			best = m
		}
	}
	if best.cost <= 0 || best.cost < arith.Unbounded && s.rng.IntN(worseningOdds*len(s.shortItems.members)) == 0 {
		s.apply(&best)
	}
}

// drawMove picks at random the piece to drop, the bin to go to and the piece to displace there.
func (s *shortfallSearch) drawMove(m *move) bool {
	it, own := &s.Items[m.item], s.Pieces[m.item]
	if len(own) > 0 && (!s.mayAddPiece(m.item) || s.rng.IntN(2) == 0) {
		m.dropped = own[s.rng.IntN(len(own))]
	}
	bin := s.drawBin(it, m.dropped.Size+s.shortfall[m.item])
	if bin < 0 || !it.Allows(bin) {
		return false
	}
	m.gained.Bin = bin
	others := s.itemsIn[bin]
	choices := len(others)
	if choices == 0 || s.Free[bin].Size >= it.MinPiece {
		choices++ // to displace nothing
	}
	choice := s.rng.IntN(choices)
	if choice == len(others) {
		return true
	}
	m.other = others[choice]
	m.displaced = s.Pieces[m.other][s.indexIn(m.other, bin)]
	return m.other != m.item
}

// drawBin favours bins of about the size wanted, and bins with free capacity.
func (s *shortfallSearch) drawBin(it *model.Item, wanted int64) int {
	switch s.rng.IntN(4) {
	case 0:
		return it.EligibleBin(s.rng.IntN(it.EligibleCount(len(s.Free))))
	case 1:
		return s.freeBins.draw(s.rng, func(j int) bool { return s.hasFree[j] })
	}
	bySize := s.Relaxed.Bins
	wanted /= s.Relaxed.Unit
	low, high := max(bySize.AtLeast(wanted+1)-2, 0), min(bySize.AtLeast(wanted)+2, len(bySize))
	return bySize[low+s.rng.IntN(high-low)].Bin
}

// evaluate works out a move's sizes and its cost, and reports whether it changes anything.
func (s *shortfallSearch) evaluate(m *move) bool {
	s.Release(m.item, m.dropped)
	s.Release(m.other, m.displaced)
	wanted := s.shortfall[m.item] + m.dropped.Size
	m.gained = s.offer(m.item, m.gained.Bin, wanted)
	m.cost = m.dropped.Size - min(m.gained.Size, wanted)
	changes := m.gained.Size > 0 && m.gained != m.dropped
	if changes && m.displaced.Size > 0 {
		s.Allocate(m.item, m.gained)
		m.cost += m.displaced.Size - s.findReplacements(m)
		s.Release(m.item, m.gained)
	}
	s.Allocate(m.other, m.displaced)
	s.Allocate(m.item, m.dropped)
	return changes
}

// findReplacements offers the displaced item what is free in the move's two bins.
// It returns how much that item gets back, counting the growth of its other pieces.
func (s *shortfallSearch) findReplacements(m *move) int64 {
	wanted := s.shortfall[m.other] + m.displaced.Size
	var vacated model.Piece
	if m.dropped.Size > 0 && m.dropped.Bin != m.displaced.Bin && s.Items[m.other].Allows(m.dropped.Bin) {
		vacated = s.offer(m.other, m.dropped.Bin, wanted)
	}
	m.replacements[0] = vacated
	switch {
	case vacated.Size >= wanted, vacated.Size > 0 && s.sharingLeft <= 0:
		// The vacated place is enough, or the two items may not share a bin.
	case s.piecesLeft > 0 && s.mayAddPiece(m.other):
		m.replacements[1] = s.offer(m.other, m.displaced.Bin, wanted-vacated.Size)
	default:
		if rest := s.offer(m.other, m.displaced.Bin, wanted); rest.Size > vacated.Size {
			m.replacements[0] = rest
		}
	}
	regained := m.replacements[0].Size + m.replacements[1].Size
	if pieces := s.Pieces[m.other]; len(pieces) <= fewPieces {
		for _, p := range pieces {
			if regained < wanted && p.Bin != m.displaced.Bin && (p.Bin != m.dropped.Bin || m.dropped.Size == 0) {
				regained += s.growth(m.other, p)
			}
		}
	}
	return min(regained, wanted)
}

// withinLimits reports whether a move keeps the limit on the total. A move that
// makes pieces share a bin is seldom undone, so it must also lower the shortfall.
func (s *shortfallSearch) withinLimits(m *move) bool {
	var inGained, inDropped int // the change in the number of pieces in each of the two bins
	count := func(change int, pieces ...model.Piece) {
		for _, p := range pieces {
			switch {
			case p.Size == 0:
			case p.Bin == m.gained.Bin:
				inGained += change
			default:
				inDropped += change
			}
		}
	}
	count(-1, m.dropped, m.displaced)
	count(1, m.gained, m.replacements[0], m.replacements[1])
	moreSharing := func(bin, change int) int {
		return max(len(s.itemsIn[bin])+change, 1) - max(len(s.itemsIn[bin]), 1)
	}
	sharing := moreSharing(m.gained.Bin, inGained) + moreSharing(m.dropped.Bin, inDropped)
	return inGained+inDropped <= max(s.piecesLeft, 0) && (sharing <= 0 || sharing <= s.sharingLeft && m.cost < 0)
}

func (s *shortfallSearch) apply(m *move) {
	s.removePiece(m.item, m.dropped)
	s.removePiece(m.other, m.displaced)
	s.addOrMerge(m.item, m.gained)
	s.addOrMerge(m.other, m.replacements[0])
	s.addOrMerge(m.other, m.replacements[1])
	// An item of many pieces that is short resizes them when its turn comes.
	for _, i := range [...]int{m.item, m.other} {
		if s.shortfall[i] < 0 || len(s.Pieces[i]) <= fewPieces {
			s.resizeInPlace(i)
		}
	}
}
