package nodeindex

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"splittable.dev/splittable/pkg/placement"
)

func randomItem(random *rand.Rand) placement.Item {
	item := placement.Item{Step: 1 + random.Int64N(2)}
	item.Size = item.Step * (1 + random.Int64N(40))
	for _, constrain := range []func(){
		func() { item.MinPiece = min(item.Size, 4) },
		func() { item.MaxPiece = min(item.Size, 6) },
		func() { item.MaxCount = 1 + random.IntN(5) },
		func() { item.PieceCost = 1 },
		func() { item.PieceFloor = 5 },
		func() { item.Needs = []placement.Need{{Total: random.Int64N(100), PerPiece: random.Int64N(3)}} },
	} {
		if random.IntN(3) == 0 {
			constrain()
		}
	}
	return item
}

func randomIndex(random *rand.Rand) (*Index, *Set) {
	bins := make([]placement.Bin, 1+random.IntN(80))
	for i := range bins {
		bins[i] = placement.Bin{Size: random.Int64N(20), Extra: []int64{random.Int64N(40)}}
	}
	return New(bins), NewSet(len(bins), func(int) bool { return random.IntN(4) > 0 })
}

// The index must answer as a search over all nodes would, however much was taken from it.
func TestIndexAgreesWithPlacement(t *testing.T) {
	fits, refusals := 0, 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		index, set := randomIndex(random)
		for range 20 {
			item := randomItem(random)
			item.Eligible = set.Eligible()
			problem := placement.Problem{Items: []placement.Item{item}, Bins: index.Bins()}
			want, _ := placement.Place(problem, placement.Options{})
			pieces := index.Fit(item, set, placement.Options{})
			if len(pieces) != want.MaxPieces || len(pieces) > 0 && index.FewestPieces(item, set) > len(pieces) {
				t.Fatalf("seed %d: %+v got %v, but placement finds %v", seed, item, pieces, want.Pieces)
			}
			checkSums(t, index, item, set)
			if pieces == nil {
				refusals++
				continue
			}
			fits++
			if slices.ContainsFunc(pieces, func(piece placement.Piece) bool { return !set.Has(piece.Bin) }) {
				t.Fatalf("seed %d: %v are not all in the set", seed, pieces)
			}
			index.Take(item, pieces)
		}
	}
	if fits < 1000 || refusals < 1000 {
		t.Errorf("%d fits and %d refusals are too few to test both", fits, refusals)
	}
}

func checkSums(t *testing.T, index *Index, item placement.Item, set *Set) {
	t.Helper()
	var free, usable int64
	for node := range set.All() {
		capacity, _ := item.Capacity(index.Bins()[node])
		free, usable = free+index.Bins()[node].Size, usable+capacity
	}
	if index.Free(set) != free || index.Usable(item, set) != min(usable, item.Size) {
		t.Fatalf("%+v: %d free and %d usable, want %d and %d", item, index.Free(set), index.Usable(item, set), free, usable)
	}
}

func TestFitEachLeavesTheIndexAsItWas(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		index, set := randomIndex(random)
		before := index.Clone()
		index.FitEach([]placement.Item{randomItem(random), randomItem(random), randomItem(random)}, set, placement.Options{})
		if !cmp.Equal(before.bins, index.bins) || !slices.Equal(before.order, index.order) || before.total != index.total {
			t.Fatalf("seed %d: the index changed", seed)
		}
	}
}
