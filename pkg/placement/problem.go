package placement

import "splittable.dev/splittable/pkg/placement/internal/model"

// Problem is a set of items to cut over a set of bins. All sizes share one unit.
// None may be negative, and the items and the bins must each sum to less than
// the largest int64.
type Problem struct {
	Items []Item
	Bins  []Bin
}

// Bin is a place for pieces.
type Bin struct {
	// Size is the free capacity. It may be zero.
	Size int64
	// Extra is the free amount of each further resource, indexed by
	// [Need.Resource]. A missing entry is zero.
	Extra []int64
}

// Item is something to cut into pieces. The zero value of every field but
// Size means "no constraint".
type Item struct {
	// Size is what the pieces add up to. It must be positive.
	Size int64
	// Eligible lists the bins that may take a piece, in ascending order. Nil
	// means every bin; empty means none. Items may share one slice.
	Eligible []int
	// Step divides Size and every piece.
	Step int64
	// MinPiece and MaxPiece bound each piece. MaxPiece may put several
	// pieces of the item in one bin.
	MinPiece, MaxPiece int64
	// MaxCount bounds the number of pieces.
	MaxCount int
	// A piece of size p takes max(p+PieceCost, PieceFloor) of its bin's Size.
	PieceCost, PieceFloor int64
	// Needs is what each piece takes of further resources, one entry for each.
	Needs []Need
}

// Need is an item's use of one further resource. A piece of size p takes
// max(share+PerPiece, Floor), where share is Total*p/Item.Size rounded up to a
// multiple of Step.
type Need struct {
	// Resource is an index into [Bin.Extra].
	Resource int
	// Total is divided among the pieces in proportion to their size.
	Total int64
	// Step is the unit in which Total is divided; zero means 1.
	Step int64
	// PerPiece is paid once by every piece.
	PerPiece int64
	// Floor is the least that a piece takes.
	Floor int64
	// RoundPerBin adds up the shares of the item's pieces in one bin before it
	// rounds them up, so that pieces which MaxPiece keeps apart take no more of
	// Total than one piece would. The caller must then round some of those shares
	// down. A piece that this could leave below Floor is still rounded on its own.
	RoundPerBin bool
}

// Piece is the part of an item that is in one bin.
type Piece struct {
	// Bin is an index into [Problem.Bins].
	Bin  int
	Size int64
}

// Result is a placement of every item.
type Result struct {
	// Pieces has each item's pieces, largest first, in the order of [Problem.Items].
	Pieces [][]Piece
	// MaxPieces is the piece count of the most fragmented item.
	MaxPieces int
	// LowerBound is proven: no placement has a smaller MaxPieces.
	LowerBound int
	// Optimal reports whether MaxPieces is proven to be the smallest possible.
	Optimal bool
}

// Strategy names an algorithm. The zero value is [Auto].
type Strategy string

// The strategies. Each returns only valid placements; the package comment says
// where the guarantees hold.
const (
	// Auto searches for the smallest MaxPieces, then for the fewest pieces in
	// all, then to leave the largest bins free. Its MaxPieces is at most tau+1,
	// and at most that of Greedy.
	Auto Strategy = "auto"
	// Window reaches tau+1 in linear time after sorting. It cuts small items as
	// finely as large ones.
	Window Strategy = "window"
	// CrossSplice is the algorithm of Chung et al. It reaches tau+2.
	CrossSplice Strategy = "cross-splice"
	// Greedy places one item at a time, in the order given: the largest bins
	// first and the tightest fit last. It has no guarantee.
	Greedy Strategy = "greedy"
)

// Options tunes [Place].
type Options struct {
	Strategy Strategy
	// Budget bounds the search in steps, each about the work of looking at one
	// bin. Zero selects a default of three million, plus a part that grows with
	// the problem. The guarantees hold at any budget, so a budget of 1
	// makes a quick test of whether the items fit.
	Budget int
}

// The errors of [Place] wrap one of these.
var (
	// ErrInvalid marks a malformed problem or unknown strategy.
	ErrInvalid = model.ErrInvalid
	// ErrImpossible means that no placement exists.
	ErrImpossible = model.ErrImpossible
	// ErrNotFound means that none was found, though one may exist.
	ErrNotFound = model.ErrNotFound
)
