package placement

import (
	"cmp"
	"slices"
	"sort"
)

// shelf lists room on offer, largest first: each entry is the largest piece
// that its bin would hold.
type shelf []Piece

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

// chooser picks at most count entries of s that hold size together. The caller
// has checked that the largest count entries do.
type chooser func(s shelf, size int64, count int) shelf

// largestFirst is the greedy rule: the largest entries, and the tightest fit last.
func largestFirst(s shelf, size int64, _ int) shelf {
	chosen := slices.Clone(s[:s.fewest(size)])
	last := len(chosen) - 1
	chosen[last] = s[s.atLeast(size-s[:last].total())-1]
	return chosen
}

// smallestThatDo picks the smallest first entry with which count entries still
// suffice, then the smallest second, and so on. It spares the large entries and
// overshoots little.
func smallestThatDo(s shelf, size int64, count int) shelf {
	count = min(count, len(s))
	window := func(start int) shelf { return s[start:min(start+count, len(s))] }
	start := sort.Search(len(s), func(k int) bool { return window(k).total() < size }) - 1
	count = len(window(start))
	chosen := make(shelf, 0, count)
	for over := window(start).total() - size; count > 0 && size > 0; start, count = start+1, count-1 {
		for over > 0 {
			loss := s[start].Size
			if start+count < len(s) {
				loss -= s[start+count].Size
			}
			if loss > over {
				break
			}
			start, over = start+1, over-loss
		}
		chosen = append(chosen, s[start])
		size -= s[start].Size
	}
	return chosen
}
