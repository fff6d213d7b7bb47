package model

import "splittable.dev/splittable/internal/arith"

// This file works out how much of one item fits in one bin.

// Run is a number of pieces of equal size.
type Run struct{ Count, Size int64 }

// AppendTo appends the run's pieces, all in this bin.
func (r Run) AppendTo(pieces []Piece, bin int) []Piece {
	for range r.Count {
		pieces = append(pieces, Piece{bin, r.Size})
	}
	return pieces
}

// Layout is the pieces of one item in one bin. Two sizes are enough to fill a bin.
type Layout struct{ Large, Small Run }

// Count returns the number of pieces.
func (l Layout) Count() int64 { return l.Large.Count + l.Small.Count }

// Total returns the sum of the pieces.
func (l Layout) Total() int64 { return l.Large.Count*l.Large.Size + l.Small.Count*l.Small.Size }

// Largest returns the largest piece that fits in b, or zero if none does.
func (it *Item) Largest(b Bin) int64 {
	if b.Size < it.PieceFloor || b.Size-it.PieceCost < it.MinPiece {
		return 0
	}
	size := min(b.Size-it.PieceCost, it.MaxPiece)
	for k := range it.Needs {
		n := &it.Needs[k]
		free := b.Free(n.Resource)
		if free < max(n.Floor, n.PerPiece) {
			return 0
		}
		if n.Total > 0 {
			size = n.largestWithin(free-n.PerPiece, size, it.Size)
		}
	}
	return it.roundToPiece(size)
}

// roundToPiece returns the largest multiple of Step up to size, or zero if that is below MinPiece.
func (it *Item) roundToPiece(size int64) int64 {
	switch {
	case size < it.MinPiece:
		return 0
	case size == it.MaxPiece:
		return size
	}
	return arith.RoundDown(size, it.Step)
}

// largestBeside returns the largest size of which count pieces fit in b beside
// the placed ones, or zero if none does.
func (it *Item) largestBeside(b Bin, placed Run, count int64) int64 {
	size := it.largestWithoutPooling(b, placed, count)
	if it.savesByPooling {
		return it.GrowWhile(size, func(size int64) bool { return it.runsFit(b, placed, Run{count, size}) })
	}
	return size
}

func (it *Item) largestWithoutPooling(b Bin, placed Run, count int64) int64 {
	free := (b.Size - placed.Count*it.SizeUse(placed.Size)) / count
	if free < it.PieceFloor || free-it.PieceCost < it.MinPiece {
		return 0
	}
	size := min(free-it.PieceCost, it.MaxPiece)
	for k := range it.Needs {
		n := &it.Needs[k]
		free = (b.Free(n.Resource) - arith.Mul(placed.Count, n.Use(placed.Size, it.Size))) / count
		if free < max(n.Floor, n.PerPiece) {
			return 0
		}
		size = n.largestWithin(free-n.PerPiece, size, it.Size)
	}
	return it.roundToPiece(size)
}

// growable returns how many of the placed pieces can grow to the given size in b.
// If their size is zero, that is the number of new pieces that fit. It does not pool.
func (it *Item) growable(b Bin, placed Run, size int64) int64 {
	count := int64(arith.Unbounded)
	limit := func(free, before, after int64) {
		if placed.Size == 0 {
			before = 0
		}
		if after > before {
			count = min(count, (free-placed.Count*before)/(after-before))
		}
	}
	limit(b.Size, it.SizeUse(placed.Size), it.SizeUse(size))
	for k := range it.Needs {
		n := &it.Needs[k]
		limit(b.Free(n.Resource), n.Use(placed.Size, it.Size), n.Use(size, it.Size))
	}
	return count
}

// FullPieces returns how many pieces of MaxPiece fit in b, up to limit.
func (it *Item) FullPieces(b Bin, limit int64) int64 {
	count := min(it.growable(b, Run{}, it.MaxPiece), limit)
	if it.savesByPooling {
		return lastTrue(count, limit, func(count int64) bool { return it.runsFit(b, Run{count, it.MaxPiece}) })
	}
	return count
}

// growByStep returns the layout in which as many of the placed pieces as fit, up to limit, are one Step larger.
func (it *Item) growByStep(b Bin, placed Run, limit int64) Layout {
	grow := func(count int64) Layout {
		return Layout{Run{count, placed.Size + it.Step}, Run{placed.Count - count, placed.Size}}
	}
	if it.savesByPooling {
		return grow(lastTrue(0, limit, func(count int64) bool { return it.runsFit(b, grow(count).Large, grow(count).Small) }))
	}
	return grow(min(it.growable(b, placed, placed.Size+it.Step), limit))
}

// Stacked fills b with pieces of MaxPiece, and then with one smaller piece.
func (it *Item) Stacked(b Bin) Layout {
	size := it.Largest(b)
	switch {
	case size == 0:
		return Layout{}
	case size < it.MaxPiece:
		// One piece never takes more than two of the same sum, so a second cannot help.
		return Layout{Small: Run{1, size}}
	case size == it.Size:
		return Layout{Large: Run{1, size}}
	}
	l := Layout{Large: Run{it.FullPieces(b, it.Size/size), size}}
	if last := min(it.largestBeside(b, l.Large, 1), it.Size-l.Total()); last >= it.MinPiece {
		l.Small = Run{1, last}
	}
	return l
}

// Fullest returns the layout with the largest total. That is Stacked, unless
// pieces of nearly equal size do better: they can lift the last piece over
// MinPiece, or over a floor that it would pay for anyway.
func (it *Item) Fullest(b Bin) Layout {
	l := it.Stacked(b)
	if l.Large.Count == 0 || l.Total() == it.Size {
		return l
	}
	count := l.Large.Count + 1
	size := min(it.largestBeside(b, Run{}, count), arith.RoundDown(it.Size/count, it.Step))
	if size < it.MinPiece {
		return l
	}
	if even := it.growByStep(b, Run{count, size}, min(count, (it.Size-count*size)/it.Step)); even.Total() > l.Total() {
		return even
	}
	return l
}

// UpperBound returns a total that count pieces in b cannot exceed. It may be too
// high, because it rounds their use of a resource once and not for each piece.
func (it *Item) UpperBound(b Bin, count int64) int64 {
	if b.Size < arith.Mul(count, max(it.PieceFloor, it.PieceCost)) {
		return 0
	}
	total := min(b.Size-count*it.PieceCost, arith.Mul(count, it.MaxPiece), it.Size)
	for _, n := range it.Needs {
		free := b.Free(n.Resource)
		if free < arith.Mul(count, max(n.Floor, n.PerPiece)) {
			return 0
		}
		total = n.largestWithin(free-count*n.PerPiece, total, it.Size)
	}
	if total < arith.Mul(count, it.MinPiece) {
		return 0
	}
	return arith.RoundDown(total, it.Step)
}
