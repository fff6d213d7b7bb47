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
	if p.Size == 0 {
		return
	}
	bin := &b.free[p.Bin]
	bin.Size -= sign * it.sizeUse(p.Size)
	for k := range it.Needs {
		if n := &it.Needs[k]; n.Resource < len(bin.Extra) {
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

func (b *board) plan() plan { return b.pieces }

// adopt places the items whose pieces in p are valid, and reports whether all are.
func (b *board) adopt(p plan) bool {
	all := true
	for i, pieces := range p {
		all = b.put(i, pieces) && all
	}
	return all
}

// complete places the items that have no pieces by the greedy rule, in order. It
// returns nil if one does not fit.
func (b *board) complete() plan {
	for i := range b.items {
		if len(b.pieces[i]) == 0 && !b.put(i, b.cut(i, 0, largestFirst)) {
			return nil
		}
	}
	return b.pieces
}
