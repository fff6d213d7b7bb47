package placement_test

import (
	"math/rand/v2"
	"slices"

	"splittable.dev/splittable/pkg/placement"
)

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

func sized(items, bins []int64) placement.Problem {
	var p placement.Problem
	for _, size := range items {
		p.Items = append(p.Items, placement.Item{Size: size})
	}
	for _, size := range bins {
		p.Bins = append(p.Bins, placement.Bin{Size: size})
	}
	return p
}

// skewed draws a size from 1 to most, the small ones more often.
func skewed(rng *rand.Rand, most int64) int64 { return 1 + rng.Int64N(1+rng.Int64N(most)) }

// zipf draws a size from 1 to most, with odds in inverse proportion to it.
func zipf(rng *rand.Rand, most int64) int64 {
	for {
		if size := 1 + rng.Int64N(most); rng.Int64N(size) == 0 {
			return size
		}
	}
}

type shape struct {
	items, bins int
	largest     int64
	percent     int64 // of the bins that the items fill
	draw        func(*rand.Rand, int64) int64
}

// plainProblem has fewer items than asked for only if there is too little room.
func plainProblem(rng *rand.Rand, s shape) placement.Problem {
	bins, room := make([]int64, s.bins), int64(0)
	for j := range bins {
		bins[j] = s.draw(rng, s.largest)
		room += bins[j]
	}
	left := max(room*s.percent/100, 1)
	var items []int64
	for n := min(int64(s.items), left); n > 1; n-- {
		size := 1 + rng.Int64N(min(2*left/n, left-n+1))
		items, left = append(items, size), left-size
	}
	return sized(append(items, left), bins)
}

// planted returns items that each fill exactly count bins.
func planted(rng *rand.Rand, items, count int) placement.Problem {
	sizes, bins := make([]int64, items), make([]int64, items*count)
	for j := range bins {
		bins[j] = skewed(rng, 120)
		sizes[j%items] += bins[j]
	}
	rng.Shuffle(len(bins), func(a, b int) { bins[a], bins[b] = bins[b], bins[a] })
	return sized(sizes, bins)
}

func someBins(rng *rand.Rand, n int) []int {
	bins := []int{}
	for j := range n {
		if rng.IntN(3) > 0 {
			bins = append(bins, j)
		}
	}
	return bins
}

// constrainedProblem is small enough for brute force, and mixes every constraint.
func constrainedProblem(rng *rand.Rand) placement.Problem {
	var p placement.Problem
	for range 1 + rng.IntN(4) {
		p.Bins = append(p.Bins, placement.Bin{Size: rng.Int64N(14), Extra: []int64{1 + rng.Int64N(4), rng.Int64N(20)}})
	}
	for range 1 + rng.IntN(3) {
		p.Items = append(p.Items, constrainedItem(rng, len(p.Bins)))
	}
	return p
}

func constrainedItem(rng *rand.Rand, bins int) placement.Item {
	sometimes := func(most int64) int64 { return (1 + rng.Int64N(most)) * (rng.Int64N(4) / 3) }
	it := placement.Item{
		Step: sometimes(3), MinPiece: sometimes(3), MaxCount: int(sometimes(4)),
		PieceCost: sometimes(2), PieceFloor: sometimes(4),
	}
	it.Size = max(it.Step, 1) * (1 + rng.Int64N(10/max(it.Step, 1)))
	if rng.IntN(3) == 0 {
		it.MaxPiece = it.MinPiece + 1 + rng.Int64N(3)
	}
	if rng.IntN(4) == 0 {
		it.Eligible = someBins(rng, bins)
	}
	if rng.IntN(2) == 0 {
		it.Needs = append(it.Needs, placement.Need{Resource: 0, PerPiece: 1})
	}
	if rng.IntN(2) == 0 {
		it.Needs = append(it.Needs, placement.Need{Resource: 1, Total: rng.Int64N(14), Step: sometimes(3), PerPiece: sometimes(2), Floor: sometimes(4)})
	}
	return it
}

// inMillicores restates a plain problem as a cluster would: in whole cores, with
// fractions of a core to spare and limits that do not bind.
func inMillicores(p placement.Problem) placement.Problem {
	var q placement.Problem
	for _, it := range p.Items {
		q.Items = append(q.Items, placement.Item{Size: it.Size * 1000, Step: 1000, MaxCount: 1000, Needs: []placement.Need{{PerPiece: 1}}})
	}
	for j, b := range p.Bins {
		q.Bins = append(q.Bins, placement.Bin{Size: b.Size*1000 + int64(j*7%10)*100, Extra: []int64{250, b.Size * int64(2+j%7) << 30}})
	}
	return q
}

