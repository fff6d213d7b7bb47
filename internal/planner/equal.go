package planner

import (
	"iter"
	"slices"

	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/pkg/placement"
)

// needsEqualShares reports whether the request's one item must be cut evenly. The
// item itself does not say so, since it has several possible shares. A replacement
// needs no such care, because it is never split.
func (r *request) needsEqualShares() bool {
	return r.Profile.Rules.Equal && len(r.Task.Status.Shards) == 0
}

// equalCounts yields the numbers of equal shards that the request may have, in ascending order.
func (r *request) equalCounts() iter.Seq[int] {
	return func(yield func(int) bool) {
		for share := range r.Profile.Rules.EqualShares(r.total()) {
			if count := int(r.total() / share); count > r.whole.MaxCount || !yield(count) {
				return
			}
		}
	}
}

// inEqualPieces returns the item with limits that allow only so many pieces of one size.
func inEqualPieces(item placement.Item, count int) placement.Item {
	item.Step, item.MinPiece, item.MaxPiece, item.MaxCount = item.Size/int64(count), 0, 0, count
	if count > 1 {
		item.MaxPiece = item.Step
	}
	return item
}

// fitEqual cuts the request into equal shards, in the fewest domains and then in the fewest shards.
func (f *fitter) fitEqual(r *request, free *nodeindex.Index, cutOver cutter) cut {
	if free.Usable(r.whole, r.eligible.Set) < r.whole.Size {
		return nil
	}
	// No equal cut has fewer shards, or spans fewer domains, than the best uneven one.
	fewest, ideal := free.FewestPieces(r.whole, r.eligible.Set), r.idealSpan(f, free)
	var best cut
	tried := false
	for count := range r.equalCounts() {
		if count < fewest {
			continue
		}
		if tried && !f.spendOnTry(r, len(free.Bins())) {
			break
		}
		even := r.on(r.eligible)
		even.whole = inEqualPieces(r.whole, count)
		even.items, tried = []placement.Item{even.whole}, true
		if best = r.better(best, f.fitInDomains(even, free, cutOver)); best != nil &&
			(r.domains == nil || r.spanOf(best).Domains().Compare(ideal) <= 0) {
			break
		}
	}
	return best
}

// fewestEqualPieces is a lower bound on the shards of an equal cut.
func (r *request) fewestEqualPieces(free *nodeindex.Index) int {
	uneven := max(1, free.FewestPieces(r.whole, r.eligible.Set))
	for count := range r.equalCounts() {
		if count >= uneven && free.Usable(inEqualPieces(r.whole, count), r.eligible.Set) == r.whole.Size {
			return count
		}
	}
	return uneven
}

func isEven(pieces []placement.Piece) bool {
	return !slices.ContainsFunc(pieces, func(piece placement.Piece) bool { return piece.Size != pieces[0].Size })
}
