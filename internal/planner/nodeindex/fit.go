package nodeindex

import (
	"cmp"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// Fit cuts one item over the set's nodes into as few pieces as it can, and
// returns nil if the item does not fit. It takes nothing. The item's own Eligible is ignored.
func (x *Index) Fit(item placement.Item, set *Set, options placement.Options) []placement.Piece {
	if x.total < item.Size {
		return nil
	}
	// The usual case: there are enough nodes for pieces of the largest size allowed.
	largestPiece := cmp.Or(item.MaxPiece, item.Size)
	fewest := arith.CeilDiv(item.Size, largestPiece)
	if nodes := x.tightestNodes(item, set, largestPiece, fewest); nodes != nil {
		if pieces := x.placeOn(nodes, item, options); int64(len(pieces)) == fewest {
			return pieces
		}
	}
	if item.MaxPiece == 0 {
		return x.placeOn(x.fewestNodes(item, set), item, options)
	}
	if x.Free(set) < item.Size || x.Usable(item, set) < item.Size {
		return nil
	}
	return x.placeOn(slices.Collect(set.All()), item, options)
}

// FitEach fits the items one after another, each beside those before it. It
// returns nil if one does not fit, though another arrangement may hold them all.
func (x *Index) FitEach(items []placement.Item, set *Set, options placement.Options) [][]placement.Piece {
	saved := map[int]placement.Bin{}
	defer func() {
		for node, original := range saved {
			x.update(node, func(bin *placement.Bin) { *bin = original })
		}
	}()
	all := make([][]placement.Piece, len(items))
	for i, item := range items {
		if all[i] = x.Fit(item, set, options); all[i] == nil {
			return nil
		}
		if i == len(items)-1 {
			break
		}
		for _, piece := range all[i] {
			if _, isSaved := saved[piece.Bin]; !isSaved {
				bin := x.bins[piece.Bin]
				saved[piece.Bin] = placement.Bin{Size: bin.Size, Extra: slices.Clone(bin.Extra)}
			}
		}
		x.Take(item, all[i])
	}
	return all
}

// tightestNodes returns the least free nodes that hold count pieces of this size
// together, or nil if there are too few.
func (x *Index) tightestNodes(item placement.Item, set *Set, size, count int64) []int {
	var nodes []int
	for _, node := range x.atLeast(size) {
		capacity := x.capacity(&item, set, node)
		if capacity < size {
			continue
		}
		nodes = append(nodes, int(node))
		if count -= capacity / size; count <= 0 || capacity == item.Size {
			return nodes
		}
	}
	return nil
}

// fewestNodes returns the nodes that hold the most of the item, except that the
// last is the least free one that holds the remainder. It is nil if the item does not fit.
func (x *Index) fewestNodes(item placement.Item, set *Set) []int {
	if item.MaxCount > 0 && len(x.atLeast(arith.CeilDiv(item.Size, int64(item.MaxCount)))) == 0 {
		return nil // Some piece must be at least the average, and no node has that much free.
	}
	offers := x.largestOffers(item, set)
	if len(offers) == 0 || item.MaxCount > 0 && len(offers) > item.MaxCount {
		return nil
	}
	nodes, remainder := make([]int, 0, len(offers)), item.Size
	for _, offer := range offers[:len(offers)-1] {
		nodes, remainder = append(nodes, offer.Bin), remainder-offer.Size
	}
	for _, node := range x.atLeast(remainder) {
		if x.capacity(&item, set, node) >= remainder && !slices.Contains(nodes, int(node)) {
			return append(nodes, int(node))
		}
	}
	return nil
}

// placeOn cuts the item over these nodes alone, or returns nil.
func (x *Index) placeOn(nodes []int, item placement.Item, options placement.Options) []placement.Piece {
	if len(nodes) == 0 {
		return nil
	}
	slices.Sort(nodes)
	bins := make([]placement.Bin, len(nodes))
	for k, node := range nodes {
		bins[k] = x.bins[node]
	}
	item.Eligible = nil
	result, err := placement.Place(placement.Problem{Items: []placement.Item{item}, Bins: bins}, options)
	if err != nil {
		return nil
	}
	pieces := result.Pieces[0]
	for k := range pieces {
		pieces[k].Bin = nodes[pieces[k].Bin]
	}
	return pieces
}
