package placement

import "slices"

// cut returns pieces for item i in the free room: at most count if that can be
// done, otherwise as few as can be, and nil if the item does not fit.
func (b *board) cut(i, count int, choose chooser) []Piece {
	it := &b.items[i]
	count = min(count, it.MaxCount)
	offers := b.offers(it)
	fewest := offers.fewest(it.Size)
	if (fewest == 0 || fewest > count) && it.MaxPiece < it.Size {
		if pieces := b.cutEvened(it, choose); pieces != nil && (fewest == 0 || len(pieces) < fewest) {
			return pieces
		}
	}
	if fewest == 0 || fewest > it.MaxCount {
		return nil
	}
	return it.trim(choose(offers, it.Size, max(count, fewest)))
}

// offers lists pieces that all fit at once. Of the pieces of MaxPiece it keeps
// only as many as the item could use, from the bins with the least room.
func (b *board) offers(it *Item) shelf {
	roomy, small := b.large[:0], slices.Grow(b.small[:0], it.reach(len(b.free)))
	for j := range it.eligible(len(b.free)) {
		l := it.stacked(b.free[j])
		if l.large.count > 0 {
			roomy = append(roomy, Piece{j, b.free[j].Size})
		} else {
			small = l.small.appendTo(small, j)
		}
	}
	b.scratch = roomy.sort(b.scratch)
	wanted := ceilDiv(it.Size, it.MaxPiece)
	for k := len(roomy) - 1; k >= 0 && wanted > 0; k-- {
		j := roomy[k].Bin
		n := min(wanted, it.growable(b.free[j], run{}, it.MaxPiece))
		small, wanted = run{n, it.MaxPiece}.appendTo(small, j), wanted-n
		if wanted > 0 {
			small = it.stacked(b.free[j]).small.appendTo(small, j)
		}
	}
	b.scratch = small.sort(b.scratch)
	b.large, b.small = roomy, small
	return small
}

// cutEvened serves an item that needs every piece of MaxPiece there is. It then
// adds one piece to some bins, evening out their pieces where that holds more.
func (b *board) cutEvened(it *Item, choose chooser) []Piece {
	short := it.Size
	var gains shelf
	for j := range it.eligible(len(b.free)) {
		full := it.stacked(b.free[j]).large
		if short -= full.count * full.size; short <= 0 {
			return nil
		}
		if gain := it.fullest(b.free[j]).total() - full.count*full.size; gain > 0 {
			gains = append(gains, Piece{j, gain})
		}
	}
	b.scratch = gains.sort(b.scratch)
	fewest := gains.fewest(short)
	if fewest == 0 {
		return nil
	}
	topped := map[int]bool{}
	for _, gain := range choose(gains, short, fewest) {
		topped[gain.Bin] = true
	}
	var pieces []Piece
	for j := range it.eligible(len(b.free)) {
		l := layout{large: it.stacked(b.free[j]).large}
		if topped[j] {
			l = it.fullest(b.free[j])
		}
		pieces = l.small.appendTo(l.large.appendTo(pieces, j), j)
	}
	if len(pieces) > it.MaxCount {
		return nil
	}
	return it.trim(pieces)
}

// effort returns the steps that a cut of item i takes.
func (b *board) effort(i int) int {
	return 16 + 2*b.items[i].reach(len(b.free))
}

func (r run) appendTo(pieces []Piece, bin int) []Piece {
	for range r.count {
		pieces = append(pieces, Piece{bin, r.size})
	}
	return pieces
}

// trim shrinks the pieces, smallest first, until they add up to the item.
func (it *Item) trim(pieces []Piece) []Piece {
	slices.SortStableFunc(pieces, largerFirst)
	over := shelf(pieces).total() - it.Size
	for k := len(pieces) - 1; over > 0; k-- {
		less := min(over, pieces[k].Size-it.MinPiece)
		pieces[k].Size -= less
		over -= less
	}
	return pieces
}
