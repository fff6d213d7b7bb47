package planner

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/topology"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// cluster translates the nodes of one pass into bins. A bin has its node's
// position, and its Size is CPU.
type cluster struct {
	nodes []capacity.NodeRoom
	// extras names the entries of a bin's Extra: the other resources that some
	// waiting task requests and some node offers.
	extras []corev1.ResourceName
	column map[corev1.ResourceName]int

	// These are caches.
	taskFreeIndex *nodeindex.Index
	positions     map[string]int
	allocatable   map[resourceOnNodes]int64
	// trees has a tree for each list of levels, and treesBuilt counts them by the namespace that first needed them.
	trees      map[string]*topology.Tree
	treesBuilt map[string]int
}

type resourceOnNodes struct {
	name  corev1.ResourceName
	nodes *nodeindex.Set
}

func newCluster(nodes []capacity.NodeRoom, waiting []Candidate) *cluster {
	c := &cluster{
		nodes: nodes, column: map[corev1.ResourceName]int{}, allocatable: map[resourceOnNodes]int64{},
		trees: map[string]*topology.Tree{}, treesBuilt: map[string]int{},
	}
	names := []corev1.ResourceName{corev1.ResourcePods, corev1.ResourceMemory}
	requested, offered := sets.New[corev1.ResourceName](), sets.New[corev1.ResourceName]()
	storage, unevenCPU := false, false
	for _, candidate := range waiting {
		if devices := candidate.Task.Spec.Devices; devices != nil {
			unevenCPU = unevenCPU || hasUnevenCPU(candidate.Task)
			requested.Insert(devices.Resource)
		}
		storage = storage || candidate.Profile.Floor.EphemeralStorage > 0
		for name := range candidate.Profile.Floor.Scalars {
			requested.Insert(name)
		}
	}
	if storage {
		names = append(names, corev1.ResourceEphemeralStorage)
	}
	// Sizes then count a little less than tasks take, so CPU is counted again, exactly.
	if unevenCPU {
		names = append(names, corev1.ResourceCPU)
	}
	for i := 0; i < len(nodes) && len(offered) < len(requested); i++ {
		for name := range nodes[i].Allocatable.Scalars {
			if requested.Has(name) {
				offered.Insert(name)
			}
		}
	}
	c.extras = slices.Concat(names, sets.List(offered))
	for i, name := range c.extras {
		c.column[name] = i
	}
	return c
}

// index returns a new index of some amount of each node.
func (c *cluster) index(amountsOf func(*capacity.NodeRoom) *capacity.Resources) *nodeindex.Index {
	bins := make([]placement.Bin, len(c.nodes))
	extras := make([]int64, 0, len(c.nodes)*len(c.extras))
	for i := range c.nodes {
		amounts := amountsOf(&c.nodes[i])
		for _, name := range c.extras {
			extras = append(extras, max(0, amounts.Get(name)))
		}
		bins[i] = placement.Bin{Size: max(0, amounts.MilliCPU), Extra: slices.Clip(extras[i*len(c.extras):])}
	}
	return nodeindex.New(bins)
}

// free returns a new index of the capacity that is free now.
func (c *cluster) free() *nodeindex.Index {
	return c.index(func(node *capacity.NodeRoom) *capacity.Resources { return &node.Free })
}

// taskFree is the capacity that will be free once all planned tasks have ended.
// Other pods may never end. The caller must not take from it.
func (c *cluster) taskFree() *nodeindex.Index {
	if c.taskFreeIndex == nil {
		c.taskFreeIndex = c.index(func(node *capacity.NodeRoom) *capacity.Resources { return &node.FreeOfTasks })
	}
	return c.taskFreeIndex
}

// contains reports whether the named node is in the set.
func (c *cluster) contains(nodes *nodeindex.Set, name string) bool {
	if nodes.Len() == len(c.nodes) {
		return true
	}
	position, exists := c.position(name)
	return exists && nodes.Has(position)
}

func (c *cluster) position(name string) (position int, exists bool) {
	if c.positions == nil {
		c.positions = make(map[string]int, len(c.nodes))
		for i := range c.nodes {
			c.positions[c.nodes[i].Node.Name] = i
		}
	}
	position, exists = c.positions[name]
	return position, exists
}

// allocatableOn is how much of a resource the nodes have, free or not.
func (c *cluster) allocatableOn(nodes *nodeindex.Set, name corev1.ResourceName) int64 {
	key := resourceOnNodes{name, nodes}
	total, cached := c.allocatable[key]
	if !cached {
		for i := range nodes.All() {
			total = arith.Add(total, max(0, c.nodes[i].Allocatable.Get(name)))
		}
		c.allocatable[key] = total
	}
	return total
}
