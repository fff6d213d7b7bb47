package topology

import (
	"context"
	"slices"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/placement"
)

// Batch chooses domains for several items together. At each level that is a
// placement problem of its own, with domains as bins.
type Batch struct {
	tree *Tree
	// onNodes is the problem with nodes as bins.
	onNodes placement.Problem
	// shares is the most that the items' pieces could add up to on each node.
	shares []int64
}

// NewBatch takes a problem whose bins are the tree's nodes.
func NewBatch(tree *Tree, onNodes placement.Problem) *Batch {
	b := &Batch{tree: tree, onNodes: onNodes, shares: make([]int64, len(onNodes.Bins))}
	eligible := make([]bool, len(onNodes.Bins))
	seen := map[*int]bool{}
	for _, item := range onNodes.Items {
		if item.Eligible == nil {
			eligible = slices.Repeat([]bool{true}, len(eligible))
			break
		}
		if len(item.Eligible) > 0 && !seen[&item.Eligible[0]] {
			seen[&item.Eligible[0]] = true
			for _, node := range item.Eligible {
				eligible[node] = true
			}
		}
	}
	for node, holds := range leastDemanding(onNodes.Items).Capacities(onNodes.Bins) {
		if eligible[node] {
			b.shares[node] = holds
		}
	}
	return b
}

// leastDemanding returns an item of which a bin holds at least as much as it holds of all the items together.
func leastDemanding(items []placement.Item) placement.Item {
	least := placement.Item{PieceCost: arith.Unbounded, PieceFloor: arith.Unbounded, MinPiece: arith.Unbounded}
	for _, item := range items {
		least.Size, least.Step = arith.Add(least.Size, item.Size), arith.GCD(least.Step, max(1, item.Step))
		least.PieceCost, least.PieceFloor = min(least.PieceCost, item.PieceCost), min(least.PieceFloor, item.PieceFloor)
		least.MinPiece = min(least.MinPiece, max(item.MinPiece, item.Step))
	}
	for _, first := range items[0].Needs {
		need := placement.Need{Resource: first.Resource, Total: arith.Unbounded, PerPiece: first.PerPiece}
		for _, item := range items {
			var own placement.Need
			if at := slices.IndexFunc(item.Needs, func(n placement.Need) bool { return n.Resource == need.Resource }); at >= 0 {
				own = item.Needs[at]
			}
			need.Total = min(need.Total, arith.MulDiv(own.Total, least.Size, item.Size))
			need.PerPiece = min(need.PerPiece, own.PerPiece)
		}
		least.Needs = append(least.Needs, need)
	}
	return least
}

// problemAt returns the problem with a level's domains as bins. It is a
// relaxation: every placement on nodes gives a placement of it.
func (b *Batch) problemAt(level int) placement.Problem {
	problem := placement.Problem{Bins: make([]placement.Bin, len(b.tree.domains[level]))}
	domainOf, lists, dividesMore := b.tree.domainOf[level], map[*int][]int{}, false
	for _, item := range b.onNodes.Items {
		relaxed := placement.Item{Size: item.Size, Step: item.Step, MinPiece: item.MinPiece, MaxCount: item.MaxCount}
		for _, need := range item.Needs {
			if need.Total > 0 {
				relaxed.Needs = append(relaxed.Needs, placement.Need{Resource: need.Resource, Total: need.Total})
				dividesMore = true
			}
		}
		if len(item.Eligible) > 0 {
			if lists[&item.Eligible[0]] == nil {
				lists[&item.Eligible[0]] = domainsOf(item.Eligible, domainOf)
			}
			relaxed.Eligible = lists[&item.Eligible[0]]
		}
		problem.Items = append(problem.Items, relaxed)
	}
	for node, share := range b.shares {
		bin, extra := &problem.Bins[domainOf[node]], b.onNodes.Bins[node].Extra
		if bin.Size += share; share == 0 || !dividesMore {
			continue
		}
		if bin.Extra == nil {
			bin.Extra = make([]int64, len(extra))
		}
		for i, amount := range extra {
			bin.Extra[i] = arith.Add(bin.Extra[i], amount)
		}
	}
	return problem
}

func domainsOf(nodes []int, domainOf []int32) []int {
	ids := make([]int, len(nodes))
	for i, node := range nodes {
		ids[i] = int(domainOf[node])
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// LowerBound is proven: in every placement, some item spans this many of the level's domains.
func (b *Batch) LowerBound(ctx context.Context, level int, options placement.Options) int {
	result, err := placement.PlaceContext(ctx, b.problemAt(level), options)
	if err != nil {
		return 1
	}
	return result.LowerBound
}

// Narrow places the items level by level, from the given one down, each within the
// domains that it got at the level before. required has each item's required level.
// It returns the problem on nodes, with each item eligible only in its leaves.
func (b *Batch) Narrow(
	ctx context.Context, from int, required []int, options placement.Options,
) (narrowed placement.Problem, found bool) {
	var chosen [][]placement.Piece
	// If each item can have one domain of a narrow level, the wider levels need no
	// choice. One that was made there could only stand in the way.
	for level := b.tree.leafLevel(); level > from && chosen == nil; level-- {
		if chosen = b.placeAt(ctx, level, nil, slices.Repeat([]int{level}, len(required)), options); chosen != nil {
			from = level + 1
		}
	}
	for level := from; level <= b.tree.leafLevel(); level++ {
		if chosen = b.placeAt(ctx, level, chosen, required, options); chosen == nil {
			return placement.Problem{}, false
		}
	}
	narrowed = placement.Problem{Bins: b.onNodes.Bins, Items: slices.Clone(b.onNodes.Items)}
	for i := range narrowed.Items {
		narrowed.Items[i].Eligible = b.childrenOf(b.tree.leafLevel(), chosen[i], narrowed.Items[i].Eligible)
	}
	return narrowed, true
}

// placeAt places the items in one level's domains, within their pieces of the wider level if those are given.
func (b *Batch) placeAt(
	ctx context.Context, level int, wider [][]placement.Piece, required []int, options placement.Options,
) [][]placement.Piece {
	problem := b.problemAt(level)
	for i := range problem.Items {
		item := &problem.Items[i]
		if level <= required[i] {
			item.MaxCount = 1
		}
		if wider != nil {
			item.Eligible = b.childrenOf(level-1, wider[i], item.Eligible)
		}
	}
	result, _ := placement.PlaceContext(ctx, problem, options) // The caller has other ways to try.
	return result.Pieces
}

// childrenOf lists the eligible domains or nodes that are directly below the pieces' domains.
func (b *Batch) childrenOf(level int, pieces []placement.Piece, eligible []int) []int {
	children := []int{}
	for _, piece := range pieces {
		within := b.tree.domains[level][piece.Bin].children
		for position := within.first; position < within.end; position++ {
			child := int(position)
			if level == b.tree.leafLevel() {
				child = int(b.tree.order[position])
			}
			if _, listed := slices.BinarySearch(eligible, child); listed || eligible == nil {
				children = append(children, child)
			}
		}
	}
	slices.Sort(children)
	return children
}
