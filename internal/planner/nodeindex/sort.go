package nodeindex

import "splittable.dev/splittable/pkg/placement"

// sortedNodes lists the nodes in the order of [Index.compare]. Every pass sorts all
// nodes, even for one small task, so this is a radix sort. No size may be negative.
func sortedNodes(bins []placement.Bin) []int32 {
	order, next := make([]int32, len(bins)), make([]int32, len(bins))
	var usedBits int64
	for node, bin := range bins {
		order[len(bins)-1-node], usedBits = int32(node), usedBits|bin.Size
	}
	for shift := 0; usedBits>>shift > 0; shift += 8 {
		var starts [256]int32
		for _, bin := range bins {
			starts[byte(bin.Size>>shift)]++
		}
		var start int32
		for digit, count := range starts {
			starts[digit], start = start, start+count
		}
		for _, node := range order {
			digit := byte(bins[node].Size >> shift)
			next[starts[digit]] = node
			starts[digit]++
		}
		order, next = next, order
	}
	return order
}
