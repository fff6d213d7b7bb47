// Package construct builds plans in one pass over the items, without any search:
// by the window rule, by the greedy rule, or for a given number of pieces.
package construct

import (
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Window places every item in at most width+1 pieces, given that width is at
// least tau. docs/algorithm.md has the proof.
//
// For each item, largest first, it slides a window of width bins toward the small
// bins until the window no longer covers the item. The item takes those bins
// whole, and the rest from the bin before them.
//
// The bins stay sorted in one array with a gap in it: bins[:passed] are behind the
// window's end, and bins[next:] are ahead. The window steps back no further than
// the last item's piece count, so the whole walk takes linear time.
func Window(p *model.Plain, width int) model.Plan {
	bins := slices.Clone(p.Bins)
	sums := make([]int64, len(bins)+1) // sums[k] is the sum of bins[:k]
	passed, next := 0, 0
	windowEndingAt := func(end int) int64 { return sums[end] - sums[max(end-width, 0)] }
	plan := make(model.Plan, len(p.Sizes))
	for _, i := range p.Order {
		size := p.Sizes[i]
		for passed > width+1 && windowEndingAt(passed-1) < size {
			passed, next = passed-1, next-1
			bins[next] = bins[passed]
		}
		for next < len(bins) && (passed <= width || windowEndingAt(passed) >= size) {
			bins[passed] = bins[next]
			sums[passed+1] = sums[passed] + bins[passed].Size
			passed, next = passed+1, next+1
		}
		first := passed - 1
		for sums[passed]-sums[first] < size {
			first--
		}
		plan[i] = slices.Clone(bins[first:passed])
		unused := sums[passed] - sums[first] - size
		plan[i][0].Size -= unused
		if passed = first; unused > 0 {
			bins[passed].Size = unused
			sums[passed+1] = sums[passed] + unused
			passed++
		}
	}
	return plan
}
