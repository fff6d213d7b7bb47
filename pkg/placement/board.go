package placement

import "slices"

// board is a placement in progress under the full constraints.
type board struct {
	*model
	free   []Bin
	pieces plan
	// Scratch space of [board.offers].
	large, small, scratch shelf
}

func (m *model) newBoard() *board {
	b := &board{model: m, free: slices.Clone(m.bins), pieces: make(plan, len(m.items))}
	resources := 0
	for j := range b.free {
		resources += len(b.free[j].Extra)
	}
	extras := make([]int64, 0, resources)
	for j := range b.free {
		start := len(extras)
		extras = append(extras, b.free[j].Extra...)
		b.free[j].Extra = extras[start:]
	}
	return b
}

// charge takes a piece's use from its bin, or with sign -1 gives it back.
func (b *board) charge(it *Item, p Piece, sign int64) {
	bin := &b.free[p.Bin]
	bin.Size -= sign * it.sizeUse(p.Size)
	for _, n := range it.Needs {
		if n.Resource < len(bin.Extra) {
			bin.Extra[n.Resource] -= sign * n.use(p.Size, it.Size)
		}
	}
}

// put places item i if the pieces meet every constraint.
func (b *board) put(i int, pieces []Piece) bool {
	it := &b.items[i]
	if len(pieces) == 0 || len(pieces) > it.MaxCount {
		return false
	}
	for k, p := range pieces {
		if !it.allows(p.Bin) || !it.fits(b.free[p.Bin], p.Size) {
			b.pieces[i] = pieces[:k]
			b.lift(i)
			return false
		}
		b.charge(it, p, 1)
	}
	b.pieces[i] = pieces
	return true
}

// lift takes item i off the board and returns the pieces it had.
func (b *board) lift(i int) []Piece {
	pieces := b.pieces[i]
	for _, p := range pieces {
		b.charge(&b.items[i], p, -1)
	}
	b.pieces[i] = nil
	return pieces
}

// adopt places the items whose pieces in p are valid, and returns the others.
func (b *board) adopt(p plan) (left []int) {
	for i, pieces := range p {
		if !b.put(i, pieces) {
			left = append(left, i)
		}
	}
	return left
}

// fillGreedily places the given items in turn, and reports whether all fitted.
func (b *board) fillGreedily(items []int) bool {
	for _, i := range items {
		if !b.put(i, b.cut(i, 0, largestFirst)) {
			return false
		}
	}
	return true
}
