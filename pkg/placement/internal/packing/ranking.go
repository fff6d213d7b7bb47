package packing

import (
	"slices"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// ranking keeps the bins sorted by capacity while their capacities change.
type ranking struct {
	// capacity is by bin.
	capacity []int64
	// sorted has the bins with any capacity, ordered by model.LargerThenByBin.
	sorted model.Offers

	// The changes that set has noted and apply has yet to make.
	removed  []int
	inserted model.Offers
}

// rankRelaxed ranks the bins by their capacity in the relaxation, before anything is placed.
func rankRelaxed(m *model.Model) ranking {
	return ranking{capacity: m.RelaxedCapacities(), sorted: slices.Clone(m.Relaxed.Bins)}
}

// rebuild sorts the bins anew, after capacity was changed directly.
func (r *ranking) rebuild() {
	r.sorted = r.sorted[:0]
	for j, capacity := range r.capacity {
		if capacity > 0 {
			r.sorted = append(r.sorted, model.Piece{Bin: j, Size: capacity})
		}
	}
	r.sorted.Sort(nil)
}

// set notes a bin's new capacity. A bin may be set only once before each apply.
func (r *ranking) set(bin int, capacity int64) {
	if capacity == r.capacity[bin] {
		return
	}
	if r.capacity[bin] > 0 {
		r.removed = append(r.removed, position(r.sorted, model.Piece{Bin: bin, Size: r.capacity[bin]}))
	}
	if r.capacity[bin] = capacity; capacity > 0 {
		r.inserted = append(r.inserted, model.Piece{Bin: bin, Size: capacity})
	}
}

// apply brings sorted up to date. It moves each entry at most twice, however many bins changed.
func (r *ranking) apply() {
	slices.Sort(r.removed)
	slices.SortFunc(r.inserted, model.LargerThenByBin)
	r.sorted = insertAll(removeAll(r.sorted, r.removed), r.inserted)
	r.removed, r.inserted = r.removed[:0], r.inserted[:0]
}

// position returns where an entry is, or belongs. It is about twice as fast as slices.BinarySearchFunc.
func position(sorted model.Offers, entry model.Piece) int {
	low, high := 0, len(sorted)
	for low < high {
		mid := (low + high) / 2
		if at := sorted[mid]; at.Size > entry.Size || at.Size == entry.Size && at.Bin < entry.Bin {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low
}

// removeAll removes the entries at the ascending positions, in place.
func removeAll(sorted model.Offers, positions []int) model.Offers {
	for k, at := range positions {
		end := len(sorted)
		if k+1 < len(positions) {
			end = positions[k+1]
		}
		copy(sorted[at-k:], sorted[at+1:end])
	}
	return sorted[:len(sorted)-len(positions)]
}

// insertAll merges sorted entries in, in place.
func insertAll(sorted, entries model.Offers) model.Offers {
	end := len(sorted)
	sorted = append(sorted, entries...)
	for k, entry := range slices.Backward(entries) {
		at := position(sorted[:end], entry)
		copy(sorted[at+k+1:], sorted[at:end])
		sorted[at+k], end = entry, at
	}
	return sorted
}
