package placement

import (
	"encoding/binary"
	"math"
)

// The exact searches start only on problems this small.
const (
	mostExactItems  = 12
	mostExactBins   = 48 // must fit the bit set of [peeler.fill]
	mostExactPieces = 96
)

// exhaust searches a small problem for the plan of fewest pieces within a quota,
// and is content with a total of floor. It uses up to half the steps left, and
// reports whether they sufficed. If so, nil proves that there is no such plan.
func (s *search) exhaust(q quota, floor int) (p plan, answered bool) {
	if len(s.items) > mostExactItems || s.count > mostExactPieces || s.steps <= 0 {
		return nil, false
	}
	defer s.keepBack(50)()
	start := func(limit int) *exhaustive {
		return &exhaustive{limit: limit, below: min(q.count, math.MaxInt-1) + 1, floor: floor, steps: &s.steps, seen: map[string]int{}}
	}
	// No plain plan needs more than the largest limit bins for each item.
	bins := len(s.relaxed.bins)
	if limit := min(q.most, bins); s.nearlyPlain && min(bins, limit*len(s.items)) <= mostExactBins {
		e := start(limit)
		if s.relaxed.searchAll(e); e.found == nil || s.checked(e.found.scale(s.unit)) != nil {
			return e.found, s.steps > 0
		}
	}
	if len(s.bins) > mostExactBins {
		return nil, false
	}
	e := start(q.most)
	s.searchAll(e, s.order)
	return e.found, s.steps > 0
}

// exhaustive is the state that both exact searches share. They look for the
// plan of fewest pieces in all that has at most limit an item.
type exhaustive struct {
	limit int
	below int // only a total below this is of interest
	floor int // a total this low ends the search
	steps *budget
	found plan
	seen  map[string]int // the fewest pieces with which each state was reached
	key   []byte
}

func (e *exhaustive) stopped() bool { return *e.steps <= 0 || e.below <= e.floor }

func (e *exhaustive) record(p plan) { e.found, e.below = p.clone(), p.count() }

// revisits reports whether the state in key was reached before in no more pieces.
func (e *exhaustive) revisits(used int) bool {
	if before, ok := e.seen[string(e.key)]; ok && before <= used {
		return true
	}
	e.steps.spend(16)
	e.seen[string(e.key)] = used
	return false
}

func (e *exhaustive) note(v int64) { e.key = binary.AppendVarint(e.key, v) }
