package placement

import "math"

// Capacity returns the most of the item that b could hold on its own, and the
// fewest pieces that takes. It honours every constraint but Eligible and
// MaxCount. A malformed item has no capacity.
//
// The total always fits. It is the largest that does, except that where
// MaxPiece forces several pieces and their use of a resource is rounded, some
// uneven cut may waste less.
func (it Item) Capacity(b Bin) (total int64, pieces int) {
	if it.fault() != "" {
		return 0, 0
	}
	it.fillDefaults()
	l := it.fullest(b)
	return l.total(), int(min(l.count(), math.MaxInt))
}

// Take subtracts from b what one piece of that size uses, stopping at zero. It
// writes to b.Extra in place. A malformed item or an empty piece takes nothing.
func (it Item) Take(b *Bin, piece int64) {
	if piece <= 0 || it.fault() != "" {
		return
	}
	b.Size -= min(b.Size, it.sizeUse(piece))
	for _, n := range it.Needs {
		if n.Resource < len(b.Extra) {
			b.Extra[n.Resource] -= min(b.Extra[n.Resource], n.use(piece, it.Size))
		}
	}
}

// fillDefaults makes every limit explicit and a multiple of Step. The other
// unexported methods rely on it.
func (it *Item) fillDefaults() {
	it.Step = max(it.Step, 1)
	it.MinPiece = roundUp(max(it.MinPiece, 1), it.Step)
	if it.MaxPiece == 0 || it.MaxPiece > it.Size {
		it.MaxPiece = it.Size
	}
	it.MaxPiece = roundDown(it.MaxPiece, it.Step)
	if it.MaxCount == 0 {
		it.MaxCount = math.MaxInt
	}
	it.MaxCount = int(min(int64(it.MaxCount), it.Size/it.MinPiece))
}

// limitsPieces reports whether some multiples of Step that add up to Size may be
// no valid cut, even where their sizes fit.
func (it Item) limitsPieces() bool {
	return it.MinPiece > it.Step || it.MaxPiece < it.Size || int64(it.MaxCount) < it.Size/it.Step || it.PieceFloor > 0 || len(it.Needs) > 0
}

func (it *Item) sizeUse(piece int64) int64 {
	return max(add(piece, it.PieceCost), it.PieceFloor)
}

func (n *Need) use(piece, whole int64) int64 {
	var share int64
	if n.Total > 0 {
		var exact bool
		if share, exact = mulDiv(n.Total, piece, whole); !exact {
			share = add(share, 1)
		}
		share = roundUp(share, max(n.Step, 1))
	}
	return max(add(share, n.PerPiece), n.Floor)
}

func (b Bin) extra(resource int) int64 {
	if resource >= len(b.Extra) {
		return 0
	}
	return max(b.Extra[resource], 0)
}

// run is a number of equal pieces.
type run struct{ count, size int64 }

// largest returns the largest size of which count pieces fit in b beside the
// held ones, or zero if that is below MinPiece.
func (it *Item) largest(b Bin, count int64, held run) int64 {
	room := max(b.Size, 0)
	if held.count > 0 {
		room -= held.count * it.sizeUse(held.size)
	}
	if count > 1 {
		room /= count
	}
	if room < it.PieceFloor || room-it.PieceCost < it.MinPiece {
		return 0
	}
	size := min(room-it.PieceCost, it.MaxPiece)
	for k := range it.Needs {
		n := &it.Needs[k]
		room = b.extra(n.Resource)
		if held.count > 0 {
			room -= held.count * n.use(held.size, it.Size)
		}
		if count > 1 {
			room /= count
		}
		if room < max(n.Floor, n.PerPiece) {
			return 0
		}
		size = n.affords(size, room-n.PerPiece, it.Size)
	}
	if size < it.MinPiece {
		return 0
	}
	return roundDown(size, it.Step)
}

// affords returns the largest piece, up to size, whose share is at most room.
func (n *Need) affords(size, room, whole int64) int64 {
	// Ample room is the common case, and shows without a division.
	if n.Total == 0 || room > n.Step && productAtMost(n.Total, size, room-n.Step, whole) {
		return size
	}
	most, _ := mulDiv(roundDown(room, max(n.Step, 1)), whole, n.Total)
	return min(size, most)
}

// fits reports whether b holds one piece of that size.
func (it *Item) fits(b Bin, piece int64) bool {
	return piece >= it.MinPiece && piece%it.Step == 0 && piece <= it.largest(b, 1, run{})
}

// growable returns how many of the held pieces b lets grow to the given size.
// Where held has size zero, that is the number of new pieces.
func (it *Item) growable(b Bin, held run, size int64) int64 {
	count := int64(unbounded)
	limit := func(room, before, after int64) {
		if held.size == 0 {
			before = 0
		}
		if after > before {
			count = min(count, (room-held.count*before)/(after-before))
		}
	}
	limit(b.Size, it.sizeUse(held.size), it.sizeUse(size))
	for _, n := range it.Needs {
		limit(b.extra(n.Resource), n.use(held.size, it.Size), n.use(size, it.Size))
	}
	return count
}

// layout is the pieces that one bin holds of one item.
type layout struct{ large, small run }

func (l layout) count() int64 { return l.large.count + l.small.count }
func (l layout) total() int64 { return l.large.count*l.large.size + l.small.count*l.small.size }

// stacked fills b with pieces of MaxPiece, then one smaller piece.
func (it *Item) stacked(b Bin) layout {
	size := it.largest(b, 1, run{})
	switch {
	case size == 0:
		return layout{}
	case size < it.MaxPiece:
		// Merging pieces never costs more, so a second one cannot help.
		return layout{small: run{1, size}}
	case size == it.Size:
		return layout{large: run{1, size}}
	}
	l := layout{large: run{min(it.growable(b, run{}, size), it.Size/size), size}}
	if last := min(it.largest(b, 1, l.large), it.Size-l.total()); last >= it.MinPiece {
		l.small = run{1, last}
	}
	return l
}

// fullest is stacked, unless evening the pieces out holds more: that lifts a
// last piece over MinPiece, or out of a floor that it would pay in vain.
func (it *Item) fullest(b Bin) layout {
	l := it.stacked(b)
	if l.large.count == 0 || l.total() == it.Size {
		return l
	}
	count := l.large.count + 1
	size := min(it.largest(b, count, run{}), roundDown(it.Size/count, it.Step))
	if size < it.MinPiece {
		return l
	}
	grown := min(it.growable(b, run{count, size}, size+it.Step), count, (it.Size-count*size)/it.Step)
	if even := (layout{run{grown, size + it.Step}, run{count - grown, size}}); even.total() > l.total() {
		return even
	}
	return l
}

// ceiling is an upper bound on the sum of count pieces in b. It rounds their
// use once, where the pieces round it each.
func (it *Item) ceiling(b Bin, count int64) int64 {
	if b.Size < mul(count, max(it.PieceFloor, it.PieceCost)) {
		return 0
	}
	total := min(b.Size-count*it.PieceCost, mul(count, it.MaxPiece), it.Size)
	for _, n := range it.Needs {
		room := b.extra(n.Resource)
		if room < mul(count, max(n.Floor, n.PerPiece)) {
			return 0
		}
		total = n.affords(total, room-count*n.PerPiece, it.Size)
	}
	if total < mul(count, it.MinPiece) {
		return 0
	}
	return roundDown(total, it.Step)
}
