package placement_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

type pieces = [][]placement.Piece

func at(bin int, size int64) placement.Piece { return placement.Piece{Bin: bin, Size: size} }

func TestPlacements(t *testing.T) {
	type sizes = []int64
	with := func(p placement.Problem, change func([]placement.Item)) placement.Problem {
		change(p.Items)
		return p
	}
	for name, c := range map[string]struct {
		strategy placement.Strategy
		problem  placement.Problem
		want     pieces
	}{
		"a small item stays whole and off the largest bin": {
			placement.Auto, sized(sizes{2, 100}, sizes{96, 64, 36, 3, 1, 1}),
			pieces{{at(3, 2)}, {at(1, 64), at(2, 36)}},
		},
		"a small item stays whole in a perfect fit": {
			placement.Auto, sized(sizes{2, 24, 30}, sizes{10, 10, 5, 5, 11, 11, 2, 1, 1}),
			pieces{{at(6, 2)}, nil, nil},
		},
		"a lone item spares the largest bin": {
			placement.Auto, sized(sizes{10}, sizes{9, 6, 4}), pieces{{at(1, 6), at(2, 4)}},
		},
		"a free item gives way to a bound one": {
			placement.Auto, with(sized(sizes{8, 8}, sizes{8, 4, 4}), func(its []placement.Item) { its[1].Eligible = []int{0} }),
			pieces{{at(1, 4), at(2, 4)}, {at(0, 8)}},
		},
		"MaxPiece stacks pieces in the tightest bin": {
			placement.Auto, with(sized(sizes{10}, sizes{100, 12}), func(its []placement.Item) { its[0].MaxPiece = 4 }),
			pieces{{at(1, 4), at(1, 4), at(1, 2)}},
		},
		"MinPiece evens stacked pieces out": {
			placement.Auto, with(sized(sizes{10}, sizes{10}), func(its []placement.Item) { its[0].MinPiece, its[0].MaxPiece = 3, 4 }),
			pieces{{at(0, 4), at(0, 3), at(0, 3)}},
		},
		"greedy takes the largest first and the tightest last": {
			placement.Greedy, sized(sizes{12, 5}, sizes{4, 9, 6, 2}), pieces{{at(1, 9), at(0, 3)}, {at(2, 5)}},
		},
		"window takes tau bins and the rest from the one before": {
			placement.Window, sized(sizes{12, 11}, sizes{9, 7, 4, 3}),
			pieces{{at(2, 4), at(1, 7), at(0, 1)}, {at(0, 8), at(3, 3)}},
		},
		// Tau is 4 and the deviations are -3, 3: case (ii), with c = 1.
		"cross-splice brings the second item down to tau+2": {
			placement.CrossSplice, sized(sizes{8, 7}, sizes{8, 1, 1, 1, 1, 1, 1, 1}),
			pieces{{at(0, 6), at(1, 1), at(2, 1)}, {at(0, 2), at(3, 1), at(4, 1), at(5, 1), at(6, 1), at(7, 1)}},
		},
	} {
		got := place(t, c.problem, by(c.strategy)).Pieces
		for i, want := range c.want {
			slices.SortStableFunc(want, func(a, b placement.Piece) int { return int(b.Size - a.Size) })
			if want != nil && !reflect.DeepEqual(got[i], want) {
				t.Errorf("%s: item %d has %v, want %v", name, i, got[i], want)
			}
		}
	}
}

func TestErrors(t *testing.T) {
	const huge = math.MaxInt64
	bins := []placement.Bin{{Size: 6}, {Size: 6}}
	one := func(it placement.Item) placement.Problem {
		return placement.Problem{Items: []placement.Item{it}, Bins: bins}
	}
	invalid, impossible := placement.ErrInvalid, placement.ErrImpossible
	for _, c := range []struct {
		problem placement.Problem
		want    error
		says    string
	}{
		{one(placement.Item{}), invalid, "item 0: Size must be positive"},
		{one(placement.Item{Size: -1}), invalid, "Size must be positive"},
		{one(placement.Item{Size: 4, PieceCost: -1}), invalid, "negative"},
		{one(placement.Item{Size: 4, Step: 3}), invalid, "Step must divide"},
		{one(placement.Item{Size: 4, MinPiece: 3, MaxPiece: 2}), invalid, "MinPiece exceeds"},
		{one(placement.Item{Size: 4, PieceCost: huge}), invalid, "overflows"},
		{one(placement.Item{Size: 4, Eligible: []int{1, 0}}), invalid, "Eligible"},
		{one(placement.Item{Size: 4, Eligible: []int{2}}), invalid, "Eligible"},
		{one(placement.Item{Size: 4, Needs: []placement.Need{{Resource: -1}}}), invalid, "need is negative"},
		{one(placement.Item{Size: 4, Needs: []placement.Need{{Total: huge}}}), invalid, "need overflows"},
		{one(placement.Item{Size: 4, Needs: []placement.Need{{}, {}}}), invalid, "one resource"},
		{one(placement.Item{Size: 1 << 40, MaxPiece: 1}), invalid, "forces more than"},
		{sized([]int64{1}, []int64{1, -1}), invalid, "bin 1 has negative"},
		{sized([]int64{1}, []int64{huge - 1, 2}), invalid, "sum of the bins"},
		{sized([]int64{huge - 1, 2}, []int64{1}), invalid, "sum of the items"},
		{sized([]int64{1}, nil), impossible, "exceed the room"},
		{one(placement.Item{Size: 13}), impossible, "exceed the room"},
		{one(placement.Item{Size: 4, MinPiece: 5}), impossible, "no cut of item 0"},
		{one(placement.Item{Size: 4, Eligible: []int{}}), impossible, "even alone"},
		{one(placement.Item{Size: 7, MaxCount: 1}), impossible, "even alone"},
	} {
		for _, s := range placement.Strategies() {
			if _, err := placement.Place(c.problem, by(s)); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
				t.Errorf("%s, %+v: got %v, want %q and %q", s, c.problem, err, c.want, c.says)
			}
		}
	}
	for _, o := range []placement.Options{{Strategy: "best"}, {Budget: -1}} {
		if _, err := placement.Place(placement.Problem{}, o); !errors.Is(err, invalid) {
			t.Errorf("%+v: got %v, want %q", o, err, invalid)
		}
	}
}

func TestNotFoundIsNoProof(t *testing.T) {
	p := sized([]int64{4, 4, 4}, []int64{6, 6})
	for i := range p.Items {
		p.Items[i].MaxCount = 1
	}
	for budget, want := range map[int]error{1: placement.ErrNotFound, 0: placement.ErrImpossible} {
		if _, err := placement.Place(p, placement.Options{Budget: budget}); !errors.Is(err, want) {
			t.Errorf("budget %d: got %v, want %v", budget, err, want)
		}
	}
}

func TestNoItems(t *testing.T) {
	place(t, sized(nil, []int64{3}), placement.Options{})
}

func TestParseStrategy(t *testing.T) {
	for _, s := range placement.Strategies() {
		if got, err := placement.ParseStrategy(string(s)); got != s || err != nil {
			t.Errorf("%s: got %q, %v", s, got, err)
		}
	}
	if _, err := placement.ParseStrategy("Auto"); err == nil || !strings.Contains(err.Error(), "cross-splice") {
		t.Errorf("got %v, want an error that lists the strategies", err)
	}
}
