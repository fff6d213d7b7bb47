package planner

import (
	"iter"
	"slices"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// avoided is the cause for nodes in a task's status.avoidedNodes.
const avoided capacity.Exclusion = "avoided after refusing or losing a shard"

// room translates nodes to bins. A bin's index is its node's.
type room struct {
	nodes []capacity.NodeRoom
	// resources names the entries of a bin's Extra.
	resources []corev1.ResourceName
	sets      map[string]*nodeSet
}

// nodeSet is the nodes that some tasks may use.
type nodeSet struct {
	// bins is nil if that is all of them.
	bins        []int
	count       int
	excluded    map[capacity.Exclusion]int
	allocatable int64
	// freeOfTasks is the CPU that would be free if no task held any.
	freeOfTasks int64
}

func newRoom(nodes []capacity.NodeRoom, waiting []Candidate) *room {
	r := &room{nodes: nodes, resources: []corev1.ResourceName{corev1.ResourcePods, corev1.ResourceMemory}, sets: map[string]*nodeSet{}}
	for _, candidate := range waiting {
		for name := range candidate.Profile.floor.All() {
			if name != corev1.ResourceCPU && !slices.Contains(r.resources, name) {
				r.resources = append(r.resources, name)
			}
		}
	}
	return r
}

func (r *room) bins(of func(*capacity.NodeRoom) capacity.Resources) []placement.Bin {
	bins := make([]placement.Bin, len(r.nodes))
	extras := make([]int64, 0, len(r.nodes)*len(r.resources))
	for i := range r.nodes {
		amounts := of(&r.nodes[i])
		for _, name := range r.resources {
			extras = append(extras, max(0, amounts.Get(name)))
		}
		bins[i] = placement.Bin{Size: max(0, amounts.MilliCPU), Extra: slices.Clip(extras[len(extras)-len(r.resources):])}
	}
	return bins
}

func cloneBins(bins []placement.Bin) []placement.Bin {
	clone := slices.Clone(bins)
	var extras []int64
	for i, bin := range bins {
		extras = slices.Grow(extras, (len(bins)-i)*len(bin.Extra))
		extras = append(extras, bin.Extra...)
		clone[i].Extra = slices.Clip(extras[len(extras)-len(bin.Extra):])
	}
	return clone
}

// eligibleFor is the set of nodes that the task may use. Like tasks share one.
func (r *room) eligibleFor(candidate Candidate, now time.Time) *nodeSet {
	var names []string
	for _, node := range candidate.Task.Status.AvoidedNodes {
		if node.Until.After(now) {
			names = append(names, node.Name)
		}
	}
	slices.Sort(names)
	key := strings.Join(names, ",") + "/" + candidate.Profile.eligibility.Key()
	if r.sets[key] == nil {
		r.sets[key] = r.newSet(candidate.Profile.eligibility, names)
	}
	return r.sets[key]
}

func (r *room) newSet(eligibility capacity.Eligibility, sortedAvoided []string) *nodeSet {
	set := &nodeSet{bins: []int{}, excluded: map[capacity.Exclusion]int{}}
	for i := range r.nodes {
		node := &r.nodes[i]
		cause := eligibility.Check(node.Node)
		if _, found := slices.BinarySearch(sortedAvoided, node.Node.Name); found && cause == "" {
			cause = avoided
		}
		if cause != "" {
			set.excluded[cause]++
			continue
		}
		set.bins = append(set.bins, i)
		set.allocatable = add(set.allocatable, max(0, node.Allocatable.MilliCPU))
		set.freeOfTasks = add(set.freeOfTasks, max(0, node.FreeOfTasks.MilliCPU))
	}
	if set.count = len(set.bins); set.count == len(r.nodes) {
		set.bins = nil
	}
	return set
}

// all yields the indexes of the set's bins.
func (s *nodeSet) all() iter.Seq[int] {
	if s.bins != nil {
		return slices.Values(s.bins)
	}
	return func(yield func(int) bool) {
		for i := range s.count {
			if !yield(i) {
				return
			}
		}
	}
}
