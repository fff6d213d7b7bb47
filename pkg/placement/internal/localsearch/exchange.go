package localsearch

import (
	"math"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// exchange moves part of a piece from the first bin to the second, and may move
// part of another item's piece back.
type exchange struct {
	bins      [2]int
	out, back transfer
}

// noItem is the item of an exchange's back transfer if nothing comes back.
const noItem = -1

// transfer is one direction of an exchange.
type transfer struct {
	item int
	// from and to are positions among the item's pieces. to is past their end for a new piece.
	from, to int
	// amount is zero if nothing moves.
	amount int64
}

// takeTurn draws some exchanges that may ease a violated constraint, and makes
// the best if it lowers the weighted sum of all violations. It reports whether it did.
func (s *overloadSearch) takeTurn(constraint int, budget *model.Budget) bool {
	var best exchange
	bestCost := 0.0
	for range exchangesPerTurn {
		var e exchange
		budget.Spend(2)
		if !s.drawPieces(&e, constraint) || !s.drawAmounts(&e, constraint >= len(s.free)) {
			continue
		}
		budget.Spend(6 + len(s.pieces[e.out.item])/16)
		if cost := s.cost(&e); cost < bestCost {
			best, bestCost = e, cost
		}
	}
	// A smaller gain than this may be a rounding error.
	if bestCost > -1e-9 {
		return false
	}
	s.applyTransfer(best.out, best.bins[1])
	s.applyTransfer(best.back, best.bins[0])
	return true
}

// drawPieces picks the two bins and the pieces to take from. It favours bins where
// one of the items has a piece already, since moving there adds no piece.
func (s *overloadSearch) drawPieces(e *exchange, constraint int) bool {
	choice := s.rng.IntN(4)
	if constraint < len(s.free) {
		e.bins[0], e.out.item = constraint, s.drawItemIn(constraint)
		e.out.from = s.drawPieceIn(e.out.item, constraint)
	} else {
		e.out.item, choice = constraint-len(s.free), 0
		own := s.pieces[e.out.item]
		// The smaller of two is the easier piece to do without.
		e.out.from = s.rng.IntN(len(own))
		if k := s.rng.IntN(len(own)); own[k].Size < own[e.out.from].Size {
			e.out.from = k
		}
		e.bins[0] = own[e.out.from].Bin
	}
	it := &s.Items[e.out.item]
	e.back.item = noItem
	switch choice {
	case 0:
		e.bins[1] = s.drawBinOf(e.out.item)
	case 1:
		e.back.item = s.drawItemIn(e.bins[0])
		e.bins[1] = s.drawBinOf(e.back.item)
	default:
		e.bins[1] = it.EligibleBin(s.rng.IntN(it.EligibleCount(len(s.free))))
	}
	if e.bins[0] == e.bins[1] || !it.Allows(e.bins[1]) {
		return false
	}
	if e.back.item == noItem && len(s.itemsIn[e.bins[1]]) > 0 {
		e.back.item = s.drawItemIn(e.bins[1])
	}
	if e.back.item == noItem || e.back.item == e.out.item || !s.Items[e.back.item].Allows(e.bins[0]) {
		e.back.item = noItem
	} else {
		e.back.from = s.drawPieceIn(e.back.item, e.bins[1])
	}
	return true
}

func (s *overloadSearch) drawItemIn(bin int) int {
	return s.itemsIn[bin][s.rng.IntN(len(s.itemsIn[bin]))]
}

func (s *overloadSearch) drawBinOf(i int) int { return s.pieces[i][s.rng.IntN(len(s.pieces[i]))].Bin }

// drawPieceIn returns the position of one of item i's pieces in a bin that has some.
func (s *overloadSearch) drawPieceIn(i, bin int) int {
	pieces, k := s.pieces[i], 0
	if s.Items[i].Stacks() {
		k = s.rng.IntN(len(pieces))
	}
	for pieces[k].Bin != bin {
		if k++; k == len(pieces) {
			k = 0
		}
	}
	return k
}

// drawAmounts picks how much moves. It tries the amounts at which something
// changes: a piece is used up, an overload ends, or a bin becomes full.
func (s *overloadSearch) drawAmounts(e *exchange, wholePiece bool) bool {
	net := s.drawNetSize(e)
	amount := s.pieces[e.out.item][e.out.from].Size
	mostBack := amount
	if e.back.item != noItem {
		mostBack = s.pieces[e.back.item][e.back.from].Size
	}
	if choice := s.rng.IntN(4); !wholePiece && choice > 0 {
		amount = min(amount, mostBack+net)
		if shifting, ok := s.amountToShiftResource(e, net, choice == 2); ok && choice > 1 {
			amount = min(amount, shifting)
		} else if e.back.item == noItem {
			amount = min(amount, net)
		}
	}
	if !s.fitTransfer(&e.out, amount, e.bins[1]) {
		return false
	}
	if e.back.item != noItem && e.out.amount > net {
		return s.fitTransfer(&e.back, min(e.out.amount-net, mostBack), e.bins[0])
	}
	return true
}

// drawNetSize picks how much more Size goes out than comes back: what ends the
// first bin's overload, what fills the second bin, or the smaller of the two.
func (s *overloadSearch) drawNetSize(e *exchange) int64 {
	overload, free := -s.free[e.bins[0]].Size, s.free[e.bins[1]].Size
	net := [...]int64{max(overload, 0), free, min(overload, free)}[s.rng.IntN(3)]
	return net / s.Relaxed.Unit * s.Relaxed.Unit
}

// amountToShiftResource returns the amount going out that ends the first bin's
// overload of the scarcest resource, or that fills the second bin with it. It
// reports whether the amount makes any difference to that resource.
func (s *overloadSearch) amountToShiftResource(e *exchange, net int64, fillSecond bool) (amount int64, ok bool) {
	first, second := s.free[e.bins[0]].Extra, s.free[e.bins[1]].Extra
	var backDensity float64
	if e.back.item != noItem {
		backDensity = s.densities[e.back.item]
	}
	// The second bin gains amount*density - (amount-net)*backDensity, which is amount*slope + base.
	slope, base := s.densities[e.out.item]-backDensity, float64(float64(net)*backDensity)
	if slope == 0 || s.resource >= min(len(first), len(second)) {
		return 0, false
	}
	it := &s.Items[e.out.item]
	steps := math.Ceil((-float64(first[s.resource]) - base) / slope / float64(it.Step))
	if fillSecond {
		steps = math.Floor((float64(second[s.resource]) - base) / slope / float64(it.Step))
	}
	// The upper limit only keeps the conversion in range.
	return arith.Mul(int64(min(max(steps, 1), 1<<62)), it.Step), true
}

// fitTransfer sets a transfer to about this amount, so that both pieces keep
// valid sizes. It reports whether the item may use the bin.
func (s *overloadSearch) fitTransfer(t *transfer, amount int64, bin int) bool {
	it, pieces := &s.Items[t.item], s.pieces[t.item]
	size := pieces[t.from].Size
	amount = max(arith.RoundDown(max(amount, 0), it.Step), it.Step)
	t.to = slices.IndexFunc(pieces, func(p model.Piece) bool { return p.Bin == bin && amount <= it.MaxPiece-p.Size })
	if t.to < 0 {
		t.to, amount = len(pieces), max(amount, it.MinPiece)
	}
	if t.amount = amount; size-amount < it.MinPiece {
		t.amount = size
	}
	if t.to == len(pieces) {
		return it.Largest(s.Bins[bin]) > 0
	}
	return t.amount <= it.MaxPiece-pieces[t.to].Size
}

// cost returns by how much an exchange raises the weighted sum of the violations.
func (s *overloadSearch) cost(e *exchange) float64 {
	for k, j := range e.bins {
		s.trial[k] = model.Bin{Size: s.free[j].Size, Extra: append(s.trial[k].Extra[:0], s.free[j].Extra...)}
	}
	cost := s.tryTransfer(e.out, &s.trial[0], &s.trial[1]) + s.tryTransfer(e.back, &s.trial[1], &s.trial[0])
	for k, j := range e.bins {
		cost += float64(s.weights[j] * (s.overload(&s.trial[k]) - s.overload(&s.free[j])))
	}
	return cost
}

// tryTransfer makes a transfer in copies of the bins, and returns the cost of the change in the item's piece count.
func (s *overloadSearch) tryTransfer(t transfer, from, to *model.Bin) float64 {
	if t.amount == 0 {
		return 0
	}
	pieces := s.pieces[t.item]
	joined, more := int64(0), 1
	if t.to < len(pieces) {
		joined, more = pieces[t.to].Size, 0
	}
	size := pieces[t.from].Size
	if t.amount == size {
		more--
	}
	s.resize(from, t.item, size, size-t.amount)
	s.resize(to, t.item, joined, joined+t.amount)
	excess := s.excessPieces(t.item, more) - s.excessPieces(t.item, 0)
	return float64(pieceCost*float64(more)) + float64(excessPieceCost*s.weights[len(s.free)+t.item]*float64(excess))
}

func (s *overloadSearch) applyTransfer(t transfer, bin int) {
	if t.amount == 0 {
		return
	}
	source, target := s.pieces[t.item][t.from], model.Piece{Bin: bin, Size: t.amount}
	if t.to < len(s.pieces[t.item]) {
		target.Size += s.pieces[t.item][t.to].Size
	}
	source.Size -= t.amount
	s.setPiece(t.item, t.to, target)
	s.setPiece(t.item, t.from, source)
}
