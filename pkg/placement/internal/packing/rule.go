package packing

import (
	"slices"
	"sort"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Rule says which of the offers a cut takes.
type Rule int

const (
	// LargestFirst is the greedy rule: the largest offers, and the tightest fit last.
	LargestFirst Rule = iota
	// SmallestSufficient takes the smallest offers that cover the item in the
	// allowed number of pieces. That leaves the large bins to other items.
	SmallestSufficient
)

// choose picks at most count offers that cover size. The caller has checked
// that the largest count offers do.
func (r Rule) choose(offers model.Offers, size int64, count int) model.Offers {
	if r == LargestFirst {
		return largestFirst(offers, size)
	}
	return smallestSufficient(offers, size, count)
}

func largestFirst(offers model.Offers, size int64) model.Offers {
	chosen := slices.Clone(offers[:offers.Fewest(size)])
	last := len(chosen) - 1
	chosen[last] = offers[offers.AtLeast(size-offers[:last].Total())-1]
	return chosen
}

// smallestSufficient slides a window of count offers toward the small end for as
// long as it covers size, and takes the window's first offer. It repeats that
// with a window one shorter for what is left, so the total exceeds size by little.
func smallestSufficient(offers model.Offers, size int64, count int) model.Offers {
	count = min(count, len(offers))
	window := func(start int) model.Offers { return offers[start:min(start+count, len(offers))] }
	start := sort.Search(len(offers), func(k int) bool { return window(k).Total() < size }) - 1
	count = len(window(start))
	chosen := make(model.Offers, 0, count)
	for excess := window(start).Total() - size; count > 0 && size > 0; start, count = start+1, count-1 {
		for excess > 0 {
			loss := offers[start].Size
			if start+count < len(offers) {
				loss -= offers[start+count].Size
			}
			if loss > excess {
				break
			}
			start, excess = start+1, excess-loss
		}
		chosen = append(chosen, offers[start])
		size -= offers[start].Size
	}
	return chosen
}
