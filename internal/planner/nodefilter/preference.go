package nodefilter

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	scheduling "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/pkg/capacity"
)

// maxRank bounds the memory of a ranking. Nodes of a worse rank share this one.
const maxRank = 255

// Ranking orders the nodes that a task may use by how much it prefers them.
type Ranking struct {
	// Best is the nodes of rank 0.
	Best *nodeindex.Set
	// Explicit is true if the pod's preferred node affinity tells the nodes apart.
	Explicit bool
	ranks    []uint8
}

// Rank is 0 for the most preferred nodes, and higher for the others.
func (r *Ranking) Rank(node int) int { return int(r.ranks[node]) }

// drawbacks is what speaks against a node, in order of importance.
type drawbacks struct {
	// taints counts the PreferNoSchedule taints that the pod does not tolerate.
	taints int
	// negatedWeight is minus the weight of the preferred affinity terms that the node matches.
	negatedWeight int64
	// idleDevices counts the kinds of free device that the pod has no use for.
	// Cores that are taken beside a device leave it unusable.
	idleDevices int
}

func (d drawbacks) compare(other drawbacks) int {
	return cmp.Or(cmp.Compare(d.taints, other.taints), cmp.Compare(d.negatedWeight, other.negatedWeight),
		cmp.Compare(d.idleDevices, other.idleDevices))
}

type rankingKey struct {
	eligible      *Eligible
	preferences   string
	splitResource corev1.ResourceName
}

// Ranking returns how the profile's pods rank the eligible nodes, or nil if they
// prefer none. mayCompute is asked before every node is visited, and may refuse.
func (f *Filter) Ranking(eligible *Eligible, profile *podcost.Profile, mayCompute func() bool) *Ranking {
	terms := preferredTerms(profile.Pod)
	key := rankingKey{eligible: eligible, splitResource: profile.Rules.Resource.Name}
	if len(terms) > 0 || len(profile.Floor.Scalars) > 0 {
		encoded, _ := json.Marshal(terms) // Strings and integers always encode.
		for _, name := range slices.Sorted(maps.Keys(profile.Floor.Scalars)) {
			encoded = append(append(encoded, ' '), name...)
		}
		key.preferences = string(encoded)
	}
	ranking, cached := f.rankings[key]
	if !cached && (len(terms) == 0 || f.mayCompare(profile)) && mayCompute() {
		ranking = f.rank(eligible, profile, terms)
		f.rankings[key] = ranking
	}
	return ranking
}

func preferredTerms(pod *corev1.Pod) []corev1.PreferredSchedulingTerm {
	if affinity := pod.Spec.Affinity; affinity != nil && affinity.NodeAffinity != nil {
		return affinity.NodeAffinity.PreferredDuringSchedulingIgnoredDuringExecution
	}
	return nil
}

func (f *Filter) rank(eligible *Eligible, profile *podcost.Profile, terms []corev1.PreferredSchedulingTerm) *Ranking {
	// Admission refuses terms that cannot be parsed. In a file they match nothing.
	preferred, err := nodeaffinity.NewPreferredSchedulingTerms(terms)
	drawbacksOf := func(i int) drawbacks {
		node := &f.nodes[i]
		d := drawbacks{
			taints:      countSoftTaints(node.Node, profile.Pod.Spec.Tolerations),
			idleDevices: countIdleDevices(node, profile),
		}
		// Scoring allocates for every node, even if there are no terms.
		if err == nil && len(terms) > 0 {
			d.negatedWeight = -preferred.Score(node.Node)
		}
		return d
	}
	var distinct []drawbacks
	for i := range eligible.All() {
		d := drawbacksOf(i)
		if at, known := slices.BinarySearchFunc(distinct, d, drawbacks.compare); !known {
			distinct = slices.Insert(distinct, at, d)
		}
	}
	if len(distinct) <= 1 {
		return nil
	}
	r := &Ranking{ranks: make([]uint8, len(f.nodes))}
	r.Explicit = slices.ContainsFunc(distinct, func(d drawbacks) bool {
		return d.negatedWeight != distinct[0].negatedWeight
	})
	for i := range eligible.All() {
		rank, _ := slices.BinarySearchFunc(distinct, drawbacksOf(i), drawbacks.compare)
		r.ranks[i] = uint8(min(rank, maxRank))
	}
	r.Best = nodeindex.NewSet(len(f.nodes), func(i int) bool { return eligible.Has(i) && r.ranks[i] == 0 })
	return r
}

func countSoftTaints(node *corev1.Node, tolerations []corev1.Toleration) int {
	const comparisonOperators = false // Alpha, and off by default.
	count := 0
	for i := range node.Spec.Taints {
		taint := &node.Spec.Taints[i]
		if taint.Effect == corev1.TaintEffectPreferNoSchedule &&
			!scheduling.TolerationsTolerateTaint(logr.Discard(), tolerations, taint, comparisonOperators) {
			count++
		}
	}
	return count
}

func countIdleDevices(node *capacity.NodeRoom, profile *podcost.Profile) int {
	requested := func(name corev1.ResourceName) bool {
		return profile.Floor.Scalars[name] > 0 || name == profile.Rules.Resource.Name
	}
	count := 0
	for name, amount := range node.Free.Scalars {
		// A DRA device has several names. It counts under the first, unless the pod requests any of them.
		standsFor := func(rival corev1.ResourceName) bool {
			return requested(rival) || rival < name && node.Free.Scalars[rival] > 0
		}
		// Huge pages and volume limits have no vendor's prefix.
		if amount > 0 && !requested(name) && strings.Contains(string(name), "/") &&
			!slices.ContainsFunc(node.Rivals[name], standsFor) {
			count++
		}
	}
	return count
}
