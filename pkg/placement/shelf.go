package placement

import (
	"cmp"
	"slices"
	"sort"
)

// shelf lists room on offer, largest first: each entry is the largest piece
// that its bin would hold.
type shelf []Piece

// newShelf shelves the sizes that are not zero, each under its index.
func newShelf(sizes []int64) shelf {
	s := make(shelf, 0, len(sizes))
	for j, size := range sizes {
		if size > 0 {
			s = append(s, Piece{j, size})
		}
	}
	s.sort(nil)
	return s
}

func largerFirst(a, b Piece) int { return cmp.Compare(b.Size, a.Size) }

// sort is a stable radix sort over the bytes in which the sizes differ. It
// returns its scratch space for the next call.
func (s shelf) sort(scratch shelf) shelf {
	if len(s) <= 32 {
		slices.SortStableFunc(s, largerFirst)
		return scratch
	}
	var differing int64
	for _, p := range s {
		differing |= p.Size ^ s[0].Size
	}
	scratch = slices.Grow(scratch[:0], len(s))[:len(s)]
	from, to := s, scratch
	for shift := 0; differing>>shift != 0; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var next [256]int
		for _, p := range from {
			next[^byte(p.Size>>shift)]++
		}
		start := 0
		for digit, count := range next {
			next[digit], start = start, start+count
		}
		for _, p := range from {
			digit := ^byte(p.Size >> shift)
			to[next[digit]] = p
			next[digit]++
		}
		from, to = to, from
	}
	copy(s, from)
	return scratch
}

func (s shelf) total() int64 {
	var total int64
	for _, p := range s {
		total += p.Size
	}
	return total
}

// atLeast returns the number of entries that hold size.
func (s shelf) atLeast(size int64) int {
	return sort.Search(len(s), func(k int) bool { return s[k].Size < size })
}

// fewest returns the fewest entries that hold size together, or zero if all do not.
func (s shelf) fewest(size int64) int {
	for k, p := range s {
		if size -= p.Size; size <= 0 {
			return k + 1
		}
	}
	return 0
}
