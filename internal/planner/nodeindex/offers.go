package nodeindex

import (
	"cmp"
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
	left := map[int]placement.Bin{}
	for _, piece := range pieces {
		bin, visited := left[piece.Bin]
		if !visited {
			bin = placement.Bin{Size: x.bins[piece.Bin].Size, Extra: slices.Clone(x.bins[piece.Bin].Extra)}
		}
		single := item
		single.MaxPiece = piece.Size
		if capacity, _ := single.Capacity(bin); capacity < piece.Size {
			return false
		}
		item.Take(&bin, piece.Size)
		left[piece.Bin] = bin
	}
	return true
}

// useOf is what one piece uses of its node: what it takes from a bin that lacks nothing.
func (x *Index) useOf(item placement.Item, piece placement.Piece) placement.Bin {
	columns := len(x.bins[piece.Bin].Extra)
	use := placement.Bin{Size: arith.Unbounded, Extra: slices.Repeat([]int64{arith.Unbounded}, columns)}
	item.Take(&use, piece.Size)
	use.Size = arith.Unbounded - use.Size
	for i := range use.Extra {
		use.Extra[i] = arith.Unbounded - use.Extra[i]
	}
	return use
}
