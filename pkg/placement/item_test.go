package placement_test

import (
	"math"
	"reflect"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

// fullest tries every cut of at most left, in pieces of at most last.
func fullest(it placement.Item, room []int64, last, left int64) (total int64, pieces int) {
	for size := min(last, left); size > 0; size-- {
		use := uses(it, size)
		if charge(room, use, 1) && allowed(it, placement.Piece{Size: size}) {
			more, count := fullest(it, room, size, left-size)
			if size+more > total || size+more == total && count+1 < pieces {
				total, pieces = size+more, count+1
			}
		}
		charge(room, use, -1)
	}
	return total, pieces
}

func TestCapacityAgreesWithBruteForce(t *testing.T) {
	for seed := range 3000 * *rounds {
		p := constrainedProblem(seeded(seed))
		it := p.Items[0]
		total, pieces := it.Capacity(p.Bins[0])
		it.Eligible = nil
		wantTotal, wantPieces := fullest(it, rooms(p)[0], it.Size, it.Size)
		rounded := it.MaxPiece > 0 && len(it.Needs) > 0 && it.Needs[len(it.Needs)-1].Total > 0
		if total > wantTotal || !rounded && (total != wantTotal || pieces != wantPieces) {
			t.Fatalf("%+v in %+v: got %d in %d pieces, want %d in %d", it, p.Bins[0], total, pieces, wantTotal, wantPieces)
		}
	}
}

func TestCapacityOfOddValues(t *testing.T) {
	const huge = math.MaxInt64
	bin := placement.Bin{Size: 10}
	for name, c := range map[string]struct {
		item placement.Item
		bin  placement.Bin
		want int64
	}{
		"empty item":       {placement.Item{}, bin, 0},
		"negative step":    {placement.Item{Size: 4, Step: -1}, bin, 0},
		"negative bin":     {placement.Item{Size: 4, PieceCost: 5}, placement.Bin{Size: math.MinInt64}, 0},
		"huge cost":        {placement.Item{Size: 4, PieceCost: huge}, bin, 0},
		"missing resource": {placement.Item{Size: 4, Needs: []placement.Need{{Resource: 7, PerPiece: 1}}}, bin, 0},
		"step above limit": {placement.Item{Size: 4, Step: 4, MaxPiece: 3}, bin, 0},
		"countless pieces": {placement.Item{Size: huge - 1, MaxPiece: 1}, placement.Bin{Size: huge}, huge - 1},
		"128-bit share": {
			placement.Item{Size: 1 << 40, Needs: []placement.Need{{Total: 1 << 60}}},
			placement.Bin{Size: 1 << 41, Extra: []int64{1 << 58}}, 1 << 38,
		},
	} {
		if got, _ := c.item.Capacity(c.bin); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestCapacityDoesNotAllocate(t *testing.T) {
	it := placement.Item{Size: 100, MaxPiece: 8, Needs: []placement.Need{{Total: 400}}}
	bin := placement.Bin{Size: 50, Extra: []int64{150}}
	if allocs := testing.AllocsPerRun(10, func() { it.Capacity(bin) }); allocs > 0 {
		t.Errorf("got %v allocations", allocs)
	}
}

func TestTake(t *testing.T) {
	it := placement.Item{Size: 10, PieceCost: 1, PieceFloor: 3, Needs: []placement.Need{
		{Resource: 0, PerPiece: 1}, {Resource: 1, Total: 25, Step: 4, Floor: 6}, {Resource: 5, PerPiece: 1},
	}}
	bin := placement.Bin{Size: 12, Extra: []int64{2, 30}}
	for _, step := range []struct {
		piece int64
		want  placement.Bin
	}{
		{0, placement.Bin{Size: 12, Extra: []int64{2, 30}}},
		{1, placement.Bin{Size: 9, Extra: []int64{1, 24}}},
		{4, placement.Bin{Size: 4, Extra: []int64{0, 12}}},
		{math.MaxInt64, placement.Bin{Size: 0, Extra: []int64{0, 0}}},
	} {
		if it.Take(&bin, step.piece); !reflect.DeepEqual(bin, step.want) {
			t.Fatalf("after a piece of %d: got %+v, want %+v", step.piece, bin, step.want)
		}
	}
}
