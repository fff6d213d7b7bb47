package nodeindex

import (
	"slices"

	"splittable.dev/splittable/internal/arith"
)

// Tau returns the lower bound on the pieces of the most fragmented item, for
// items of these sizes on the set's nodes. It takes the items from the largest
// down, and leaves out each that no longer fits. It sorts sizes.
func (x *Index) Tau(sizes []int64, set *Set) int {
	slices.Sort(sizes)
	unclaimed, next := x.Free(set), len(x.order)-1
	var uncovered int64
	tau, items, nodes := 1, 0, 0
	for _, size := range slices.Backward(sizes) {
		if size > unclaimed {
			continue
		}
		unclaimed, uncovered, items = unclaimed-size, uncovered+size, items+1
		for ; uncovered > 0; next-- {
			if node := x.order[next]; set.Has(int(node)) {
				uncovered, nodes = uncovered-x.bins[node].Size, nodes+1
			}
		}
		tau = max(tau, int(arith.CeilDiv(int64(nodes), int64(items))))
	}
	return tau
}
