// Package nodefilter finds the nodes on which a task's shards may run, free
// capacity aside, counts why the others are excluded, and ranks them by preference.
package nodefilter

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// avoided excludes the nodes in a task's status.avoidedNodes.
const avoided capacity.Exclusion = "avoided after refusing or losing a shard"

// Filter serves one planning pass. Tasks with the same rules share one result.
type Filter struct {
	nodes    []capacity.NodeRoom
	now      time.Time
	results  map[cacheKey]*Eligible
	narrowed map[narrowedKey]*Eligible
	rankings map[rankingKey]*Ranking
	// comparisons counts, by namespace, the work spent on rules larger than usual.
	comparisons map[string]int
}

type cacheKey struct{ eligibility, avoidedNodes string }

// Eligible is the nodes that a task may use, by their position in the filter's list.
type Eligible struct {
	*nodeindex.Set
	// Exclusions is to be appended to a message. It says why the other nodes are
	// excluded, and is empty if there are none.
	Exclusions string
	excluded   map[capacity.Exclusion]int
}

// New returns a filter over the nodes.
func New(nodes []capacity.NodeRoom, now time.Time) *Filter {
	return &Filter{
		nodes: nodes, now: now, results: map[cacheKey]*Eligible{},
		narrowed: map[narrowedKey]*Eligible{}, rankings: map[rankingKey]*Ranking{}, comparisons: map[string]int{},
	}
}

// For returns the nodes that the task may use. It returns nil if the task's rules
// are unusually large, and its namespace has used up its comparisons.
func (f *Filter) For(task *v1alpha1.SplittableTask, profile *podcost.Profile) *Eligible {
	var avoidedNodes []string
	for _, node := range task.Status.AvoidedNodes {
		if node.Until.After(f.now) {
			avoidedNodes = append(avoidedNodes, node.Name)
		}
	}
	slices.Sort(avoidedNodes)
	key := cacheKey{profile.Eligibility.Key(), strings.Join(avoidedNodes, ",")}
	if f.results[key] == nil {
		if !f.mayCompare(profile) {
			return nil
		}
		f.results[key] = f.checkEveryNode(profile.Eligibility, avoidedNodes)
	}
	return f.results[key]
}

const (
	// usualRuleSize is the size up to which node rules cost about as much as a visit to the node.
	usualRuleSize = 32
	// comparisonsPerNamespace is about half a second of work in one pass.
	comparisonsPerNamespace = 100_000_000
)

// mayCompare charges the namespace for checking every node against the profile's rules.
func (f *Filter) mayCompare(profile *podcost.Profile) bool {
	if profile.NodeRuleSize <= usualRuleSize {
		return true
	}
	spent := f.comparisons[profile.Pod.Namespace]
	f.comparisons[profile.Pod.Namespace] += profile.NodeRuleSize * len(f.nodes)
	return spent < comparisonsPerNamespace
}

func (f *Filter) checkEveryNode(eligibility capacity.Eligibility, sortedAvoidedNodes []string) *Eligible {
	excluded := map[capacity.Exclusion]int{}
	set := nodeindex.NewSet(len(f.nodes), func(i int) bool {
		node := f.nodes[i].Node
		cause := eligibility.Check(node)
		if _, isAvoided := slices.BinarySearch(sortedAvoidedNodes, node.Name); isAvoided && cause == "" {
			cause = avoided
		}
		if cause != "" {
			excluded[cause]++
		}
		return cause == ""
	})
	return &Eligible{Set: set, Exclusions: describe(excluded, len(f.nodes)), excluded: excluded}
}

func describe(excluded map[capacity.Exclusion]int, nodes int) string {
	if len(excluded) == 0 {
		return ""
	}
	var causes []string
	total := 0
	for _, cause := range slices.Sorted(maps.Keys(excluded)) {
		causes, total = append(causes, fmt.Sprintf("%d %s", excluded[cause], cause)), total+excluded[cause]
	}
	return fmt.Sprintf(" (%d of %s excluded: %s)", total, taskstatus.Plural(nodes, "node"), strings.Join(causes, ", "))
}
