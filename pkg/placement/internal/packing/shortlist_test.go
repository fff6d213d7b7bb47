package packing

import (
	"math/rand/v2"
	"slices"
	"testing"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// largeModel has more items than fit, so that cuts meet bins in every state.
func largeModel(t *testing.T, rng *rand.Rand) *model.Model {
	bins := make([]model.Bin, 2*MaxScannedBins)
	var some []int
	for j := range bins {
		bins[j] = model.Bin{Size: rng.Int64N(1 + rng.Int64N(400)), Extra: []int64{rng.Int64N(1000)}}
		if rng.IntN(4) > 0 {
			some = append(some, j)
		}
	}
	items := make([]model.Item, 80)
	for i := range items {
		size := 10 * (1 + rng.Int64N(400))
		items[i] = model.Item{
			Size: size, Step: []int64{1, 10}[rng.IntN(2)], MinPiece: rng.Int64N(11), PieceCost: rng.Int64N(3),
			MaxPiece: []int64{0, 0, 60}[rng.IntN(3)], Eligible: [][]int{nil, some}[rng.IntN(2)],
			Needs: []model.Need{{Total: size * rng.Int64N(12), Step: 4}},
		}
	}
	p, err := model.New(t.Context(), items, bins)
	if err != nil {
		t.Fatal(err)
	}
	return model.NewModel(t.Context(), p)
}

func TestShortlistCutsAreAsGoodAsCutsOverAllBins(t *testing.T) {
	placed, refused := 0, 0
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 0))
		state := NewConstrainedState(largeModel(t, rng))
		for i := range state.Items {
			it, count, rule := &state.Items[i], rng.IntN(2)*rng.IntN(40), Rule(seed%2)
			count = min(count, it.MaxCount)
			want := new(Cutter).Cut(it, state.Free, 0, rule)
			got := state.Cut(i, count, rule)
			if (got == nil) != (want == nil) || len(got) > max(count, len(want)) {
				t.Fatalf("seed %d, item %d: got %d pieces when asked for %d, and %d are possible", seed, i, len(got), count, len(want))
			}
			if got == nil {
				refused++
				continue
			}
			if model.Offers(got).Total() != it.Size || !state.Put(i, got) {
				t.Fatalf("seed %d, item %d: %v is no valid cut", seed, i, got)
			}
			if placed++; rng.IntN(8) == 0 {
				state.Remove(rng.IntN(i + 1))
			}
		}
	}
	if placed < 100 || refused == 0 {
		t.Errorf("%d items were placed and %d refused: one outcome is hardly tested", placed, refused)
	}
}

func TestRankingStaysSorted(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	r := ranking{capacity: make([]int64, 50)}
	for range 200 {
		for _, bin := range rng.Perm(len(r.capacity))[:rng.IntN(10)] {
			r.set(bin, rng.Int64N(8))
		}
		r.apply()
		want := ranking{capacity: r.capacity}
		if want.rebuild(); !slices.Equal(r.sorted, want.sorted) {
			t.Fatalf("got %v, want %v", r.sorted, want.sorted)
		}
	}
}
