package placement

// plan holds each item's pieces. An item without any is not placed yet.
type plan [][]Piece

// most returns the piece count of the most fragmented item.
func (p plan) most() int {
	most := 0
	for _, pieces := range p {
		most = max(most, len(pieces))
	}
	return most
}

// count returns the number of pieces in all.
func (p plan) count() int {
	count := 0
	for _, pieces := range p {
		count += len(pieces)
	}
	return count
}

// scale multiplies every piece by unit, in place.
func (p plan) scale(unit int64) plan {
	for _, pieces := range p {
		for k := range pieces {
			pieces[k].Size *= unit
		}
	}
	return p
}
