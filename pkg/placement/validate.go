package placement

import (
	"fmt"
	"slices"
)

// mostForcedPieces bounds the result's memory: a tiny MaxPiece could otherwise
// ask for more pieces than any machine holds.
const mostForcedPieces = 1 << 22

func (p Problem) validate() error {
	var room, demand int64
	for j, b := range p.Bins {
		if b.Size < 0 || slices.ContainsFunc(b.Extra, func(v int64) bool { return v < 0 }) {
			return fmt.Errorf("%w: bin %d has negative room", ErrInvalid, j)
		}
		if room = add(room, b.Size); room == unbounded {
			return fmt.Errorf("%w: the sum of the bins overflows at bin %d", ErrInvalid, j)
		}
	}
	checked := map[listID]bool{}
	for i := range p.Items {
		it := &p.Items[i]
		if fault := it.fault(); fault != "" {
			return fmt.Errorf("%w: item %d: %s", ErrInvalid, i, fault)
		}
		if demand = add(demand, it.Size); demand == unbounded {
			return fmt.Errorf("%w: the sum of the items overflows at item %d", ErrInvalid, i)
		}
		if id := identify(it.Eligible); !checked[id] {
			if !ascendingBelow(it.Eligible, len(p.Bins)) {
				return fmt.Errorf("%w: item %d: Eligible must list bins in ascending order, each once", ErrInvalid, i)
			}
			checked[id] = true
		}
	}
	return nil
}

// fault says what is malformed, if anything, leaving Eligible aside.
func (it *Item) fault() string {
	switch {
	case it.Size <= 0:
		return "Size must be positive"
	case min(it.Step, it.MinPiece, it.MaxPiece, int64(it.MaxCount), it.PieceCost, it.PieceFloor) < 0:
		return "a constraint is negative"
	case it.Step > 0 && it.Size%it.Step != 0:
		return "Step must divide Size"
	case it.MaxPiece > 0 && it.MinPiece > it.MaxPiece:
		return "MinPiece exceeds MaxPiece"
	case max(it.Size, it.MinPiece, it.PieceFloor, add(it.Size, it.PieceCost)) == unbounded:
		return "a size overflows"
	}
	for k, n := range it.Needs {
		switch {
		case min(int64(n.Resource), n.Total, n.Step, n.PerPiece, n.Floor) < 0:
			return "a need is negative"
		case max(n.Floor, add(add(n.Total, n.Step), n.PerPiece)) == unbounded:
			return "a need overflows"
		case slices.ContainsFunc(it.Needs[:k], func(o Need) bool { return o.Resource == n.Resource }):
			return "two needs name one resource"
		}
	}
	return ""
}

func ascendingBelow(list []int, end int) bool {
	previous := -1
	for _, v := range list {
		if v <= previous {
			return false
		}
		previous = v
	}
	return previous < end
}

// listID tells slices apart without reading them, so that work on an Eligible
// list is done once for all the items that share it.
type listID struct {
	first  *int
	length int
}

func identify(list []int) listID {
	if len(list) == 0 {
		return listID{}
	}
	return listID{&list[0], len(list)}
}
