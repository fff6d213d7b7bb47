package placement

import (
	"math"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// Capacity returns how much of the item fits in b, and the fewest pieces that
// takes. It honours every constraint but Eligible and MaxCount. A malformed item
// has no capacity.
//
// The total always fits, and nearly always is the largest that does. The exception
// is where MaxPiece forces several pieces and each rounds its use of a resource:
// some uneven cut may then lose less to rounding.
func (it Item) Capacity(b Bin) (total int64, pieces int) {
	var item model.Item
	if it.toModel(&item); item.Fault() != "" {
		return 0, 0
	}
	item.FillDefaults()
	if !item.Stacks() {
		total = item.Largest(model.Bin(b))
		return total, int(min(total, 1))
	}
	layout := item.Fullest(model.Bin(b))
	return layout.Total(), int(min(layout.Count(), math.MaxInt))
}

// Capacities returns the total of [Item.Capacity] for each bin, several times faster than one by one.
func (it Item) Capacities(bins []Bin) []int64 {
	totals := make([]int64, len(bins))
	var item model.Item
	if it.toModel(&item); item.Fault() != "" {
		return totals
	}
	item.FillDefaults()
	for i, bin := range modelBins(bins) {
		if item.Stacks() {
			totals[i] = item.Fullest(bin).Total()
		} else {
			totals[i] = item.Largest(bin)
		}
	}
	return totals
}

// Take subtracts from b what one piece of that size uses, stopping at zero. It
// writes to b.Extra in place. A malformed item or an empty piece takes nothing.
func (it Item) Take(b *Bin, piece int64) {
	var item model.Item
	if it.toModel(&item); piece <= 0 || item.Fault() != "" {
		return
	}
	b.Size -= min(b.Size, item.SizeUse(piece))
	for k := range item.Needs {
		if n := &item.Needs[k]; n.Resource < len(b.Extra) {
			b.Extra[n.Resource] -= min(b.Extra[n.Resource], n.Use(piece, item.Size))
		}
	}
}

// TakeAll is [Item.Take] for all of the item's pieces in one bin. It takes less
// than they would one by one if a [Need] has RoundPerBin.
func (it Item) TakeAll(b *Bin, pieces []int64) {
	var item model.Item
	if it.toModel(&item); item.Fault() != "" {
		return
	}
	runs := make([]model.Run, 0, 8)
	for _, piece := range pieces {
		if piece > 0 {
			b.Size -= min(b.Size, item.SizeUse(piece))
			runs = append(runs, model.Run{Count: 1, Size: piece})
		}
	}
	for k := range item.Needs {
		if n := &item.Needs[k]; n.Resource < len(b.Extra) {
			b.Extra[n.Resource] -= min(b.Extra[n.Resource], n.UseOfRuns(item.Size, runs...))
		}
	}
}
