package placement_test

import (
	"errors"
	"math"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

// tape reads numbers off fuzz input: mostly small, sometimes extreme, and zero at its end.
type tape []byte

func (t *tape) next() int64 {
	if len(*t) == 0 {
		return 0
	}
	b := int64((*t)[0])
	*t = (*t)[1:]
	// No two of these make a valid answer of millions of pieces, which the fuzzer would take for a hang.
	extremes := []int64{-1, math.MinInt64, math.MaxInt64, math.MaxInt64 - 1, 1 << 62, 1 << 61, 1<<52 + 1}
	if k := int(b) - 249; k >= 0 && k < len(extremes) {
		return extremes[k]
	}
	return b % 32
}

func (t *tape) problem() placement.Problem {
	var p placement.Problem
	for range t.next() & 7 {
		p.Bins = append(p.Bins, placement.Bin{Size: t.next(), Extra: []int64{t.next(), t.next()}})
	}
	for len(*t) > 0 && len(p.Items) < 5 {
		it, set := placement.Item{Size: t.next()}, t.next()|t.next()<<5
		var count, bins int64
		var need placement.Need
		for k, field := range []*int64{&it.Step, &it.MinPiece, &it.MaxPiece, &count, &it.PieceCost, &it.PieceFloor, &bins, &need.Total, &need.Step, &need.PerPiece} {
			if set>>k&1 == 1 {
				*field = t.next()
			}
		}
		need.RoundPerBin = need.Total%2 == 1
		it.MaxCount, it.Needs = int(count), []placement.Need{need}
		for j := range p.Bins {
			if bins>>j&1 == 1 {
				it.Eligible = append(it.Eligible, j)
			}
		}
		p.Items = append(p.Items, it)
	}
	return p
}

// FuzzPlace checks that any input gets a valid placement or a documented error,
// and that no strategy refutes what another claims to have proven.
func FuzzPlace(f *testing.F) {
	f.Add([]byte{3, 9, 0, 0, 6, 0, 0, 4, 0, 0, 10, 0, 0, 9, 0, 0})
	f.Add([]byte{2, 12, 9, 0, 8, 20, 0, 10, 6, 4, 2, 4, 16, 6, 16, 2, 1, 2})
	f.Add([]byte{2, 253, 252, 0, 254, 253, 0, 253, 0, 4, 254, 255, 1, 0, 255})
	f.Fuzz(func(t *testing.T, input []byte) {
		p := (*tape)(&input).problem()
		bound, best := 0, math.MaxInt
		for _, s := range placement.Strategies() {
			switch r, err := placement.Place(p, placement.Options{Strategy: s, Budget: 20_000}); {
			case err == nil:
				if err := check(p, r); err != nil {
					t.Fatalf("%s: %v\nproblem: %+v", s, err, p)
				}
				bound, best = max(bound, r.LowerBound), min(best, r.MaxPieces)
			case errors.Is(err, placement.ErrImpossible):
				bound = math.MaxInt
			case !errors.Is(err, placement.ErrInvalid) && !errors.Is(err, placement.ErrNotFound):
				t.Fatalf("%s: undocumented error %v", s, err)
			}
		}
		if bound > best {
			t.Fatalf("a bound of %d was claimed, and %d reached\nproblem: %+v", bound, best, p)
		}
		for _, it := range p.Items {
			for _, bin := range p.Bins {
				total, _ := it.Capacity(bin)
				if total < 0 || total > max(min(it.Size, bin.Size), 0) {
					t.Fatalf("%+v has capacity %d in %+v", it, total, bin)
				}
				it.Take(&bin, total)
			}
		}
	})
}
