package planner

import (
	"encoding/binary"
	"slices"

	"splittable.dev/splittable/pkg/placement"
)

// maxSurveys bounds a stock's memory when few requests are alike.
const maxSurveys = 64

// stock is some room. It remembers what it offers until it changes, so that
// turning away a long queue does not look at every node for every task.
type stock struct {
	bins    []placement.Bin
	free    map[*nodeSet]freeCPU
	surveys map[surveyKey]survey
	// refusing is set by a refusal, after which more are likely.
	refusing bool
}

type freeCPU struct{ total, largest int64 }

func newStock(bins []placement.Bin) *stock {
	return &stock{bins: bins, free: map[*nodeSet]freeCPU{}, surveys: map[surveyKey]survey{}}
}

func (s *stock) freeOn(set *nodeSet) int64 { return s.freeCPUOn(set).total }

func (s *stock) freeCPUOn(set *nodeSet) freeCPU {
	free, known := s.free[set]
	if !known {
		for i := range set.all() {
			free = freeCPU{add(free.total, s.bins[i].Size), max(free.largest, s.bins[i].Size)}
		}
		s.free[set] = free
	}
	return free
}

func (s *stock) take(r *request, pieces [][]placement.Piece) {
	r.take(s.bins, pieces)
	clear(s.free)
	clear(s.surveys)
	s.refusing = false
}

// fit places one request alone, or returns nil.
func (s *stock) fit(r *request, options placement.Options) [][]placement.Piece {
	if s.freeOn(r.eligible) < r.whole.Size {
		return nil
	}
	if s.refusing && r.takesOnePiecePerNode() {
		if nodes := s.survey(r.eligible, r.whole).fewestNodes(r.whole.Size); nodes == 0 || nodes > r.whole.MaxCount {
			return nil
		}
	}
	result, err := placement.Place(placement.Problem{Items: r.items, Bins: s.bins}, options)
	if err != nil || countPieces(result.Pieces) > r.whole.MaxCount {
		s.refusing = true
		return nil
	}
	return result.Pieces
}

// takesOnePiecePerNode reports whether a second piece on a node could never help.
func (r *request) takesOnePiecePerNode() bool { return len(r.items) == 1 && r.whole.MaxPiece == 0 }

// survey holds, at index n, how much of an item the n roomiest nodes have room for.
type survey []int64

type surveyKey struct {
	set  *nodeSet
	item string
}

func (v survey) usable() int64 { return v[len(v)-1] }

// fewestNodes is zero if all of them are too few.
func (v survey) fewestNodes(size int64) int {
	if nodes, _ := slices.BinarySearch(v, size); nodes < len(v) {
		return nodes
	}
	return 0
}

func (s *stock) survey(set *nodeSet, item placement.Item) survey {
	key := surveyKey{set, likeness(item, s.freeCPUOn(set).largest)}
	if known := s.surveys[key]; known != nil {
		return known
	}
	sums := make(survey, 1, 1+set.count)
	for i := range set.all() {
		if usable, _ := item.Capacity(s.bins[i]); usable > 0 {
			sums = append(sums, usable)
		}
	}
	slices.Sort(sums[1:])
	slices.Reverse(sums[1:])
	for n := 1; n < len(sums); n++ {
		sums[n] = add(sums[n-1], sums[n])
	}
	if len(s.surveys) >= maxSurveys {
		clear(s.surveys)
	}
	s.surveys[key] = sums
	return sums
}

// likeness is equal for items of which each bin holds the same amount. Once an
// item is larger than every bin, its size counts only in proportion to its needs.
func likeness(item placement.Item, largestBin int64) string {
	values := []int64{min(item.Size, add(largestBin, 1)), item.Step, item.MinPiece, item.MaxPiece, item.PieceCost, item.PieceFloor}
	for _, need := range item.Needs {
		common := gcd(need.Total, item.Size)
		values = append(values, int64(need.Resource), need.Total/common, item.Size/common, need.Step, need.PerPiece, need.Floor)
	}
	var key []byte
	for _, value := range values {
		key = binary.AppendVarint(key, value)
	}
	return string(key)
}
