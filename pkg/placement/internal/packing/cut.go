package packing

import (
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Cutter cuts one item under all constraints, by looking at each of its eligible
// bins. It reuses its memory from one cut to the next. The zero value is ready to use.
type Cutter struct {
	largeBins, offerList, scratch model.Offers
}

// Cut is State.Cut for any item and any free capacity. It changes neither.
func (c *Cutter) Cut(it *model.Item, free []model.Bin, count int, rule Rule) []model.Piece {
	offers := c.offers(it, free)
	fewest := offers.Fewest(it.Size)
	if (fewest == 0 || fewest > count) && it.Stacks() {
		if pieces := c.cutEvenly(it, free, rule); pieces != nil && (fewest == 0 || len(pieces) < fewest) {
			return pieces
		}
	}
	if fewest == 0 || fewest > it.MaxCount {
		return nil
	}
	return trim(it, rule.choose(offers, it.Size, max(count, fewest)))
}

// offers lists pieces that all fit at the same time. Of the pieces of MaxPiece it
// lists only as many as the item could use, from the bins with the least free Size.
// The list is valid until the next call.
func (c *Cutter) offers(it *model.Item, free []model.Bin) model.Offers {
	largeBins, offers := c.largeBins[:0], slices.Grow(c.offerList[:0], it.EligibleCount(len(free)))
	for j := range it.EligibleBins(len(free)) {
		switch size := it.Largest(free[j]); {
		case size == 0:
		case size < it.MaxPiece:
			offers = append(offers, model.Piece{Bin: j, Size: size})
		case it.Stacks() || len(largeBins) == 0:
			largeBins = append(largeBins, model.Piece{Bin: j, Size: free[j].Size})
		case free[j].Size <= largeBins[0].Size:
			// The item fits whole, so only the tightest such bin matters.
			largeBins[0] = model.Piece{Bin: j, Size: free[j].Size}
		}
	}
	c.scratch = largeBins.Sort(c.scratch)
	wanted := arith.CeilDiv(it.Size, it.MaxPiece)
	for k := len(largeBins) - 1; k >= 0 && wanted > 0; k-- {
		j := largeBins[k].Bin
		full := model.Run{Count: it.FullPieces(free[j], wanted), Size: it.MaxPiece}
		offers = full.AppendTo(offers, j)
		if wanted -= full.Count; wanted > 0 {
			offers = it.Stacked(free[j]).Small.AppendTo(offers, j)
		}
	}
	c.scratch = offers.Sort(c.scratch)
	c.largeBins, c.offerList = largeBins, offers
	return offers
}

// cutEvenly is for an item that needs every piece of MaxPiece that the bins have.
// It adds one more piece to some bins, and evens out the pieces there if more fits that way.
func (c *Cutter) cutEvenly(it *model.Item, free []model.Bin, rule Rule) []model.Piece {
	shortfall := it.Size
	var gains model.Offers
	for j := range it.EligibleBins(len(free)) {
		full := it.Stacked(free[j]).Large
		if shortfall -= full.Count * full.Size; shortfall <= 0 {
			return nil
		}
		if gain := it.Fullest(free[j]).Total() - full.Count*full.Size; gain > 0 {
			gains = append(gains, model.Piece{Bin: j, Size: gain})
		}
	}
	c.scratch = gains.Sort(c.scratch)
	fewest := gains.Fewest(shortfall)
	if fewest == 0 {
		return nil
	}
	getsOneMore := map[int]bool{}
	for _, gain := range rule.choose(gains, shortfall, fewest) {
		getsOneMore[gain.Bin] = true
	}
	var pieces []model.Piece
	for j := range it.EligibleBins(len(free)) {
		layout := model.Layout{Large: it.Stacked(free[j]).Large}
		if getsOneMore[j] {
			layout = it.Fullest(free[j])
		}
		pieces = layout.Small.AppendTo(layout.Large.AppendTo(pieces, j), j)
	}
	if len(pieces) > it.MaxCount {
		return nil
	}
	return trim(it, pieces)
}

// trim shrinks the pieces, smallest first, until they add up to the item.
func trim(it *model.Item, pieces []model.Piece) []model.Piece {
	slices.SortStableFunc(pieces, model.LargerFirst)
	excess := model.Offers(pieces).Total() - it.Size
	for k := len(pieces) - 1; excess > 0; k-- {
		less := min(excess, pieces[k].Size-it.MinPiece)
		pieces[k].Size -= less
		excess -= less
	}
	return pieces
}
