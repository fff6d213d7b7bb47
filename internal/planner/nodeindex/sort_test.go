package nodeindex

import (
	"math/rand/v2"
	"slices"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

func TestANewIndexIsInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for bits := range 64 {
		bins := make([]placement.Bin, random.IntN(300))
		want := make([]int32, len(bins))
		for node := range bins {
			bins[node].Size, want[node] = random.Int64()>>(63-bits), int32(node)
		}
		x := New(bins)
		if slices.SortFunc(want, x.compare); !slices.Equal(x.order, want) {
			t.Fatalf("sizes of %d bits: got %v, want %v", bits, x.order, want)
		}
	}
}
