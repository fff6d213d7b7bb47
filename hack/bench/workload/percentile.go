package workload

import (
	"cmp"
	"slices"
)

// Percentile is the smallest value that at least percent of the values do not exceed.
func Percentile[T cmp.Ordered](values []T, percent int) T {
	rank := (len(values)*percent + 99) / 100
	return slices.Sorted(slices.Values(values))[rank-1]
}
