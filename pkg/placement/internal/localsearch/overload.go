package localsearch

import (
	"math/rand/v2"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

const (
	// exchangesPerTurn is the number of exchanges that are drawn for one violation.
	exchangesPerTurn = 24
	// weightDecay is the part of its growth that a weight keeps at each decay.
	weightDecay = 0.9
	// patience, times the square of the number of constraints, is how often weights may be raised.
	patience = 4
)

// Costs are measured in overloads of one average piece.
const (
	// overloadBase is added for each overloaded resource, so that ending an overload beats shrinking one.
	overloadBase = 0.02
	// excessPieceCost is for each piece above an item's limit.
	excessPieceCost = 0.1
	// pieceCost is for every piece. It keeps the total low.
	pieceCost = 0.002
)

// RemoveOverload searches for a valid plan with at most limit pieces for each
// item. It returns the plan that it ended with, and whether that has no violation
// left. It gives up when the steps run out or it has been stuck too often.
// The problem must have a ScarcestResource. Huge sizes can overflow the sums of an
// overloaded bin, so the caller must check the plan.
//
// It is the counterpart of RemoveShortfall, for bins that must be filled in Size
// and in another resource at once. Every item is always placed in full, but bins
// may be overloaded and items may have too many pieces. A move exchanges parts of
// two pieces between their bins, which shifts the other resource while Size stays
// the same. Each violation has a weight that grows for as long as no move helps,
// until it pays to pass the violation on to a bin or item that may have a way out.
func RemoveOverload(
	m *model.Model, draft model.Plan, limit int, rng *rand.Rand, budget *model.Budget,
) (plan model.Plan, complete bool) {
	s := newOverloadSearch(m, limit, rng)
	for i := range m.Items {
		if budget.Cancelled() || !s.placeInFull(i, draft[i]) {
			return draft, false
		}
	}
	s.setScales()
	for raises := 0; ; {
		v := s.violated.draw(rng, s.isViolated)
		if v < 0 || budget.Exhausted() || raises/len(s.weights) > patience*len(s.weights) {
			return s.pieces, v < 0
		}
		if s.takeTurn(v, budget) {
			continue
		}
		s.weights[v]++
		if raises++; raises%len(s.weights) == 0 {
			for k, weight := range s.weights {
				s.weights[k] = 1 + float64((weight-1)*weightDecay)
			}
		}
	}
}

// overloadSearch is the state of RemoveOverload. Its constraints are numbered:
// first the capacity of each bin, and then the piece limit of each item.
type overloadSearch struct {
	*model.Model
	limits model.PieceLimits
	rng    *rand.Rand

	pieces model.Plan
	// free is negative where a bin is overloaded.
	free []model.Bin
	// itemsIn has, by bin, the item of each piece there.
	itemsIn [][]int

	violated randomSet
	weights  []float64
	// sizeScale and extraScales convert an overload into a number of average pieces.
	sizeScale   float64
	extraScales []float64

	// resource is the scarcest one that is divided in proportion, and densities has each item's need of it.
	resource  int
	densities []float64
	// trial is scratch space for the two bins of an exchange.
	trial [2]model.Bin
}

func newOverloadSearch(m *model.Model, limit int, rng *rand.Rand) *overloadSearch {
	constraints := len(m.Bins) + len(m.Items)
	s := &overloadSearch{
		Model: m, limits: model.PerItemLimit(limit), rng: rng,
		pieces: make(model.Plan, len(m.Items)), free: packing.CloneBins(m.Bins), itemsIn: make([][]int, len(m.Bins)),
		violated: newRandomSet(constraints), weights: slices.Repeat([]float64{1}, constraints),
		resource: m.ScarcestResource(), densities: make([]float64, len(m.Items)),
	}
	for i := range m.Items {
		s.densities[i] = m.Items[i].Density(s.resource)
	}
	return s
}

// placeInFull gives item i pieces of valid sizes that add up to it, in the bins of
// the drafted pieces as far as it can. It reports whether it could.
func (s *overloadSearch) placeInFull(i int, drafted model.Offers) bool {
	it := &s.Items[i]
	var pieces model.Offers
	for _, p := range drafted {
		for size := arith.RoundDown(p.Size, it.Step); size > 0 && s.mayUse(i, p.Bin); size -= it.MaxPiece {
			pieces = append(pieces, model.Piece{Bin: p.Bin, Size: max(min(size, it.MaxPiece), it.MinPiece)})
		}
	}
	pieces.Sort(nil)
	pieces = pieces[:min(int64(len(pieces)), it.Size/it.MinPiece)]
	if more := arith.CeilDiv(it.Size, it.MaxPiece) - int64(len(pieces)); more > 0 {
		bin := s.emptiestBin(i)
		if bin < 0 {
			return false
		}
		pieces = model.Run{Count: more, Size: it.MinPiece}.AppendTo(pieces, bin)
	}
	missing := it.Size - pieces.Total()
	for k, p := range slices.Backward(pieces) {
		// Each piece takes an even part of what is missing, or of what is too much.
		pieces[k].Size += min(max(missing/it.Step/int64(k+1)*it.Step, it.MinPiece-p.Size), it.MaxPiece-p.Size)
		missing -= pieces[k].Size - p.Size
	}
	// What the limits on a piece have left over goes wherever it fits.
	for _, p := range pieces {
		change := min(max(missing, it.MinPiece-p.Size), it.MaxPiece-p.Size)
		missing -= change
		s.setPiece(i, len(s.pieces[i]), model.Piece{Bin: p.Bin, Size: p.Size + change})
	}
	return missing == 0
}

// mayUse reports whether a piece of item i could be in the bin if nothing else were.
func (s *overloadSearch) mayUse(i, bin int) bool {
	return s.Items[i].Allows(bin) && s.Items[i].Largest(s.Bins[bin]) > 0
}

// emptiestBin returns the bin with the most free Size that item i may use, or -1.
func (s *overloadSearch) emptiestBin(i int) int {
	emptiest := -1
	for j := range s.Items[i].EligibleBins(len(s.free)) {
		if (emptiest < 0 || s.free[j].Size > s.free[emptiest].Size) && s.mayUse(i, j) {
			emptiest = j
		}
	}
	return emptiest
}

// setScales measures each resource in what an average piece of the draft uses of it.
func (s *overloadSearch) setScales() {
	var size float64
	for j, bin := range s.Bins {
		size += float64(bin.Size - s.free[j].Size)
		for r, amount := range bin.Extra {
			if r == len(s.extraScales) {
				s.extraScales = append(s.extraScales, 0)
			}
			s.extraScales[r] += float64(amount - s.free[j].Extra[r])
		}
	}
	count := float64(s.pieces.TotalPieces())
	s.sizeScale = count / max(size, 1)
	for r, used := range s.extraScales {
		s.extraScales[r] = count / max(used, 1)
	}
}

// overload returns by how many average pieces a bin is overloaded, or zero if it is not.
func (s *overloadSearch) overload(bin *model.Bin) float64 {
	var overload float64
	if bin.Size < 0 {
		overload = overloadBase - float64(float64(bin.Size)*s.sizeScale)
	}
	for r, free := range bin.Extra {
		if free < 0 {
			overload += overloadBase - float64(float64(free)*s.extraScales[r])
		}
	}
	return overload
}

// excessPieces returns by how much item i would exceed its limit with that many more pieces.
func (s *overloadSearch) excessPieces(i, more int) int {
	return max(len(s.pieces[i])+more-s.limits.For(&s.Items[i]), 0)
}

func (s *overloadSearch) isViolated(constraint int) bool {
	if constraint < len(s.free) {
		return s.overload(&s.free[constraint]) > 0
	}
	return s.excessPieces(constraint-len(s.free), 0) > 0
}

// setPiece replaces item i's k-th piece, in the same bin. A k past the end adds a
// piece, and a size of zero removes one.
func (s *overloadSearch) setPiece(i, k int, p model.Piece) {
	if k == len(s.pieces[i]) {
		s.pieces[i] = append(s.pieces[i], model.Piece{Bin: p.Bin})
		s.itemsIn[p.Bin] = append(s.itemsIn[p.Bin], i)
		s.violated.add(len(s.free) + i)
	}
	s.resize(&s.free[p.Bin], i, s.pieces[i][k].Size, p.Size)
	s.violated.add(p.Bin)
	if s.pieces[i][k] = p; p.Size == 0 {
		s.pieces[i] = removeOne(s.pieces[i], p)
		s.itemsIn[p.Bin] = removeOne(s.itemsIn[p.Bin], i)
	}
}

// resize updates a bin's free capacity for a piece of item i that changes its size.
func (s *overloadSearch) resize(bin *model.Bin, i int, from, to int64) {
	s.Items[i].AddUse(bin, from, 1)
	s.Items[i].AddUse(bin, to, -1)
}
