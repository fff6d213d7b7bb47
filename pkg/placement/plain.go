package placement

import "slices"

// plain is a problem in the paper's model: sizes and nothing else.
type plain struct {
	sizes []int64 // of the items
	order []int   // the items, largest first
	bins  shelf
}

func newPlain(items, bins []int64) *plain {
	p := &plain{sizes: items, bins: newShelf(bins), order: make([]int, 0, len(items))}
	for _, entry := range newShelf(items) {
		p.order = append(p.order, entry.Bin)
	}
	return p
}

// tau returns the paper's lower bound and the number of bins that all items
// together must touch. Both are zero if the items exceed the bins.
func (p *plain) tau() (tau, touched int) {
	var short int64
	for k, i := range p.order {
		for short += p.sizes[i]; short > 0; touched++ {
			if touched == len(p.bins) {
				return 0, 0
			}
			short -= p.bins[touched].Size
		}
		tau = max(tau, (touched+k)/(k+1))
	}
	return tau, touched
}

// greedy places the items in the order given: largest bins first, the tightest fit last.
func (p *plain) greedy() plan {
	free := slices.Clone(p.bins)
	result := make(plan, len(p.sizes))
	for i, size := range p.sizes {
		whole := free[:free.fewest(size)-1]
		result[i] = append(make([]Piece, 0, len(whole)+1), whole...)
		size -= whole.total()
		free = free[len(whole):]

		k := free.atLeast(size) - 1
		result[i] = append(result[i], Piece{free[k].Bin, size})
		left := Piece{free[k].Bin, free[k].Size - size}
		end := k + free[k+1:].atLeast(left.Size+1)
		copy(free[k:end], free[k+1:])
		free[end] = left
	}
	return result
}
