package model

import (
	"cmp"
	"slices"
	"sort"
)

// Offers lists pieces that bins could take, sorted with the largest first.
type Offers []Piece

// LargerFirst orders pieces by descending size.
func LargerFirst(a, b Piece) int { return cmp.Compare(b.Size, a.Size) }

// LargerThenByBin orders pieces by descending size, and equal ones by ascending bin.
func LargerThenByBin(a, b Piece) int {
	if a.Size != b.Size {
		return LargerFirst(a, b)
	}
	return cmp.Compare(a.Bin, b.Bin)
}

// Sort is a stable radix sort over the bytes in which the sizes differ. It
// returns its scratch space for the next call.
func (s Offers) Sort(scratch Offers) Offers {
	if len(s) <= 32 {
		slices.SortStableFunc(s, LargerFirst)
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

// Total returns the sum of the offers.
func (s Offers) Total() int64 {
	var total int64
	for _, p := range s {
		total += p.Size
	}
	return total
}

// AtLeast returns the number of offers of at least this size.
func (s Offers) AtLeast(size int64) int {
	return sort.Search(len(s), func(k int) bool { return s[k].Size < size })
}

// Fewest returns how many of the first offers it takes to cover size, or zero if all of them fall short.
func (s Offers) Fewest(size int64) int {
	for k, p := range s {
		if size -= p.Size; size <= 0 {
			return k + 1
		}
	}
	return 0
}
