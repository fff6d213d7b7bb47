package nodeindex

import (
	"cmp"
	"iter"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// maxOffersPerNode is above the 110 pods that a node runs by default.
const maxOffersPerNode = 128

// OffersPerNode is the most that Offers lists for one node.
func OffersPerNode(item placement.Item) int {
	if item.MaxPiece == 0 {
		return 1
	}
	return int(min(arith.CeilDiv(item.Size, item.MaxPiece), maxOffersPerNode))
}

// Offers lists the largest pieces of the item that the set's nodes hold, in
// descending order. Where a node offers several, rounding may keep them from
// fitting together: check a choice of them with Holds.
func (x *Index) Offers(item placement.Item, set *Set) []placement.Piece {
	largest, perNode := cmp.Or(item.MaxPiece, item.Size), OffersPerNode(item)
	var offers []placement.Piece
	for _, node := range slices.Backward(x.atLeast(1)) {
		left := x.capacity(&item, set, node)
		for count := 0; count < perNode && left >= max(1, item.MinPiece); count++ {
			size := min(left, largest)
			offers, left = append(offers, placement.Piece{Bin: int(node), Size: size}), left-size
		}
	}
	slices.SortStableFunc(offers, LargerFirst)
	return offers
}

// LargerFirst orders pieces by descending size.
func LargerFirst(a, b placement.Piece) int { return cmp.Compare(b.Size, a.Size) }

// Holds reports whether these pieces of the item fit their nodes together.
func (x *Index) Holds(item placement.Item, pieces []placement.Piece) bool {
	for _, piece := range pieces {
		single := item
		single.MaxPiece = piece.Size
		if capacity, _ := single.Capacity(x.bins[piece.Bin]); capacity < piece.Size {
			return false
		}
	}
	for node, sizes := range byNode(pieces) {
		free, use := x.bins[node], x.useOf(item, node, sizes)
		if use.Size > free.Size || !slices.EqualFunc(use.Extra, free.Extra, func(u, f int64) bool { return u <= f }) {
			return false
		}
	}
	return true
}

// byNode yields each node with the sizes of its pieces, which are valid until the
// next node. The pieces on one node must be counted together, since their shares
// of memory are rounded together.
func byNode(pieces []placement.Piece) iter.Seq2[int, []int64] {
	return func(yield func(int, []int64) bool) {
		sorted := append(make([]placement.Piece, 0, 8), pieces...)
		slices.SortFunc(sorted, func(a, b placement.Piece) int { return a.Bin - b.Bin })
		sizes := make([]int64, 0, 8)
		for k, piece := range sorted {
			if sizes = append(sizes, piece.Size); k+1 < len(sorted) && sorted[k+1].Bin == piece.Bin {
				continue
			}
			if !yield(piece.Bin, sizes) {
				return
			}
			sizes = sizes[:0]
		}
	}
}

// useOf is what pieces of these sizes use of a node: what they take from a bin that lacks nothing.
func (x *Index) useOf(item placement.Item, node int, sizes []int64) placement.Bin {
	columns := len(x.bins[node].Extra)
	use := placement.Bin{Size: arith.Unbounded, Extra: slices.Repeat([]int64{arith.Unbounded}, columns)}
	item.TakeAll(&use, sizes)
	use.Size = arith.Unbounded - use.Size
	for i := range use.Extra {
		use.Extra[i] = arith.Unbounded - use.Extra[i]
	}
	return use
}
