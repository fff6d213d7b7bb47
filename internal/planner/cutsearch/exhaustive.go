package cutsearch

import (
	"iter"
	"slices"

	"splittable.dev/splittable/internal/arith"
)

// exhaustive yields the cuts of at most so many pieces, those with fewer first.
func (s *Search) exhaustive(parts [][]int, most int) iter.Seq[Cut] {
	return func(yield func(Cut) bool) {
		for pieces := s.fewest(0); pieces <= most; pieces++ {
			e := enumeration{Search: s, target: pieces, yield: yield}
			for _, e.nodes = range parts {
				if !e.nextItem() {
					return
				}
			}
			if !e.limited {
				return
			}
		}
	}
}

// enumeration lists the cuts with exactly target pieces. Its methods return false to stop it.
type enumeration struct {
	*Search
	nodes  []int
	target int
	yield  func(Cut) bool
	// limited is true if a higher target might give more cuts.
	limited bool
}

func (e *enumeration) nextItem() bool {
	if e.exhausted() {
		return false
	}
	if len(e.cut) == len(e.Items) {
		return e.yield(slices.Clone(e.cut))
	}
	return e.extend(e.newDraft(e.nodes), e.target-e.fewest(len(e.cut)+1))
}

// finishEachWay lets each piece in turn give up the excess, since what comes next may need that piece's node.
func (e *enumeration) finishEachWay(d *draft) bool {
	for shrinkFirst := range slices.Backward(d.chosen) {
		undo := d.finish(shrinkFirst)
		more := e.nextItem()
		if undo(); !more || d.total == d.item.Size {
			return more
		}
	}
	return true
}

// extend tries every way to go on with the draft, while the cut has at most so many pieces.
func (e *enumeration) extend(d *draft, most int) bool {
	isLast := len(e.cut) == len(e.Items)-1
	if d.covered() && (!isLast || e.pieces == e.target && e.Constraints.Balanced()) && !e.finishEachWay(d) {
		return false
	}
	if !d.mayGrow() {
		return true
	}
	// Unless indexes matter, one order of the same nodes is as good as another.
	from, ordered := 0, !e.ByIndex
	if ordered && len(d.chosen) > 0 {
		from = d.chosen[len(d.chosen)-1]
	}
	for at := from; at < len(d.offers); at++ {
		if *e.Steps++; e.exhausted() {
			return false
		}
		largest := d.offers[0].totals[0]
		if ordered {
			largest = d.offers[at].totals[0]
		}
		if e.pieces >= most || arith.Mul(largest, int64(most-e.pieces)) < d.item.Size-d.total {
			e.limited = true
			break
		}
		if _, fits := d.gain(&d.offers[at]); !fits || !e.Constraints.Allows(d.index(), d.offers[at].node) {
			continue
		}
		d.push(at)
		more := e.extend(d, most)
		if d.pop(); !more {
			return false
		}
	}
	return true
}
