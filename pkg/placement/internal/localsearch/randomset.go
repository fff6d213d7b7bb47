package localsearch

import (
	"math/rand/v2"
	"slices"
)

// randomSet is a set of small integers to draw from at random. Members that no
// longer qualify are dropped only when they are drawn, which makes updates cheap.
type randomSet struct {
	members  []int
	isMember []bool
}

func newRandomSet(n int) randomSet {
	return randomSet{members: make([]int, 0, n), isMember: make([]bool, n)}
}

func (s *randomSet) add(v int) {
	if !s.isMember[v] {
		s.isMember[v], s.members = true, append(s.members, v)
	}
}

// draw returns a member that still qualifies, or -1 if there is none.
func (s *randomSet) draw(rng *rand.Rand, qualifies func(int) bool) int {
	for len(s.members) > 0 {
		k, last := rng.IntN(len(s.members)), len(s.members)-1
		v := s.members[k]
		if qualifies(v) {
			return v
		}
		s.isMember[v], s.members[k], s.members = false, s.members[last], s.members[:last]
	}
	return -1
}

// removeOne deletes one occurrence of v, which must be there, and reorders the rest.
func removeOne[T comparable](list []T, v T) []T {
	last := len(list) - 1
	list[slices.Index(list, v)] = list[last]
	return list[:last]
}
