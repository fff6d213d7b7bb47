package check

import (
	"iter"
	"slices"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/constraints"
)

// occupant is a pod that is on a node, or is expected there.
type occupant struct {
	*constraints.Traits
	node     int32
	presence constraints.Presence
}

// State is the pods on the nodes at one point of a pass. It consists of its own
// pods and those of its parent, so that a placement can be tried and dropped.
type State struct {
	cluster *Cluster
	parent  *State
	// load adds the snapshot's pods. Most passes never need them.
	load func()
	pods []occupant

	// repellers and planned are kept up to date. The other indexes catch up when they are read.
	repellers termIndex
	// planned indexes the reserved shards that have affinity, by their first term.
	planned     termIndex
	byNamespace podIndex[string]
	byLabel     map[namespacedKey]*podIndex[string]
	byPort      podIndex[int32]
	byClaim     podIndex[types.NamespacedName]
	selected    map[*constraints.Term]*selection
}

type namespacedKey struct{ namespace, key string }

// NewState returns the state of the snapshot's pods, less those that omit accepts. omit may be nil.
func (c *Cluster) NewState(omit func(types.UID) bool) *State {
	s := &State{cluster: c}
	each := func(byNode map[string][]*constraints.Pod, visit func(occupant)) {
		for i := 0; i < len(c.nodes) && len(byNode) > 0; i++ {
			for _, pod := range byNode[c.nodes[i].Name] {
				overdue := pod.Presence == constraints.Nominated && c.snapshot.Overdue[pod.UID]
				if !overdue && (omit == nil || !omit(pod.UID)) {
					visit(occupant{pod.Traits, int32(i), pod.Presence})
				}
			}
		}
	}
	each(c.snapshot.AntiAffinityPods, s.indexTerms)
	s.load = func() {
		count := 0
		for _, pods := range c.snapshot.Pods {
			count += len(pods)
		}
		s.pods = slices.Grow(s.pods, count)
		each(c.snapshot.Pods, func(pod occupant) { s.pods = append(s.pods, pod) })
	}
	return s.Child()
}

// Child returns a state that starts with the pods of s. Adding to it leaves s as it is.
func (s *State) Child() *State { return &State{cluster: s.cluster, parent: s} }

// Add puts a pod on a node.
func (s *State) Add(pod constraints.Traits, node int, presence constraints.Presence) {
	added := occupant{&pod, int32(node), presence}
	s.pods = append(s.pods, added)
	s.indexTerms(added)
}

func (s *State) indexTerms(pod occupant) {
	for _, term := range pod.AntiAffinity {
		s.repellers.add(term, pod)
	}
	if pod.presence == constraints.Reserved && len(pod.Affinity) > 0 {
		s.planned.add(pod.Affinity[0], pod)
	}
}

// lookUp yields the pods at the positions that find returns for s and for each of its ancestors.
func (s *State) lookUp(find func(*State) []int32) iter.Seq[*occupant] {
	return func(yield func(*occupant) bool) {
		for layer := s; layer != nil; layer = layer.parent {
			if layer.load != nil {
				layer.load()
				layer.load = nil
			}
			if len(layer.pods) == 0 {
				continue
			}
			positions := find(layer)
			s.cluster.Steps += len(positions) / 2
			for _, at := range positions {
				if !yield(&layer.pods[at]) {
					return
				}
			}
		}
	}
}

func (s *State) usersOfPort(number int32) iter.Seq[*occupant] {
	return s.lookUp(func(s *State) []int32 {
		for at := range s.byPort.unseen(len(s.pods)) {
			for _, port := range s.pods[at].Ports {
				s.byPort.add(port.Number, at)
			}
		}
		return s.byPort.positions[number]
	})
}

