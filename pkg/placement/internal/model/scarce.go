package model

import "splittable.dev/splittable/internal/arith"

// ScarcestResource returns the further resource of which the items need the
// greatest fraction, among those that they divide in proportion to size. It
// returns -1 if there is none.
func (p Problem) ScarcestResource() int {
	var free, needed []int64
	for _, b := range p.Bins {
		for r, amount := range b.Extra {
			if r == len(free) {
				free, needed = append(free, 0), append(needed, 0)
			}
			free[r] = arith.Add(free[r], amount)
		}
	}
	for i := range p.Items {
		for _, n := range p.Items[i].Needs {
			if n.Resource < len(needed) {
				needed[n.Resource] = arith.Add(needed[n.Resource], n.Total)
			}
		}
	}
	scarcest := -1
	for r := range needed {
		if needed[r] > 0 && (scarcest < 0 || !arith.ProductAtMost(needed[r], free[scarcest], needed[scarcest], free[r])) {
			scarcest = r
		}
	}
	return scarcest
}

// Density returns how much of a resource the item needs for each unit of its size.
func (it *Item) Density(resource int) float64 {
	return float64(it.Need(resource).Total) / float64(it.Size)
}
