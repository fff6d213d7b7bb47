package model

// Plain is a problem in the paper's model: sizes and nothing else.
type Plain struct {
	// Sizes has the size of each item.
	Sizes []int64
	// Order lists the items, largest first.
	Order []int
	Bins  Offers
}

// NewPlain sorts the bins in place, and keeps both slices.
func NewPlain(sizes []int64, bins Offers) Plain {
	// The items borrow the sort of the offers, with their index in the place of a bin's.
	items := make(Offers, len(sizes))
	for i, size := range sizes {
		items[i] = Piece{i, size}
	}
	items.Sort(bins.Sort(nil))
	p := Plain{Sizes: sizes, Bins: bins, Order: make([]int, len(sizes))}
	for k := range items {
		p.Order[k] = items[k].Bin
	}
	return p
}
