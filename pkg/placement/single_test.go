package placement_test

import (
	"fmt"
	"testing"

	"splittable.dev/splittable/pkg/placement"
)

// oneItem is what a scheduler asks most often: one item that needs pod slots and memory.
func oneItem(bins int, cores int64) placement.Problem {
	p := inMillicores(plainProblem(seeded(1), shape{1, bins, 96, 1, skewed}))
	p.Items[0].Size = cores * 1000
	p.Items[0].Needs = append(p.Items[0].Needs, placement.Need{Resource: 1, Total: 3 * cores << 30, Step: 1 << 20})
	return p
}

func TestOneItemAllocatesLittle(t *testing.T) {
	p := oneItem(1500, 400)
	if allocs := testing.AllocsPerRun(10, func() { _, _ = placement.Place(p, placement.Options{}) }); allocs > 8 {
		t.Errorf("got %v allocations", allocs)
	}
}

func BenchmarkOneItem(b *testing.B) {
	for _, c := range []struct {
		bins  int
		cores int64
	}{{3, 8}, {1500, 8}, {1500, 400}} {
		p := oneItem(c.bins, c.cores)
		b.Run(fmt.Sprintf("Place/%d-cores-%d-bins", c.cores, c.bins), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				mustPlace(b, p, placement.Auto)
			}
		})
	}
	p := oneItem(1, 8)
	item, bin := p.Items[0], placement.Bin{Size: 6500, Extra: []int64{110, 64 << 30}}
	b.Run("Capacity", func(b *testing.B) {
		for b.Loop() {
			item.Capacity(bin)
		}
	})
	b.Run("Take", func(b *testing.B) {
		for b.Loop() {
			item.Take(&bin, 1000)
		}
	})
}
