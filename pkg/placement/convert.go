package placement

import (
	"unsafe"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

// The internal packages cannot import this one, so package model declares Bin,
// Need and Piece a second time. Schedulers call this package in their innermost
// loops, where copying thousands of bins would cost as much as placing an item.
// The slices are therefore shared, not copied.
//
// That is safe because no unsafe.Pointer is involved: the pointer conversions
// below compile only for as long as both types have exactly the same fields.

func modelBins(bins []Bin) []model.Bin {
	return unsafe.Slice((*model.Bin)(unsafe.SliceData(bins)), len(bins)) //nolint:gosec // See above.
}

func modelNeeds(needs []Need) []model.Need {
	return unsafe.Slice((*model.Need)(unsafe.SliceData(needs)), len(needs)) //nolint:gosec // See above.
}

func exportedPieces(pieces []model.Piece) []Piece {
	return unsafe.Slice((*Piece)(unsafe.SliceData(pieces)), len(pieces)) //nolint:gosec // See above.
}

// toModel fills in the internal form of the item. Returning it would cost Capacity another copy.
func (it *Item) toModel(item *model.Item) {
	item.Size, item.Eligible, item.Step = it.Size, it.Eligible, it.Step
	item.MinPiece, item.MaxPiece, item.MaxCount = it.MinPiece, it.MaxPiece, it.MaxCount
	item.PieceCost, item.PieceFloor, item.Needs = it.PieceCost, it.PieceFloor, modelNeeds(it.Needs)
}
