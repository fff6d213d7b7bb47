package bounds

import "splittable.dev/splittable/pkg/placement/internal/model"

// Tau returns the paper's lower bound on MaxPieces: the least t for which the k
// largest items fit in the k*t largest bins, for every k. It is zero if the items exceed the bins.
func Tau(p *model.Plain) int {
	var shortfall int64
	tau, binsUsed := 0, 0
	for k, i := range p.Order {
		for shortfall += p.Sizes[i]; shortfall > 0; binsUsed++ {
			if binsUsed == len(p.Bins) {
				return 0
			}
			shortfall -= p.Bins[binsUsed].Size
		}
		tau = max(tau, (binsUsed+k)/(k+1))
	}
	return tau
}

// TotalPieces returns a lower bound on the pieces of all items, which must fit
// the bins. For any k, the k largest items need a piece for each bin that it takes
// to cover them, and each other item needs what it would need alone.
func TotalPieces(p *model.Plain) int {
	var shortfall int64
	bound, binsUsed := 0, 0
	for _, i := range p.Order {
		for shortfall += p.Sizes[i]; shortfall > 0; binsUsed++ {
			shortfall -= p.Bins[binsUsed].Size
		}
		bound = max(bound+p.Bins.Fewest(p.Sizes[i]), binsUsed)
	}
	return bound
}
