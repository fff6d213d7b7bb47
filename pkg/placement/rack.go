package placement

import (
	"cmp"
	"slices"
)

// rack is a placement in progress in the plain model. There all items see the
// same offers, so they stay sorted and a cut need not visit every bin.
type rack struct {
	sizes  []int64
	room   []int64 // by bin
	free   shelf   // the bins with room, ordered by [byRoom]
	pieces plan
	// Scratch space of [rack.shift].
	gone  []int
	moved shelf
}

func (m *model) newRack() *rack {
	p := m.relaxed
	return &rack{sizes: p.sizes, room: m.relaxedRoom(), free: slices.Clone(p.bins), pieces: make(plan, len(p.sizes))}
}

func byRoom(a, b Piece) int {
	if a.Size != b.Size {
		return largerFirst(a, b)
	}
	return cmp.Compare(a.Bin, b.Bin)
}

// load places a whole plan on an empty rack.
func (r *rack) load(p plan) {
	r.pieces, r.free = p, r.free[:0]
	for i := range p {
		p[i] = mergeByBin(p[i])
		for _, piece := range p[i] {
			r.room[piece.Bin] -= piece.Size
		}
	}
	for j, room := range r.room {
		if room > 0 {
			r.free = append(r.free, Piece{j, room})
		}
	}
	r.free.sort(nil)
}

func (r *rack) plan() plan { return r.pieces }

func (r *rack) effort(i int) int {
	return 16 + len(r.free)/16 + 16*len(r.pieces[i])
}

func (r *rack) cut(i, count int, choose chooser) []Piece {
	size := r.sizes[i]
	pieces := choose(r.free, size, max(count, r.free.fewest(size)))
	pieces[len(pieces)-1].Size -= pieces.total() - size
	return pieces
}

func (r *rack) put(i int, pieces []Piece) bool {
	r.shift(pieces, -1)
	r.pieces[i] = pieces
	return true
}

func (r *rack) lift(i int) []Piece {
	pieces := r.pieces[i]
	r.shift(pieces, 1)
	r.pieces[i] = nil
	return pieces
}

// shift adds the pieces to their bins' room, or with sign -1 subtracts them. It
// moves each entry of the shelf at most twice.
func (r *rack) shift(pieces []Piece, sign int64) {
	r.gone, r.moved = r.gone[:0], r.moved[:0]
	for _, p := range pieces {
		if r.room[p.Bin] > 0 {
			r.gone = append(r.gone, r.free.position(Piece{p.Bin, r.room[p.Bin]}))
		}
	}
	for _, p := range pieces {
		if r.room[p.Bin] += sign * p.Size; r.room[p.Bin] > 0 {
			r.moved = append(r.moved, Piece{p.Bin, r.room[p.Bin]})
		}
	}
	slices.Sort(r.gone)
	slices.SortFunc(r.moved, byRoom)
	r.free = r.free.without(r.gone).with(r.moved)
}

// position returns where an entry is, or belongs, in a shelf ordered by [byRoom].
func (s shelf) position(entry Piece) int {
	low, high := 0, len(s)
	for low < high {
		if mid := (low + high) / 2; s[mid].Size > entry.Size || s[mid].Size == entry.Size && s[mid].Bin < entry.Bin {
			low = mid + 1
		} else {
			high = mid
		}
	}
	return low
}

// without removes the entries at the ascending positions, in place.
func (s shelf) without(positions []int) shelf {
	for k, at := range positions {
		end := len(s)
		if k+1 < len(positions) {
			end = positions[k+1]
		}
		copy(s[at-k:], s[at+1:end])
	}
	return s[:len(s)-len(positions)]
}

// with merges sorted entries in, in place.
func (s shelf) with(entries shelf) shelf {
	end := len(s)
	s = append(s, entries...)
	for k, entry := range slices.Backward(entries) {
		at := s[:end].position(entry)
		copy(s[at+k+1:], s[at:end])
		s[at+k], end = entry, at
	}
	return s
}
