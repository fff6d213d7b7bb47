package cutsearch

import (
	"sort"
)

// greedy cuts the items, one after another, into at most so many pieces in all, or returns nil.
func (s *Search) greedy(nodes []int, most int) Cut {
	defer func() {
		for ; s.pieces > 0; s.pieces-- {
			s.Constraints.Undo()
		}
		s.cut = nil
		clear(s.used)
	}()
	for len(s.cut) < len(s.Items) {
		if s.pieces+s.fewest(len(s.cut)) > most || s.exhausted() {
			return nil
		}
		d := s.newDraft(s.candidates(nodes))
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
		d.finish(len(d.chosen) - 1)
	}
	if !s.Constraints.Balanced() {
		return nil
	}
	return s.cut
}

// candidates returns the nodes to consider for the next item. A task may have lost
// a thousand shards, and weighing every node for each would take too long. So one
// of several items goes to the least free node that holds it whole, if there is one.
func (s *Search) candidates(leastFreeFirst []int) []int {
	if len(s.Items) == 1 {
		return leastFreeFirst
	}
	d := s.newDraft(nil)
	from := sort.Search(len(leastFreeFirst), func(i int) bool { return s.Bins[leastFreeFirst[i]].Size >= d.item.Size })
	for _, node := range leastFreeFirst[from:] {
		if s.Constraints.Allows(d.index(), node) && s.Constraints.WithinSkew(d.index(), node) &&
			d.largestPiece(s.bin(node)) == d.item.Size {
			return []int{node}
		}
	}
	return leastFreeFirst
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
