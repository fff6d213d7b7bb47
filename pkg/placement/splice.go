package placement

import "slices"

// canonical returns the paper's canonical packing: items and bins both largest
// first, each item starting where the last one ended. Spare room stays unused
// in the smallest bins.
func (p *plain) canonical() plan {
	result := make(plan, len(p.sizes))
	free := slices.Clone(p.bins)
	for _, i := range p.order {
		result[i], free = splitAt(free, p.sizes[i])
	}
	return result
}

// splitAt cuts a row of pieces at offset x. The tail reuses the row's memory.
func splitAt(row shelf, x int64) (head, tail shelf) {
	count := row.fewest(x)
	head = slices.Clone(row[:count])
	over := head.total() - x
	if over == 0 {
		return head, row[count:]
	}
	head[count-1].Size -= over
	row[count-1].Size = over
	return head, row[count-1:]
}

// crossSplice is the paper's main procedure (section 4.2). It leaves every item
// with at most tau+2 pieces.
//
// An item's deviation is its piece count less tau. Those of deviation 1 or 2 are
// done; the others form the paper's reduced sequence, whose first never exceeds 0.
func (p *plain) crossSplice(tau int) plan {
	result := p.canonical()
	deviation := func(i int) int { return len(result[i]) - tau }
	var roomy []int // the reduced sequence before j: deviations of at most 0
	for _, j := range p.order {
		for deviation(j) >= 3 {
			i := roomy[0]
			a, b := -deviation(i), deviation(j)
			c := a + 1 // case (i): i rises to tau+2
			if b <= a {
				c = b - 2 // case (ii): j falls to tau+2
			}
			result[i], result[j] = splice(result[i], result[j], c)
			if deviation(i) > 0 {
				roomy = roomy[1:]
			}
		}
		if deviation(j) <= 0 {
			roomy = append(roomy, j)
		}
	}
	for i := range result {
		result[i] = mergeByBin(result[i])
	}
	return result
}

// splice lines up two items and exchanges their beginnings, up to the first end
// of a piece of small at which small has met c more bins than large. Small loses
// c pieces. Large gains c, and one more unless one of its own ends there too.
func splice(large, small shelf, c int) (newLarge, newSmall shelf) {
	var x, covered int64
	met := 0 // the pieces of large that begin before x
	for k, piece := range small {
		for x += piece.Size; covered < x; met++ {
			covered += large[met].Size
		}
		if k+1-met == c {
			break
		}
	}
	largeHead, largeTail := splitAt(large, x)
	smallHead, smallTail := splitAt(small, x)
	return append(smallHead, largeTail...), append(largeHead, smallTail...)
}

// mergeByBin joins pieces that splices brought back together in one bin.
func mergeByBin(pieces []Piece) []Piece {
	slices.SortFunc(pieces, func(a, b Piece) int { return a.Bin - b.Bin })
	merged := pieces[:1]
	for _, p := range pieces[1:] {
		if last := &merged[len(merged)-1]; last.Bin == p.Bin {
			last.Size += p.Size
		} else {
			merged = append(merged, p)
		}
	}
	return merged
}
