package placement_test

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

// stackedItem has a MaxPiece, and a need with RoundPerBin whose shares are seldom exact.
func stackedItem(rng *rand.Rand) placement.Item {
	need := placement.Need{
		Resource: 1, Total: 1 + rng.Int64N(14), Step: 1 + rng.Int64N(3), RoundPerBin: true,
		PerPiece: rng.Int64N(4) / 3, Floor: rng.Int64N(5) * (rng.Int64N(3) / 2),
	}
	return placement.Item{
		Size: 3 + rng.Int64N(6), MinPiece: rng.Int64N(3), MaxPiece: 2 + rng.Int64N(3), Needs: []placement.Need{need},
	}
}

func TestRoundPerBinAgreesWithBruteForce(t *testing.T) {
	n, feasible, gained := 300**rounds, 0, 0
	for seed := range n {
		rng := seeded(seed)
		p := placement.Problem{Bins: constrainedProblem(rng).Bins}
		for range 1 + rng.IntN(2) {
			p.Items = append(p.Items, stackedItem(rng))
		}
		if !agreesWithBruteForce(t, p) {
			continue
		}
		feasible++
		for _, it := range p.Items {
			it.Needs[0].RoundPerBin = false
		}
		if _, err := placement.Place(p, placement.Options{}); err != nil {
			gained++
		}
	}
	if feasible < n/5 || feasible > n*4/5 || gained < n/100 {
		t.Errorf("%d of %d problems are feasible, %d only with RoundPerBin: too little is tested", feasible, n, gained)
	}
}

func TestRoundPerBinBeyondTheExactSearch(t *testing.T) {
	for seed := range 30 * *rounds {
		rng := seeded(seed)
		// Each item comes with a bin that has what one cut of it takes: exactly that alone, and a little more in the batch.
		var p placement.Problem
		for len(p.Items) < 60 {
			it := stackedItem(rng)
			it.MinPiece = 0
			used := make([]int64, 1+resources)
			var sizes []int64
			for left := it.Size; left > 0; left -= it.MaxPiece {
				charge(used, usesBeside(it, sizes, min(left, it.MaxPiece)), -1)
				sizes = append(sizes, min(left, it.MaxPiece))
			}
			bin := placement.Bin{Size: used[0], Extra: used[1:]}
			if total, _ := it.Capacity(bin); total != it.Size {
				t.Fatalf("%+v has a capacity of %d in %+v", it, total, bin)
			}
			place(t, placement.Problem{Items: []placement.Item{it}, Bins: []placement.Bin{bin}}, placement.Options{Budget: 1})
			p.Items, p.Bins = append(p.Items, it), append(p.Bins, placement.Bin{Size: used[0] + 1, Extra: []int64{0, used[2] + 3}})

			if it.TakeAll(&bin, sizes); !reflect.DeepEqual(bin, placement.Bin{Extra: []int64{0, 0}}) {
				t.Fatalf("%+v leaves %+v", it, bin)
			}
		}
		place(t, p, placement.Options{Budget: 100_000})
	}
}

func TestTakeAllRoundsOnce(t *testing.T) {
	for perBin, want := range map[bool]int64{true: 4, false: 3} {
		it := placement.Item{Size: 7, MaxPiece: 4, Needs: []placement.Need{{Total: 16, RoundPerBin: perBin}}}
		bin := placement.Bin{Size: 8, Extra: []int64{20}}
		if it.TakeAll(&bin, []int64{4, 0, 3}); bin.Size != 1 || bin.Extra[0] != want {
			t.Errorf("RoundPerBin %v: %+v is left, want 1 and %d", perBin, bin, want)
		}
	}
}
