package placement

import "slices"

// plain is a problem in the paper's model: sizes and nothing else.
type plain struct {
	sizes []int64 // of the items
	order []int   // the items, largest first
	bins  shelf
	// scratch is left over from sorting.
	scratch shelf
}

// newPlain takes the bins that have room, and sorts them in place.
func newPlain(sizes []int64, bins shelf) *plain {
	items := make(shelf, len(sizes))
	for i, size := range sizes {
		items[i] = Piece{i, size}
	}
	p := &plain{sizes: sizes, bins: bins, order: make([]int, len(sizes)), scratch: items.sort(bins.sort(nil))}
	for k := range items {
		p.order[k] = items[k].Bin
	}
	return p
}

// tau returns the paper's lower bound, or zero if the items exceed the bins.
func (p *plain) tau() int {
	var short int64
	tau, touched := 0, 0
	for k, i := range p.order {
		for short += p.sizes[i]; short > 0; touched++ {
			if touched == len(p.bins) {
				return 0
			}
			short -= p.bins[touched].Size
		}
		tau = max(tau, (touched+k)/(k+1))
	}
	return tau
}

// fewestInAll bounds the total count from below: the k largest items need as
// many pieces as the bins they must touch, and each other what it would alone.
func (p *plain) fewestInAll() int {
	var short int64
	bound, touched := 0, 0
	for _, i := range p.order {
		for short += p.sizes[i]; short > 0; touched++ {
			short -= p.bins[touched].Size
		}
		bound = max(bound+p.bins.fewest(p.sizes[i]), touched)
	}
	return bound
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