// everyday adds finer steps, sidecars and memory to some items of [inMillicores].
func everyday(p placement.Problem) placement.Problem {
	p = inMillicores(p)
	for i := range p.Items {
		it := &p.Items[i]
		if i%3 == 0 {
			it.Step, it.Size = 100, it.Size-300
		}
		if i%2 == 0 {
			it.PieceCost = 100
		}
		it.Needs = append(it.Needs, placement.Need{Resource: 1, Total: it.Size / 1000 * int64(1+i%4) << 30, Step: 1 << 20})
	}
	return p
}

// builtToFit cuts the items of an [everyday] problem over its bins at random, and
// then gives each bin what that used and some percent more.
func builtToFit(rng *rand.Rand, items, bins int, spare int64) placement.Problem {
	p := everyday(plainProblem(rng, shape{items, bins, 96, 100, skewed}))
	used := rooms(placement.Problem{Bins: make([]placement.Bin, bins)})
	for _, it := range p.Items {
		for left := it.Size; left > 0; {
			piece := min(left, it.Step*(1+rng.Int64N(48_000/it.Step)))
			charge(used[rng.IntN(bins)], uses(it, piece), -1)
			left -= piece
		}
	}
	for j, use := range used {
		p.Bins[j] = placement.Bin{Size: use[0] * (100 + spare) / 100, Extra: []int64{110, use[2] * (100 + spare) / 100}}
	}
	return p
}

// aroundPlan draws a plan in which two items share each bin, and builds the
// problem around it. Items need from 1 to 12 GiB for each core. It also returns
// that plan's MaxPieces.
//
// Each bin has what the plan uses and spare percent more. With a negative spare,
// the bins are whole cloud machines that the plan fills in cores or in memory,
// and some items have sidecars, a MinPiece or a zone.
func aroundPlan(rng *rand.Rand, items, bins int, spare int64) (p placement.Problem, maxPieces int) {
	const core, gib = 1000, 1 << 30
	pick := func(values ...int64) int64 { return values[rng.IntN(len(values))] }
	zones := [][]int{nil, nil, {}, {}}
	for j := range bins {
		zones[2+j%2] = append(zones[2+j%2], j)
	}
	// While the plan is drawn, an item is one core, and its Need is what goes with that.
	drawn := make([]placement.Item, items)
	for i := range drawn {
		it := placement.Item{Size: core, Step: core, MinPiece: core, MaxCount: 1000}
		memory := placement.Need{Resource: 1, Total: pick(1, 2, 3, 4, 6, 8, 12) * gib, Step: 1 << 20}
		if spare < 0 {
			it.Eligible, it.MinPiece, it.PieceCost = zones[rng.IntN(4)], pick(1, 1, 2, 4)*core, pick(0, 200)
			memory.PerPiece = it.PieceCost << 20
		}
		it.Needs = []placement.Need{{PerPiece: 1}, memory}
		drawn[i] = it
	}
	cores, counts := make([]int64, items), make([]int, items)
	for j := range bins {
		size := pick(8, 16, 32, 48, 64, 96)
		machine := []int64{size*core - 110, 110, size * pick(2, 4, 8) * gib / 100 * 94}
		if spare >= 0 {
			machine = []int64{1 << 50, 110, 1 << 50}
		}
		free, turn := slices.Clone(machine), 0
		for _, i := range rng.Perm(items) {
			it := drawn[i]
			if turn == 2 || !allowed(it, placement.Piece{Bin: j, Size: it.MinPiece}) {
				continue
			}
			turn++
			least, memory := it.MinPiece/core, it.Needs[1]
			share := min((free[0]-it.PieceCost)/core, (free[2]-memory.PerPiece)/memory.Total, size)
			if share < least {
				continue
			}
			if turn == 1 || spare >= 0 {
				share = least + rng.Int64N(share-least+1)
			}
			charge(free, uses(it, share*core), 1)
			cores[i], counts[i] = cores[i]+share, counts[i]+1
		}
		for r := 0; r < len(machine) && spare >= 0; r += 2 {
			machine[r] = (machine[r] - free[r]) * (100 + spare) / 100
		}
		p.Bins = append(p.Bins, placement.Bin{Size: machine[0], Extra: machine[1:]})
	}
	for i, it := range drawn {
		if cores[i] > 0 {
			it.Size, it.Needs[1].Total = cores[i]*core, cores[i]*it.Needs[1].Total
			p.Items = append(p.Items, it)
		}
	}
	return p, slices.Max(counts)
}
