package placement

// window places every item in at most limit+1 pieces, given limit >= tau.
//
// The bins stay sorted in one array with a gap: bins[:top] have been passed and
// bins[next:] lie ahead. The window is the last limit bins passed. It steps back
// no further than the last item's piece count, so the walk is linear.
func (p *plain) window(limit int) plan {
	p.scratch = append(p.scratch[:0], p.bins...)
	bins := p.scratch
	below := make([]int64, len(bins)+1) // below[k] is the sum of bins[:k]
	top, next := 0, 0
	ending := func(end int) int64 { return below[end] - below[max(end-limit, 0)] }
	result := make(plan, len(p.sizes))
	for _, i := range p.order {
		size := p.sizes[i]
		for top > limit+1 && ending(top-1) < size {
			top, next = top-1, next-1
			bins[next] = bins[top]
		}
		for next < len(bins) && (top <= limit || ending(top) >= size) {
			bins[top] = bins[next]
			below[top+1] = below[top] + bins[top].Size
			top, next = top+1, next+1
		}
		// Take bins whole from the window's small end, and the rest from one more.
		cut := top - 1
		for below[top]-below[cut] < size {
			cut--
		}
		result[i] = append([]Piece(nil), bins[cut:top]...)
		left := below[top] - below[cut] - size
		result[i][0].Size -= left
		if top = cut; left > 0 {
			bins[top].Size = left
			below[top+1] = below[top] + left
			top++
		}
	}
	return result
}
