package bounds

import (
	"testing"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

func TestPlainBounds(t *testing.T) {
	for name, c := range map[string]struct {
		items, bins []int64
		tau, total  int
	}{
		"every item fits whole":            {[]int64{4, 3}, []int64{4, 4}, 1, 2},
		"the largest item sets tau":        {[]int64{12, 1}, []int64{5, 5, 5}, 3, 4},
		"both items together set tau":      {[]int64{20, 16}, []int64{12, 8, 4, 4, 4, 4}, 3, 6},
		"tau is too low by one":            {[]int64{4, 4, 4}, []int64{6, 6}, 1, 3},
		"the items exceed the bins by one": {[]int64{4, 3}, []int64{3, 3}, 0, 0},
	} {
		var bins model.Offers
		for j, size := range c.bins {
			bins = append(bins, model.Piece{Bin: j, Size: size})
		}
		p := model.NewPlain(c.items, bins)
		if got := Tau(&p); got != c.tau {
			t.Errorf("%s: tau is %d, want %d", name, got, c.tau)
		} else if got > 0 && TotalPieces(&p) != c.total {
			t.Errorf("%s: the bound on the total is %d, want %d", name, TotalPieces(&p), c.total)
		}
	}
}
