// Package packing keeps track of a placement in progress: which pieces are
// placed, what is still free, and how to cut one more item into what is free.
package packing

import "splittable.dev/splittable/pkg/placement/internal/model"

// State is a placement in progress: a ConstrainedState, or the faster PlainState.
type State interface {
	// Cut returns pieces for item i that fit the free capacity: at most count if
	// that is possible, otherwise as few as possible, and nil if the item does not fit.
	Cut(i, count int, rule Rule) []model.Piece
	// Put places item i if the pieces are valid, and reports whether they are.
	Put(i int, pieces []model.Piece) bool
	// Remove takes item i out, and returns the pieces that it had.
	Remove(i int) []model.Piece
	// Steps returns the cost of the last Cut, which was of item i, and of putting it.
	Steps(i int) int
	// Plan returns the pieces placed so far, without copying them.
	Plan() model.Plan
}