func (s *State) indexClaims() {
	for at := range s.byClaim.unseen(len(s.pods)) {
		pod := &s.pods[at]
		for _, name := range pod.Claims {
			s.byClaim.add(types.NamespacedName{Namespace: pod.Namespace, Name: name}, at)
		}
		if len(pod.Claims) > 0 && pod.presence == constraints.Reserved {
			s.byClaim.add(anyReservedClaim, at)
		}
	}
}

// anyReservedClaim stands for all claims of all reserved shards.
var anyReservedClaim types.NamespacedName

func (s *State) usersOfClaim(claim types.NamespacedName) iter.Seq[*occupant] {
	return s.lookUp(func(s *State) []int32 {
		s.indexClaims()
		return s.byClaim.positions[claim]
	})
}

// selection is the pods that a term selected when the state had this many.
type selection struct {
	pods      int
	positions []int32
}

func (s *State) selectedBy(term *constraints.Term) iter.Seq[*occupant] {
	return s.lookUp(func(s *State) []int32 { return s.ownSelectedBy(term) })
}

// ownSelectedBy leaves out the parent's pods.
func (s *State) ownSelectedBy(term *constraints.Term) []int32 {
	if term.SelectsNothing {
		return nil
	}
	found := s.selected[term]
	if found == nil {
		if s.selected == nil {
			s.selected = map[*constraints.Term]*selection{}
		}
		found = &selection{}
		s.selected[term] = found
	}
	if found.pods == len(s.pods) {
		return found.positions
	}
	for _, namespace := range s.namespacesOf(term) {
		for _, candidates := range s.candidates(term, namespace) {
			unseen, _ := slices.BinarySearch(candidates, int32(found.pods))
			s.cluster.Steps += len(candidates[unseen:]) * (1 + stepsPerRequirement*len(term.Requirements))
			for _, at := range candidates[unseen:] {
				if term.SelectsLabels(&s.pods[at].Labels) {
					found.positions = append(found.positions, at)
				}
			}
		}
	}
	found.pods = len(s.pods)
	return found.positions
}

// namespacesOf lists the namespaces that the term selects. It may leave out those without pods.
func (s *State) namespacesOf(term *constraints.Term) []string {
	for at := range s.byNamespace.unseen(len(s.pods)) {
		s.byNamespace.add(s.pods[at].Namespace, at)
	}
	if term.NamespaceSelector == nil {
		return term.Namespaces
	}
	var selected []string
	for namespace := range s.byNamespace.positions {
		s.cluster.Steps += stepsPerRequirement
		if term.SelectsNamespace(namespace, s.cluster.snapshot.Namespaces) {
			selected = append(selected, namespace)
		}
	}
	return selected
}

// candidates returns disjoint, ascending lists that hold all of the namespace's pods that the term selects.
func (s *State) candidates(term *constraints.Term, namespace string) [][]int32 {
	all := s.byNamespace.positions[namespace]
	best, fewest := [][]int32{all}, len(all)
	for key, values := range term.RequiredLabels {
		const fewEnough = 16
		if fewest <= fewEnough {
			break
		}
		var lists [][]int32
		index, count := s.labelIndex(namespace, key), 0
		for _, value := range values {
			lists, count = append(lists, index.positions[value]), count+len(index.positions[value])
		}
		if s.cluster.Steps += len(values); count < fewest {
			best, fewest = lists, count
		}
	}
	return best
}

func (s *State) labelIndex(namespace, key string) *podIndex[string] {
	index := s.byLabel[namespacedKey{namespace, key}]
	if index == nil {
		if s.byLabel == nil {
			s.byLabel = map[namespacedKey]*podIndex[string]{}
		}
		index = &podIndex[string]{}
		s.byLabel[namespacedKey{namespace, key}] = index
	}
	all := s.byNamespace.positions[namespace]
	for k := range index.unseen(len(all)) {
		s.cluster.Steps += stepsPerPod + stepsPerRequirement
		if value, set := s.pods[all[k]].Labels.Lookup(key); set {
			index.add(value, all[k])
		}
	}
	return index
}
