// Package localsearch turns a draft into a valid plan, or a plan into a better
// one, by many small changes.
package localsearch

import (
	"math/rand/v2"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// idleTurnsPerItem sets how many turns may pass without progress before the search gives up.
const idleTurnsPerItem = 150

// RemoveShortfall searches for a valid plan within the limits, starting from as
// much of the draft as is valid. It returns the plan that it ended with, and
// whether that is complete. It gives up when the steps run out or progress stops.
//
// The plan always meets every constraint and limit, except that an item's pieces
// may add up to less than its size. Such an item drops a piece for a larger one,
// and the item that it displaces gets the dropped place. So the shortfall passes
// from item to item, until it reaches one that can use free capacity.
func RemoveShortfall(
	m *model.Model, draft model.Plan, limits model.PieceLimits, rng *rand.Rand, budget *model.Budget,
) (plan model.Plan, complete bool) {
	s := newShortfallSearch(m, draft, limits, rng)
	least := s.totalShortfall
	for idle := 0; s.totalShortfall > 0; idle++ {
		if budget.Exhausted() || idle > idleTurnsPerItem*(len(s.Items)+4) {
			return s.Pieces, false
		}
		i := s.shortItems.draw(rng, func(i int) bool { return s.shortfall[i] > 0 })
		budget.Spend(4 + len(s.Pieces[i])/2)
		if s.resizeInPlace(i); s.shortfall[i] > 0 {
			s.takeTurn(i, budget)
		}
		if s.totalShortfall < least {
			least, idle = s.totalShortfall, 0
		}
	}
	return s.Pieces, true
}

// shortfallSearch is the state of RemoveShortfall.
type shortfallSearch struct {
	*packing.ConstrainedState
	limits model.PieceLimits
	rng    *rand.Rand

	// shortfall is, by item, its size less the sum of its pieces.
	shortfall      []int64
	totalShortfall int64
	shortItems     randomSet

	// itemsIn has, by bin, the item of each piece there.
	itemsIn [][]int
	// hasFree says by bin whether a unit of Size is free. Unlike the bins
	// themselves, it is small enough to stay in the processor's cache.
	hasFree  []bool
	freeBins randomSet

	// piecesLeft is how many more pieces the limits allow.
	piecesLeft int
	// sharingLeft is how many more pieces may go into a bin that has one already. It
	// takes a certain number of bins to cover the items, and each of those needs a piece.
	sharingLeft int
}

func newShortfallSearch(m *model.Model, draft model.Plan, limits model.PieceLimits, rng *rand.Rand) *shortfallSearch {
	items, bins := len(m.Items), len(m.Bins)
	s := &shortfallSearch{
		ConstrainedState: packing.NewConstrainedState(m), limits: limits, rng: rng,
		shortfall: make([]int64, items), shortItems: newRandomSet(items),
		itemsIn: make([][]int, bins), hasFree: make([]bool, bins), freeBins: newRandomSet(bins),
	}
	// Most bins get one piece at most, so one allocation serves nearly all.
	firstItems := make([]int, bins)
	for j := range s.itemsIn {
		s.itemsIn[j] = firstItems[j : j : j+1]
		s.noteFree(j)
	}
	for i := range m.Items {
		s.piecesLeft += min(limits.For(&m.Items[i]), limits.Total-s.piecesLeft)
	}
	s.sharingLeft = s.piecesLeft - m.Relaxed.Bins.Fewest(arith.Sum(m.Relaxed.Sizes))
	for i := range m.Items {
		s.addShortfall(i, m.Items[i].Size)
		s.placeValidPart(i, slices.Clone(draft[i]))
	}
	if s.sharingLeft < 0 || s.piecesLeft < 0 {
		s.removeExcessPieces()
	}
	return s
}

// placeValidPart gives item i as much of the wanted pieces as is valid, largest first.
func (s *shortfallSearch) placeValidPart(i int, wanted model.Offers) {
	it := &s.Items[i]
	wanted.Sort(nil)
	for _, w := range wanted {
		for it.Allows(w.Bin) && w.Size >= it.MinPiece && s.mayAddPiece(i) {
			p := s.offer(i, w.Bin, arith.RoundDown(w.Size, it.Step))
			if p.Size == 0 {
				break
			}
			s.addPiece(i, p)
			w.Size -= p.Size
		}
	}
}

// removeExcessPieces removes the smallest pieces until the total is within the
// limit, and first those that share a bin.
func (s *shortfallSearch) removeExcessPieces() {
	// bySize has indexes into all and owners in the place of bins.
	var all, bySize model.Offers
	var owners []int
	for i, pieces := range s.Pieces {
		for _, p := range pieces {
			bySize = append(bySize, model.Piece{Bin: len(all), Size: p.Size})
			all, owners = append(all, p), append(owners, i)
		}
	}
	bySize.Sort(nil)
	for _, isExcess := range []func(bin int) bool{
		func(bin int) bool { return s.sharingLeft < 0 && len(s.itemsIn[bin]) > 1 },
		func(int) bool { return s.piecesLeft < 0 },
	} {
		for _, entry := range slices.Backward(bySize) {
			if i, p := owners[entry.Bin], &all[entry.Bin]; isExcess(p.Bin) && len(s.Pieces[i]) > 1 {
				s.removePiece(i, *p)
				p.Size = 0
			}
		}
	}
}

func (s *shortfallSearch) mayAddPiece(i int) bool {
	return len(s.Pieces[i]) < s.limits.For(&s.Items[i])
}

// indexIn returns the position among item i's pieces of one in the bin, or -1.
func (s *shortfallSearch) indexIn(i, bin int) int {
	return slices.IndexFunc(s.Pieces[i], func(p model.Piece) bool { return p.Bin == bin })
}

// offer returns a piece of item i with as much of wanted as fits. MinPiece may make it larger than wanted.
func (s *shortfallSearch) offer(i, bin int, wanted int64) model.Piece {
	return model.Piece{Bin: bin, Size: min(s.Largest(i, bin), max(wanted, s.Items[i].MinPiece))}
}

// growth returns by how much a piece of item i could grow where it is.
func (s *shortfallSearch) growth(i int, p model.Piece) int64 {
	if it := &s.Items[i]; p.Size >= it.PieceFloor && (!s.hasFree[p.Bin] || s.Free[p.Bin].Size < it.Step) {
		return 0
	}
	s.Release(i, p)
	largest := s.Largest(i, p.Bin)
	s.Allocate(i, p)
	return largest - p.Size
}

// noteFree must be called after a bin's free capacity has changed.
func (s *shortfallSearch) noteFree(bin int) {
	if s.hasFree[bin] = s.Free[bin].Size >= s.Relaxed.Unit; s.hasFree[bin] {
		s.freeBins.add(bin)
	}
}

func (s *shortfallSearch) addShortfall(i int, size int64) {
	s.totalShortfall += size
	if s.shortfall[i] += size; s.shortfall[i] > 0 {
		s.shortItems.add(i)
	}
}

func (s *shortfallSearch) addPiece(i int, p model.Piece) {
	s.Allocate(i, p)
	s.Pieces[i] = append(s.Pieces[i], p)
	s.piecesLeft--
	if s.itemsIn[p.Bin] = append(s.itemsIn[p.Bin], i); len(s.itemsIn[p.Bin]) > 1 {
		s.sharingLeft--
	}
	s.noteFree(p.Bin)
	s.addShortfall(i, -p.Size)
}

func (s *shortfallSearch) removePiece(i int, p model.Piece) {
	if p.Size == 0 {
		return
	}
	s.Release(i, p)
	s.Pieces[i] = removeOne(s.Pieces[i], p)
	s.piecesLeft++
	if s.itemsIn[p.Bin] = removeOne(s.itemsIn[p.Bin], i); len(s.itemsIn[p.Bin]) > 0 {
		s.sharingLeft++
	}
	s.noteFree(p.Bin)
	s.addShortfall(i, p.Size)
}

// addOrMerge gives item i a piece, merged with one that it has in that bin if MaxPiece allows.
func (s *shortfallSearch) addOrMerge(i int, p model.Piece) {
	if p.Size == 0 {
		return
	}
	if k := s.indexIn(i, p.Bin); k >= 0 && p.Size <= s.Items[i].MaxPiece-s.Pieces[i][k].Size {
		s.resize(i, k, p.Size)
	} else {
		s.addPiece(i, p)
	}
}

// resize changes the size of item i's k-th piece.
func (s *shortfallSearch) resize(i, k int, by int64) {
	p := &s.Pieces[i][k]
	s.Release(i, *p)
	p.Size += by
	s.Allocate(i, *p)
	s.noteFree(p.Bin)
	s.addShortfall(i, -by)
}

// resizeInPlace grows or shrinks the item's pieces where they are, toward the item's size.
func (s *shortfallSearch) resizeInPlace(i int) {
	for k, p := range s.Pieces[i] {
		var by int64
		switch shortfall := s.shortfall[i]; {
		case shortfall == 0:
			return
		case shortfall > 0:
			by = min(shortfall, s.growth(i, p))
		default:
			by = max(shortfall, s.Items[i].MinPiece-p.Size)
		}
		if by != 0 {
			s.resize(i, k, by)
		}
	}
}
