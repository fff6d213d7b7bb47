package cutsearch

import "slices"

// greedy cuts the items that are left into at most so many pieces in all, or returns nil.
func (s *Search) greedy(nodes []int, most int) Cut {
	if len(s.cut) == len(s.Items) {
		if !s.Constraints.Balanced() {
			return nil
		}
		return slices.Clone(s.cut)
	}
	if s.pieces+s.fewest(len(s.cut)) > most || s.exhausted() {
		return nil
	}
	d := s.newDraft(nodes)
	defer func() {
		for len(d.chosen) > 0 {
			d.pop()
		}
	}()
	for !d.covered() {
		if s.pieces == most || !d.mayGrow() || s.exhausted() {
			return nil
		}
		at := d.bestOffer()
		if at < 0 {
			return nil
		}
		d.push(at)
	}
	defer d.finish(len(d.chosen) - 1)()
	return s.greedy(nodes, most)
}

// bestOffer returns the position of the offer that adds the most or, if several
// cover the rest of the item, the least of those. It is -1 if there is none.
func (d *draft) bestOffer() int {
	index, rest := d.index(), d.item.Size-d.total
	best, bestGain := -1, int64(0)
	for at := range d.offers {
		o := &d.offers[at]
		if best >= 0 && o.totals[0] <= min(bestGain, rest-1) {
			break // No later offer adds as much.
		}
		*d.Steps++
		gain, fits := d.gain(o)
		better := best < 0 || bestGain < rest && gain > bestGain || gain >= rest && gain < bestGain
		if !fits || !better || !d.Constraints.Allows(index, o.node) || !d.Constraints.WithinSkew(index, o.node) {
			continue
		}
		// A piece that adds nothing is of use only if it lets other domains have more.
		if gain > 0 || d.Constraints.Lags(index, o.node) {
			best, bestGain = at, gain
		}
		if best >= 0 && bestGain == rest {
			break
		}
	}
	return best
}
