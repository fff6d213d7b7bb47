package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"splittable.dev/splittable/pkg/placement"
)

// The system of the paper's section 4.4.
const (
	itemCount  = 100
	meanItem   = 1000
	binCount   = 6000
	largestBin = 50
)

// tally counts systems by whether their canonical packing needs splicing, and by
// how far the maximum is above tau: 0, 1, 2 or more.
type tally struct {
	name               string
	unspliced, spliced [4]int
	// The sums over all systems of tau, of the maximum and of the total count.
	tau, most, pieces int
}

func (t *tally) add(r placement.Result, tau int, spliced bool) {
	row := &t.unspliced
	if spliced {
		row = &t.spliced
	}
	row[min(r.MaxPieces-tau, len(row)-1)]++
	t.tau += tau
	t.most += r.MaxPieces
	for _, pieces := range r.Pieces {
		t.pieces += len(pieces)
	}
}

func experiment(runs int, seed uint64) ([]tally, error) {
	strategies := []placement.Strategy{placement.CrossSplice, placement.Window, placement.Auto, placement.Greedy}
	tallies := make([]tally, len(strategies))
	rng := rand.New(rand.NewPCG(seed, 0))
	for range runs {
		items, bins := system(rng)
		p, canonical := problem(items, bins), canonicalMost(items, bins)
		var tau int
		for k, s := range strategies {
			r, err := placement.Place(p, placement.Options{Strategy: s})
			if err != nil {
				return nil, fmt.Errorf("%s: %w", s, err)
			}
			if s == placement.CrossSplice {
				tau = r.LowerBound // auto may prove more
			}
			tallies[k].name = string(s)
			tallies[k].add(r, tau, canonical > tau+2)
		}
	}
	return tallies, nil
}

// system draws Zipf bins and uniform items. The paper assumes that their sums are
// equal, but its items exceed its bins by half, so the items are scaled down.
func system(rng *rand.Rand) (items, bins []int64) {
	var room, demand int64
	for len(bins) < binCount {
		if size := 1 + rng.Int64N(largestBin); rng.Int64N(size) == 0 {
			bins, room = append(bins, size), room+size
		}
	}
	for range itemCount {
		size := 1 + rng.Int64N(2*meanItem-1)
		items, demand = append(items, size), demand+size
	}
	room -= itemCount // each item keeps a size of at least 1
	for i, size := range items {
		share := size * room / demand
		items[i], room, demand = 1+share, room-share, demand-size
	}
	return items, bins
}

func problem(items, bins []int64) placement.Problem {
	var p placement.Problem
	for _, size := range items {
		p.Items = append(p.Items, placement.Item{Size: size})
	}
	for _, size := range bins {
		p.Bins = append(p.Bins, placement.Bin{Size: size})
	}
	return p
}

// canonicalMost returns the most bins that an item hits in the canonical packing.
func canonicalMost(items, bins []int64) int {
	bins = slices.Sorted(slices.Values(bins))
	most := 0
	for _, size := range slices.Backward(slices.Sorted(slices.Values(items))) {
		hits := 0
		for ; size > 0; hits++ {
			largest := &bins[len(bins)-1]
			taken := min(size, *largest)
			if size, *largest = size-taken, *largest-taken; *largest == 0 {
				bins = bins[:len(bins)-1]
			}
		}
		most = max(most, hits)
	}
	return most
}
