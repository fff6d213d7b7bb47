package nodeindex

import (
	"encoding/binary"
	"slices"
	"sort"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// Usable returns how much of the item the set's nodes hold together, up to the
// item's size. It disregards the item's MaxCount.
func (x *Index) Usable(item placement.Item, set *Set) int64 {
	key := x.usableKey(item, set)
	usable, cached := x.usable[key]
	if cached {
		return min(usable, item.Size)
	}
	for _, node := range slices.Backward(x.atLeast(max(1, item.Step))) {
		if usable = arith.Add(usable, x.capacity(&item, set, node)); usable >= item.Size {
			return item.Size
		}
	}
	x.cacheUsable(key, usable)
	return usable
}

// FewestPieces returns a lower bound on the number of the item's pieces. It is
// exact for an item without MaxPiece that fits, and zero for one that is too large.
func (x *Index) FewestPieces(item placement.Item, set *Set) int {
	if item.MaxPiece > 0 {
		return int(arith.CeilDiv(item.Size, item.MaxPiece))
	}
	return len(x.largestOffers(item, set))
}

// capacity is how much of the item one node holds.
func (x *Index) capacity(item *placement.Item, set *Set, node int32) int64 {
	if !set.Has(int(node)) {
		return 0
	}
	total, _ := item.Capacity(x.bins[node])
	return total
}

// largestOffers returns the fewest nodes that hold the item together, each with
// the amount that it holds, in descending order. It is nil if all nodes are too few.
func (x *Index) largestOffers(item placement.Item, set *Set) []placement.Piece {
	if x.total < item.Size {
		return nil
	}
	if len(x.usable) > 0 {
		if usable, cached := x.usable[x.usableKey(item, set)]; cached && usable < item.Size {
			return nil
		}
	}
	var offers []placement.Piece
	var total int64
	for _, node := range slices.Backward(x.atLeast(1)) {
		// A node holds no more than its size, so none of the rest can displace an offer.
		if total >= item.Size && x.bins[node].Size <= offers[len(offers)-1].Size {
			break
		}
		size := x.capacity(&item, set, node)
		if size == 0 {
			continue
		}
		at := sort.Search(len(offers), func(k int) bool { return offers[k].Size < size })
		offers, total = slices.Insert(offers, at, placement.Piece{Bin: int(node), Size: size}), total+size
		for last := len(offers) - 1; total-offers[last].Size >= item.Size; last-- {
			offers, total = offers[:last], total-offers[last].Size
		}
		if offers[0].Size == item.Size {
			break
		}
	}
	if total < item.Size {
		x.cacheUsable(x.usableKey(item, set), total)
		return nil
	}
	return offers
}

// usableKey is equal for items of which every node holds the same amount.
type usableKey struct {
	set  *Set
	item string
}

func (x *Index) usableKey(item placement.Item, set *Set) usableKey {
	// Once an item is larger than every node, its size counts only in proportion to its needs.
	size := item.Size
	if len(x.order) > 0 {
		size = min(size, arith.Add(x.bins[x.order[len(x.order)-1]].Size, 1))
	}
	key := make([]byte, 0, 128)
	appendAll := func(values ...int64) {
		for _, value := range values {
			key = binary.AppendVarint(key, value)
		}
	}
	appendAll(size, item.Step, item.MinPiece, item.MaxPiece, item.PieceCost, item.PieceFloor)
	for _, need := range item.Needs {
		common := arith.GCD(need.Total, item.Size)
		appendAll(int64(need.Resource), need.Total/common, item.Size/common, need.Step, need.PerPiece, need.Floor)
	}
	return usableKey{set, string(key)}
}

func (x *Index) cacheUsable(key usableKey, usable int64) {
	if x.usable == nil {
		x.usable = map[usableKey]int64{}
	}
	x.usable[key] = usable
}
