package packing

import (
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement/internal/model"
)

const (
	// MaxScannedBins is the number of eligible bins up to which a cut simply looks at them all.
	MaxScannedBins = 1000
	// spareCandidates is how many more bins a shortlist has than the cut needs, to leave it a choice.
	spareCandidates = 4
	// poolFactor is how many bins of a suitable size are compared for each one that is listed.
	poolFactor = 4
	// firstRanks is how far down the ranking the search for the largest offers looks at first.
	firstRanks = 128
)

// Shortlist finds the few bins that matter for a cut, so that the cut need not
// look at thousands. It ranks the bins by their capacity in the relaxation, which
// no item's offer exceeds, and visits only the parts of the ranking that it needs.
//
// A cut over the shortlist has as few pieces as a cut over all bins. It may pick
// other bins: among those of a suitable size, it prefers the ones where a piece
// leaves the least unused, of Size and of the resources that go with it.
type Shortlist struct {
	*model.Model
	free   []model.Bin
	ranked ranking
	// changed lists the bins whose place in the ranking is out of date.
	changed []int

	// bins is the list being built, and listed marks its members.
	bins   []int
	listed []bool
	// visited counts the bins that were looked at to build it.
	visited int
	cutter  Cutter
	// large and small are the pools of addNearAverage.
	large, small, scratch model.Offers

	// totalSize and totalExtra add up all bins. Their ratio converts a resource into Size.
	totalSize  int64
	totalExtra []int64
}

// NeedsShortlist reports whether the item may use so many bins that a shortlist saves time.
func NeedsShortlist(it *model.Item, binCount int) bool {
	return it.EligibleCount(binCount) > MaxScannedBins
}

// NewShortlist ranks the free bins, and keeps the slice.
func NewShortlist(m *model.Model, free []model.Bin) *Shortlist {
	l := &Shortlist{Model: m, free: free, bins: []int{}, listed: make([]bool, len(free))}
	l.ranked = ranking{capacity: make([]int64, len(free)), sorted: make(model.Offers, 0, len(free))}
	for j := range free {
		l.ranked.capacity[j] = m.Relaxed.Capacity(free[j])
		l.totalSize += m.Bins[j].Size
		for r, amount := range m.Bins[j].Extra {
			if r == len(l.totalExtra) {
				l.totalExtra = append(l.totalExtra, 0)
			}
			l.totalExtra[r] = arith.Add(l.totalExtra[r], amount)
		}
	}
	l.ranked.rebuild()
	return l
}

func (l *Shortlist) noteChange(bin int) { l.changed = append(l.changed, bin) }

// ForFewest returns the item restricted to bins that include those with its
// largest offers, as many as cover it. The result is valid until the next call.
func (l *Shortlist) ForFewest(it *model.Item) model.Item {
	l.begin()
	l.addLargest(it)
	return l.restrict(it)
}

// forCut returns the item restricted to the bins that a cut by this rule chooses among.
func (l *Shortlist) forCut(it *model.Item, count int, rule Rule) model.Item {
	l.begin()
	if count > 0 && l.addNearAverage(it, count) {
		return l.restrict(it)
	}
	l.truncate()
	offers := l.addLargest(it)
	fewest := offers.Fewest(it.Size)
	if fewest == 0 {
		return l.restrict(it)
	}
	if !it.Stacks() {
		l.truncate()
		for _, offer := range offers[:fewest] {
			l.add(offer.Bin)
		}
	}
	if rule == LargestFirst {
		l.addTightest(it, it.Size-offers[:fewest-1].Total())
	}
	if rule == SmallestSufficient || it.Stacks() {
		l.addNearAverage(it, max(count, fewest))
	}
	return l.restrict(it)
}

// begin empties the list, and brings the ranking up to date.
func (l *Shortlist) begin() {
	l.truncate()
	l.visited = 0
	slices.Sort(l.changed)
	for _, j := range slices.Compact(l.changed) {
		l.ranked.set(j, l.Relaxed.Capacity(l.free[j]))
	}
	l.changed = l.changed[:0]
	l.ranked.apply()
}

func (l *Shortlist) truncate() {
	for _, j := range l.bins {
		l.listed[j] = false
	}
	l.bins = l.bins[:0]
}

func (l *Shortlist) add(bin int) {
	if !l.listed[bin] {
		l.listed[bin], l.bins = true, append(l.bins, bin)
	}
}

