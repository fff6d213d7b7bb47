package model

import "splittable.dev/splittable/internal/arith"

// This file is about needs with RoundPerBin. The pieces of an item in one bin
// pool their shares of such a need, and only the sum is rounded up.

// Pools reports whether a piece's share is pooled. It is not if the share,
// rounded down, would leave the piece below Floor.
func (n *Need) Pools(piece, whole int64) bool {
	return n.RoundPerBin && n.Total > 0 && piece > 0 &&
		(n.Floor <= n.PerPiece || n.shareRoundedDown(piece, whole) >= n.Floor-n.PerPiece)
}

func (n *Need) shareRoundedDown(piece, whole int64) int64 {
	return arith.RoundDown(arith.MulDiv(n.Total, piece, whole), max(n.Step, 1))
}

// Saving returns how much less than Use a piece takes, if it joins a pool of pieces that add up to pooled.
func (n *Need) Saving(pooled, piece, whole int64) int64 {
	return n.share(piece, whole) - (n.share(arith.Add(pooled, piece), whole) - n.share(pooled, whole))
}

// UseOfRuns returns what pieces of an item that are all in one bin take of the resource.
func (n *Need) UseOfRuns(whole int64, runs ...Run) int64 {
	var use, pooled int64
	for _, r := range runs {
		each := n.PerPiece
		if n.Pools(r.Size, whole) {
			pooled = arith.Add(pooled, arith.Mul(r.Count, r.Size))
		} else {
			each = n.Use(r.Size, whole)
		}
		use = arith.Add(use, arith.Mul(r.Count, each))
	}
	return arith.Add(use, n.share(pooled, whole))
}

// SavesByPooling reports whether pooling can make a difference to the item. That
// takes several pieces in one bin, and shares that are not exact.
func (it *Item) SavesByPooling() bool { return it.savesByPooling }

func (it *Item) hasInexactPooledNeed() bool {
	for k := range it.Needs {
		n := &it.Needs[k]
		if n.RoundPerBin && n.share(it.Step, it.Size) != n.shareRoundedDown(it.Step, it.Size) {
			return true
		}
	}
	return false
}

// runsFit reports whether these pieces fit in b together.
func (it *Item) runsFit(b Bin, runs ...Run) bool {
	var size int64
	for _, r := range runs {
		size = arith.Add(size, arith.Mul(r.Count, it.SizeUse(r.Size)))
	}
	for k := range it.Needs {
		// A use that has saturated is too large even for a bin of the largest size.
		if n := &it.Needs[k]; n.UseOfRuns(it.Size, runs...) > min(b.Free(n.Resource), arith.Unbounded-1) {
			return false
		}
	}
	return size <= min(b.Size, arith.Unbounded-1)
}

// GrowWhile returns the largest valid size of a piece that fits, given one that is
// known to fit, or zero. Smaller pieces must fit if larger ones do.
func (it *Item) GrowWhile(known int64, fits func(size int64) bool) int64 {
	fitsSteps := func(steps int64) bool { return fits(steps * it.Step) }
	steps := lastTrue(max(known, it.MinPiece-it.Step)/it.Step, it.MaxPiece/it.Step, fitsSteps)
	return it.roundToPiece(steps * it.Step)
}

// lastTrue returns the last number from known to limit that passes the test. It
// takes for granted that known does, and is fastest if no other does.
func lastTrue(known, limit int64, test func(int64) bool) int64 {
	for next := known + 1; known < limit; next = limit - (limit-known)/2 {
		if test(next) {
			known = next
		} else {
			limit = next - 1
		}
	}
	return known
}
