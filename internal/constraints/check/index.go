package check

import (
	"iter"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
)

// podIndex finds positions in a list of pods that only grows.
type podIndex[K comparable] struct {
	positions map[K][]int32
	seen      int
}

// unseen yields the positions below length that it has not yielded before.
func (x *podIndex[K]) unseen(length int) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for x.seen < length {
			if x.seen++; !yield(int32(x.seen - 1)) {
				return
			}
		}
	}
}

func (x *podIndex[K]) add(key K, position int32) {
	if x.positions == nil {
		x.positions = map[K][]int32{}
	}
	x.positions[key] = append(x.positions[key], position)
}

type label struct{ key, value string }

// termIndex finds the terms that may select a pod, without trying every term.
type termIndex struct {
	owners map[*constraints.Term]*[]occupant
	// byLabel files each term under a label that it requires, or else under the zero label.
	byLabel map[label][]*constraints.Term
}

func (x *termIndex) add(term *constraints.Term, owner occupant) {
	if owners := x.owners[term]; owners != nil {
		*owners = append(*owners, owner)
		return
	}
	if term.SelectsNothing {
		return
	}
	if x.owners == nil {
		x.owners, x.byLabel = map[*constraints.Term]*[]occupant{}, map[label][]*constraints.Term{}
	}
	x.owners[term] = &[]occupant{owner}
	// The label with the fewest terms so far is likely the most specific.
	bestKey, bestValues, fewest := "", []string{""}, len(x.owners)
	for key, values := range term.RequiredLabels {
		if filed := len(x.byLabel[label{key, values[0]}]); filed < fewest && key != v1alpha1.ShardIndexLabel {
			bestKey, bestValues, fewest = key, values, filed
		}
	}
	for _, value := range bestValues {
		x.byLabel[label{bestKey, value}] = append(x.byLabel[label{bestKey, value}], term)
	}
}

// ownedTerm is a term with the pods that have it.
type ownedTerm struct {
	*constraints.Term
	owners []occupant
}

func (s *State) repellersOf(shard *constraints.Traits) []ownedTerm {
	return s.termsAbout(shard, func(s *State) *termIndex { return &s.repellers })
}

func (s *State) plannedAbout(shard *constraints.Traits) []ownedTerm {
	return s.termsAbout(shard, func(s *State) *termIndex { return &s.planned })
}

// termsAbout returns the terms that select the shard, or another shard of its task.
func (s *State) termsAbout(shard *constraints.Traits, indexOf func(*State) *termIndex) []ownedTerm {
	var found []ownedTerm
	for layer := s; layer != nil; layer = layer.parent {
		index := indexOf(layer)
		if len(index.owners) == 0 {
			continue
		}
		try := func(key, value string) bool {
			for _, term := range index.byLabel[label{key, value}] {
				s.cluster.Steps += 1 + stepsPerRequirement*len(term.Requirements)
				if term.MaySelectSiblingOf(shard, s.cluster.snapshot.Namespaces) {
					found = append(found, ownedTerm{term, *index.owners[term]})
				}
			}
			return true
		}
		try("", "")
		shard.Labels.All(try)
	}
	return found
}