// restrict returns a copy of the item that is good only for visiting its
// eligible bins: they are not in ascending order, which Item.Allows needs.
func (l *Shortlist) restrict(it *model.Item) model.Item {
	restricted := *it
	restricted.Eligible = l.bins
	return restricted
}

// offer returns the item's largest piece in the bin at this rank, and the bin.
func (l *Shortlist) offer(it *model.Item, rank int) (size int64, bin int) {
	l.visited++
	if bin = l.ranked.sorted[rank].Bin; it.Allows(bin) {
		size = it.Largest(l.free[bin])
	}
	return size, bin
}

// addLargest lists bins from the top of the ranking, until no bin further down
// could replace one of the largest offers that cover the item. It returns the offers.
func (l *Shortlist) addLargest(it *model.Item) model.Offers {
	sorted := l.ranked.sorted
	for start, end := 0, min(firstRanks, len(sorted)); ; {
		for _, entry := range sorted[start:end] {
			if it.Allows(entry.Bin) {
				l.add(entry.Bin)
			}
		}
		l.visited += end
		restricted := l.restrict(it)
		offers := l.cutter.offers(&restricted, l.free)
		// Only a bin that might offer a step more than the smallest needed offer can improve on it.
		relevant := len(sorted)
		if fewest := offers.Fewest(it.Size); fewest > 0 {
			smallest := offers[fewest-1].Size
			if smallest == it.MaxPiece {
				return offers
			}
			relevant = sorted.AtLeast((smallest + it.Step) / l.Relaxed.Unit)
		}
		if relevant <= end {
			return offers
		}
		start, end = end, min(4*end, relevant)
	}
}

// addNearAverage lists bins on both sides of the average size of count pieces.
// It reports whether they include count offers of at least that size.
func (l *Shortlist) addNearAverage(it *model.Item, count int) bool {
	average := max(arith.RoundUp(arith.CeilDiv(it.Size, int64(count)), it.Step), it.MinPiece)
	if average > it.MaxPiece {
		return false
	}
	boundary := l.ranked.sorted.AtLeast(average / l.Relaxed.Unit)
	wanted := count + spareCandidates
	// A bin above the boundary makes a smaller offer if the item is short of another resource there.
	l.large, l.small = l.large[:0], l.small[:0]
	for rank := boundary - 1; rank >= 0 && len(l.large) < poolFactor*wanted; rank-- {
		if size, bin := l.offer(it, rank); size >= average {
			l.large = append(l.large, l.rateByWaste(it, bin, size))
		} else if size > 0 {
			l.add(bin)
		}
	}
	for rank := boundary; rank < len(l.ranked.sorted) && len(l.small) < poolFactor*wanted; rank++ {
		if size, bin := l.offer(it, rank); size > 0 {
			l.small = append(l.small, l.rateByWaste(it, bin, size))
		}
	}
	for _, pool := range [...]model.Offers{l.large, l.small} {
		// The least wasteful come last, where a cut prefers them among equal offers.
		l.scratch = pool.Sort(l.scratch)
		for _, entry := range pool[max(len(pool)-wanted, 0):] {
			l.add(entry.Bin)
		}
	}
	return len(l.large) >= count
}

// rateByWaste returns the bin, with what a piece would leave unused there in the place of its size.
func (l *Shortlist) rateByWaste(it *model.Item, bin int, piece int64) model.Piece {
	waste := l.free[bin].Size - it.SizeUse(piece)
	for k := range it.Needs {
		if n := &it.Needs[k]; n.Total > 0 && n.Resource < len(l.totalExtra) {
			unused := l.free[bin].Free(n.Resource) - n.Use(piece, it.Size)
			waste = arith.Add(waste, arith.MulDiv(unused, l.totalSize, max(l.totalExtra[n.Resource], 1)))
		}
	}
	return model.Piece{Bin: bin, Size: waste}
}

// addTightest lists the bin with the smallest offer of at least this size.
func (l *Shortlist) addTightest(it *model.Item, wanted int64) {
	wanted = max(wanted, it.MinPiece)
	tightest := model.Piece{Bin: -1, Size: arith.Unbounded}
	for rank := l.ranked.sorted.AtLeast(wanted/l.Relaxed.Unit) - 1; rank >= 0 && tightest.Size > wanted; rank-- {
		if size, bin := l.offer(it, rank); size >= wanted && size < tightest.Size {
			tightest = model.Piece{Bin: bin, Size: size}
		}
	}
	if tightest.Bin >= 0 {
		l.add(tightest.Bin)
	}
}
