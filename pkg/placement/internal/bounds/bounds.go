// Package bounds proves lower bounds on the number of pieces, and that some problems have no placement.
package bounds

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
	"splittable.dev/splittable/pkg/placement/internal/packing"
)

// sampledBins is how many bins are looked at to estimate an item's capacity in thousands.
const sampledBins = 256

// Lower is what has been proven about every valid plan.
type Lower struct {
	// No plan has a smaller MaxPieces, and none a smaller TotalPieces.
	MaxPieces, TotalPieces int
	// HardestFirst orders the items by the fraction that they need of the capacity
	// open to them, the greatest first. In a plain problem that is by size.
	HardestFirst []int
}

// Relaxed returns the bounds of the relaxation. Its MaxPieces is tau.
func Relaxed(m *model.Model) (Lower, error) {
	p := &m.Relaxed.Plain
	tau := Tau(p)
	if tau == 0 {
		return Lower{}, model.ErrExceedsBins
	}
	return Lower{MaxPieces: tau, TotalPieces: TotalPieces(p), HardestFirst: p.Order}, nil
}

// Tighten raises the bounds by what the constraints imply for each item alone,
// for groups of similar items, and for each resource.
func (l *Lower) Tighten(ctx context.Context, m *model.Model) error {
	fewest, err := l.tightenByItem(ctx, m)
	if err != nil || len(m.Items) == 1 {
		return err
	}
	byGroup, byResource := groupBound(ctx, m), resourceBound(ctx, m, fewest)
	if byGroup == 0 || byResource == 0 {
		return fmt.Errorf("%w: some items exceed the room that they can use", model.ErrImpossible)
	}
	if l.MaxPieces = max(l.MaxPieces, byGroup, byResource); l.MaxPieces > m.LargestMaxCount() {
		return fmt.Errorf("%w: some item needs %d pieces, more than any may have", model.ErrImpossible, l.MaxPieces)
	}
	return nil
}

// tightenByItem applies the single-item bound, and returns it for each item.
func (l *Lower) tightenByItem(ctx context.Context, m *model.Model) (fewest []int, err error) {
	var single SingleItem
	var shortlist *packing.Shortlist
	fewest, fraction := make([]int, len(m.Items)), make([]float64, len(m.Items))
	total := 0
	for i := range m.Items {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		it := &m.Items[i]
		var capacity int64
		if packing.NeedsShortlist(it, len(m.Bins)) {
			if shortlist == nil {
				shortlist = packing.NewShortlist(m, m.Bins)
			}
			restricted := shortlist.ForFewest(it)
			fewest[i], capacity = single.Fewest(&restricted, m.Bins)
			capacity = max(capacity, estimateCapacity(m, it))
		} else {
			fewest[i], capacity = single.Fewest(it, m.Bins)
		}
		if fewest[i] == 0 {
			return nil, ErrAlone(i)
		}
		l.MaxPieces, total = max(l.MaxPieces, fewest[i]), total+fewest[i]
		fraction[i] = float64(it.Size) / float64(capacity)
	}
	l.TotalPieces, l.HardestFirst = max(l.TotalPieces, total), slices.Clone(l.HardestFirst)
	slices.SortStableFunc(l.HardestFirst, func(i, j int) int { return cmp.Compare(fraction[j], fraction[i]) })
	return fewest, nil
}

// estimateCapacity estimates how much of the item the bins could take, from a
// sample that is spread evenly over the bins in order of size.
func estimateCapacity(m *model.Model, it *model.Item) int64 {
	bins := m.Relaxed.Bins
	stride := max(len(bins)/sampledBins, 1)
	var capacity int64
	for k := stride / 2; k < len(bins); k += stride {
		if j := bins[k].Bin; it.Allows(j) {
			fullPieces, gain := InBin(it, m.Bins[j])
			capacity += fullPieces*it.MaxPiece + gain
		}
	}
	return arith.Mul(capacity, int64(stride))
}

// groupBound relaxes each group of items that share an Eligible slice, or that
// and a Step. It returns the largest tau of a group, or zero if a group does not fit.
func groupBound(ctx context.Context, m *model.Model) int {
	type key struct {
		eligible model.ListID
		step     int64 // zero for any
	}
	groups := map[key][]model.Item{}
	for _, it := range m.Items {
		for _, k := range []key{{it.EligibleID(), it.Step}, {it.EligibleID(), 0}} {
			groups[k] = append(groups[k], it)
		}
	}
	bound := 1
	var subset []model.Bin
	for k, items := range groups {
		// The whole problem has its bound already, and so has each single item.
		whole := len(items) == len(m.Items) && items[0].Eligible == nil
		repeated := k.step != 0 && len(items) == len(groups[key{k.eligible, 0}])
		if whole || repeated || len(items) == 1 || ctx.Err() != nil {
			continue
		}
		bins := m.Bins
		if items[0].Eligible != nil {
			subset = subset[:0]
			for _, j := range items[0].Eligible {
				subset = append(subset, m.Bins[j])
			}
			bins = subset
		}
		relaxed := model.Relax(items, bins)
		tau := Tau(&relaxed.Plain)
		if tau == 0 {
			return 0
		}
		bound = max(bound, tau)
	}
	return bound
}

// resourceBound treats Size and each further resource as a plain problem of its
// own, in which item i pays for fewest[i] pieces. It returns the largest tau, or
// zero if a resource runs out.
func resourceBound(ctx context.Context, m *model.Model, fewest []int) int {
	var sizes []int64
	uses := map[int][]int64{}
	for i := range m.Items {
		it, count := &m.Items[i], int64(fewest[i])
		leastUse := func(total, perPiece, floor int64) int64 {
			return max(arith.Add(total, arith.Mul(count, perPiece)), arith.Mul(count, floor))
		}
		sizes = append(sizes, leastUse(it.Size, it.PieceCost, it.PieceFloor))
		for _, n := range it.Needs {
			if use := leastUse(n.Total, n.PerPiece, n.Floor); use > 0 {
				uses[n.Resource] = append(uses[n.Resource], use)
			}
		}
	}
	offers := make(model.Offers, len(m.Bins))
	tauOf := func(sizes []int64, free func(model.Bin) int64) int {
		for j, b := range m.Bins {
			offers[j] = model.Piece{Bin: j, Size: free(b)}
		}
		plain := model.NewPlain(sizes, offers)
		return Tau(&plain)
	}
	bound := tauOf(sizes, func(b model.Bin) int64 { return b.Size })
	for resource, sizes := range uses {
		if bound == 0 || ctx.Err() != nil {
			break
		}
		tau := tauOf(sizes, func(b model.Bin) int64 { return b.Free(resource) })
		if tau == 0 {
			return 0
		}
		bound = max(bound, tau)
	}
	return bound
}
