// Package paper is the algorithm of Chung, Graham, Bhagwan, Savage and Voelker
// for plain problems: the canonical packing, and cross-splicing to even it out.
package paper

import (
	"context"
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Canonical returns the paper's canonical packing. Items and bins are both taken
// largest first, and each item starts where the last one ended. Spare capacity
// stays unused in the smallest bins.
func Canonical(p *model.Plain) model.Plan {
	plan := make(model.Plan, len(p.Sizes))
	free := slices.Clone(p.Bins)
	for _, i := range p.Order {
		plan[i], free = splitAt(free, p.Sizes[i])
	}
	return plan
}

// CrossSplice is the paper's main procedure (section 4.2). It leaves every item
// with at most tau+2 pieces.
//
// An item's deviation is its piece count less tau. An item with a deviation of 3
// or more is spliced with earlier ones whose deviation is at most 0. The paper
// proves that there always is such an item.
func CrossSplice(ctx context.Context, p *model.Plain, tau int) model.Plan {
	plan := Canonical(p)
	deviation := func(i int) int { return len(plan[i]) - tau }
	var partners []int // the items before j whose deviation is at most 0
	for _, j := range p.Order {
		for deviation(j) >= 3 {
			if ctx.Err() != nil {
				return plan
			}
			i := partners[0]
			a, b := -deviation(i), deviation(j)
			c := a + 1 // case (i): i rises to tau+2
			if b <= a {
				c = b - 2 // case (ii): j falls to tau+2
			}
			plan[i], plan[j] = splice(plan[i], plan[j], c)
			if deviation(i) > 0 {
				partners = partners[1:]
			}
		}
		if deviation(j) <= 0 {
			partners = append(partners, j)
		}
	}
	// Splices can bring two parts of one bin back into the same item.
	for i := range plan {
		plan[i] = model.MergeByBin(plan[i])
	}
	return plan
}

// splice lays two items side by side and exchanges their beginnings. It cuts at
// the first end of a piece of small at which small has had c more pieces than large.
// Small loses c pieces. Large gains c, and one more unless a piece of its own ends there too.
func splice(large, small model.Offers, c int) (newLarge, newSmall model.Offers) {
	var x, covered int64
	begun := 0 // the pieces of large that begin before x
	for k, piece := range small {
		for x += piece.Size; covered < x; begun++ {
			covered += large[begun].Size
		}
		if k+1-begun == c {
			break
		}
	}
	largeHead, largeTail := splitAt(large, x)
	smallHead, smallTail := splitAt(small, x)
	return append(smallHead, largeTail...), append(largeHead, smallTail...)
}

// splitAt cuts a row of pieces at offset x. The tail reuses the row's memory.
func splitAt(row model.Offers, x int64) (head, tail model.Offers) {
	count := row.Fewest(x)
	head = slices.Clone(row[:count])
	excess := head.Total() - x
	if excess == 0 {
		return head, row[count:]
	}
	head[count-1].Size -= excess
	row[count-1].Size = excess
	return head, row[count-1:]
}
