package simulation

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/pkg/capacity"
)

// Cluster is the nodes that jobs can use, with no task on them. It does not change.
type Cluster struct {
	nodes    []capacity.NodeRoom
	position map[string]int
	// cores has each node's free whole cores, the largest first.
	cores      []int64
	totalCores int64
	// mostMemory is the allocatable memory of the node that has the most.
	mostMemory int64
}

// NewCluster takes the nodes as they will be once their tasks have ended: other
// pods stay for the whole simulation. It leaves out the nodes that a pod without
// tolerations cannot use, and those without a free core or pod slot.
func NewCluster(nodes []capacity.NodeRoom) *Cluster {
	c := &Cluster{position: map[string]int{}}
	plainPod := capacity.NewEligibility(&corev1.Pod{})
	for _, node := range nodes {
		node.Free = node.FreeOfTasks
		cores := node.Free.MilliCPU / 1000
		if cores == 0 || node.Free.Pods == 0 || plainPod.Check(node.Node) != "" {
			continue
		}
		c.position[node.Node.Name] = len(c.nodes)
		c.nodes, c.cores = append(c.nodes, node), append(c.cores, cores)
		c.mostMemory = max(c.mostMemory, node.Allocatable.Memory)
	}
	slices.Sort(c.cores)
	slices.Reverse(c.cores)
	c.totalCores = arith.Sum(c.cores)
	return c
}

// Nodes counts the nodes that jobs can use.
func (c *Cluster) Nodes() int { return len(c.nodes) }

// Cores counts the whole cores that jobs can use.
func (c *Cluster) Cores() int64 { return c.totalCores }
