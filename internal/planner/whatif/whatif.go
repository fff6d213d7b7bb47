// Package whatif runs the planner on a cluster as it would be with more plans, or
// without some tasks and pods. It does no I/O.
package whatif

import (
	"context"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/pkg/capacity"
)

// Cluster is a copy of a pass's input that can be changed.
type Cluster struct {
	in        planner.Input
	positions map[string]int
	// reserved is what the tasks' shards request of each node. It is nil until it is needed.
	reserved []capacity.Resources
	usages   map[*v1alpha1.SplittableTask][]Usage
}

// Usage is what one shard or pod requests of a node.
type Usage struct {
	// Node is a position in the input's nodes.
	Node     int
	Requests capacity.Resources
}

// New copies what it may change of the input.
func New(in planner.Input) *Cluster {
	in.Nodes, in.Tasks, in.Uncharged = slices.Clone(in.Nodes), slices.Clone(in.Tasks), slices.Clone(in.Uncharged)
	c := &Cluster{
		in: in, positions: make(map[string]int, len(in.Nodes)), usages: map[*v1alpha1.SplittableTask][]Usage{},
	}
	for i := range in.Nodes {
		c.positions[in.Nodes[i].Node.Name] = i
	}
	return c
}

// Input returns the cluster as it is now. The caller must not change its lists.
func (c *Cluster) Input() planner.Input { return c.in }

// UsageOf lists what the task's shards request of the nodes that exist.
func (c *Cluster) UsageOf(task *v1alpha1.SplittableTask) []Usage {
	usages, cached := c.usages[task]
	if !cached && task.DeletionTimestamp == nil {
		usages = c.usageOfShards(task.Status.Plan, task.Status.Shards)
		c.usages[task] = usages
	}
	return usages
}

func (c *Cluster) usageOfShards(plan *v1alpha1.Plan, shards []v1alpha1.Shard) []Usage {
	var usages []Usage
	for _, shard := range shards {
		if node, exists := c.positions[shard.Node]; exists && shard.Phase.HoldsRoom() {
			requests := capacity.FromList(plan.Requests(shard))
			requests.Pods = 1
			usages = append(usages, Usage{node, c.in.Nodes[node].Cost(requests)})
		}
	}
	return usages
}

// AddPlan reserves the capacity and the quota of a decision that has a plan.
func (c *Cluster) AddPlan(candidate planner.Candidate, decision planner.Decision) {
	for _, usage := range c.usageOfShards(decision.Plan, decision.Shards) {
		node := &c.in.Nodes[usage.Node]
		node.Free = atLeastZero(node.Free.Minus(usage.Requests))
		if c.reserved != nil {
			c.reserved[usage.Node] = c.reserved[usage.Node].Plus(usage.Requests)
		}
	}
	planned := *candidate.Task
	planned.Status = *planned.Status.DeepCopy()
	decision.Apply(&planned, c.in.Now)
	isSame := func(task *v1alpha1.SplittableTask) bool { return SameTask(task, &planned) }
	c.in.Tasks = append(slices.DeleteFunc(c.in.Tasks, isSame), &planned)
	c.in.Uncharged = slices.DeleteFunc(c.in.Uncharged, func(other planner.Candidate) bool { return isSame(other.Task) })
	c.in.Uncharged = append(c.in.Uncharged, planner.Candidate{Task: &planned, Profile: candidate.Profile})
}

// SameTask reports whether two objects are versions of one task. Those from files have no UID.
func SameTask(a, b *v1alpha1.SplittableTask) bool {
	return a.Name == b.Name && a.Namespace == b.Namespace
}

// AddPod counts a pod that is no task's shard.
func (c *Cluster) AddPod(usage Usage) {
	node := &c.in.Nodes[usage.Node]
	cost := node.Cost(usage.Requests)
	node.Free, node.FreeOfTasks = atLeastZero(node.Free.Minus(cost)), atLeastZero(node.FreeOfTasks.Minus(cost))
}

// ReplacePods is for bound pods whose room a plan has taken over. They stop counting in
// FreeOfTasks, where that room would otherwise count twice. None of it becomes free.
func (c *Cluster) ReplacePods(pods []*capacity.Pod) {
	replaced := sets.New[types.UID]()
	for _, pod := range pods {
		replaced.Insert(pod.UID)
		if position, exists := c.positions[pod.Node()]; exists {
			node := &c.in.Nodes[position]
			node.FreeOfTasks = least(node.FreeOfTasks.Plus(node.Cost(pod.Requests())), node.Allocatable)
		}
	}
	c.in.Terminating = slices.DeleteFunc(slices.Clone(c.in.Terminating), func(pod *capacity.Pod) bool {
		return replaced.Has(pod.UID)
	})
}

// WithoutTasks returns the input as it will be once these tasks have stopped. Quotas
// still count them. The caller may change the result's nodes.
func (c *Cluster) WithoutTasks(tasks []*v1alpha1.SplittableTask) planner.Input {
	in, gone, freed := c.in, sets.New[types.UID](), map[int]capacity.Resources{}
	for _, task := range tasks {
		for _, usage := range c.UsageOf(task) {
			freed[usage.Node] = freed[usage.Node].Plus(usage.Requests)
		}
		for i := range task.Status.Shards {
			gone.Insert(task.Status.Shards[i].PodUID)
		}
	}
	stopped := sets.New(tasks...)
	in.Nodes, in.Tasks = slices.Clone(in.Nodes), slices.DeleteFunc(slices.Clone(in.Tasks), stopped.Has)
	for node, requests := range freed {
		release(&in.Nodes[node], requests, c.reservedOn(node).Minus(requests))
	}
	in.Constraints = c.constraintsWithout(gone, freed)
	return in
}

// WithoutPods is [Cluster.WithoutTasks] for bound pods that are no task's shards.
func (c *Cluster) WithoutPods(pods []*capacity.Pod) planner.Input {
	in, gone, freed := c.in, sets.New[types.UID](), map[int]capacity.Resources{}
	for _, pod := range pods {
		if node, exists := c.positions[pod.Node()]; exists {
			freed[node] = freed[node].Plus(in.Nodes[node].Cost(pod.Requests()))
			gone.Insert(pod.UID)
		}
	}
	in.Nodes = slices.Clone(in.Nodes)
	for node, requests := range freed {
		room := &in.Nodes[node]
		room.FreeOfTasks = least(room.FreeOfTasks.Plus(requests), room.Allocatable)
		release(room, requests, c.reservedOn(node))
	}
	in.Constraints = c.constraintsWithout(gone, freed)
	return in
}

// release adds what was freed to a node, except what a plan has reserved already. Such a
// plan overlaps the pods that it waits for, and Free does not go below zero to show that.
func release(node *capacity.NodeRoom, freed, stillReserved capacity.Resources) {
	node.Free = atLeastZero(least(node.Free.Plus(freed), node.FreeOfTasks.Minus(stillReserved)))
}

func (c *Cluster) reservedOn(node int) capacity.Resources {
	if c.reserved == nil {
		c.reserved = make([]capacity.Resources, len(c.in.Nodes))
		for _, task := range c.in.Tasks {
			for _, usage := range c.UsageOf(task) {
				c.reserved[usage.Node] = c.reserved[usage.Node].Plus(usage.Requests)
			}
		}
	}
	return c.reserved[node]
}

func (c *Cluster) constraintsWithout(gone sets.Set[types.UID], nodes map[int]capacity.Resources) constraints.Snapshot {
	without := func(byNode map[string][]*constraints.Pod) map[string][]*constraints.Pod {
		byNode = maps.Clone(byNode)
		for node := range nodes {
			name := c.in.Nodes[node].Node.Name
			rest := slices.DeleteFunc(slices.Clone(byNode[name]), func(pod *constraints.Pod) bool { return gone.Has(pod.UID) })
			if delete(byNode, name); len(rest) > 0 {
				byNode[name] = rest
			}
		}
		return byNode
	}
	snapshot := c.in.Constraints
	snapshot.Pods, snapshot.AntiAffinityPods = without(snapshot.Pods), without(snapshot.AntiAffinityPods)
	return snapshot
}

// PlanNow decides for one task, behind others that wait. The task takes the cut that it
// can have now, and does not wait for a better one. The only error is the context's.
func PlanNow(
	ctx context.Context, in planner.Input, ahead []planner.Candidate, candidate planner.Candidate,
) (planner.Decision, error) {
	impatient := *candidate.Task
	impatient.Spec.Shards.MaxWait = new(intstr.FromInt32(0))
	in.Waiting = append(slices.Clip(ahead), planner.Candidate{Task: &impatient, Profile: candidate.Profile})
	decisions, err := planner.Plan(ctx, in)
	if err != nil {
		return planner.Decision{}, err
	}
	return decisions[len(ahead)], nil
}

// atLeastZero replaces the negative amounts with zero.
func atLeastZero(amounts capacity.Resources) capacity.Resources {
	result := capacity.Resources{
		MilliCPU: max(0, amounts.MilliCPU), Memory: max(0, amounts.Memory),
		EphemeralStorage: max(0, amounts.EphemeralStorage), Pods: max(0, amounts.Pods),
		Scalars: maps.Clone(amounts.Scalars),
	}
	maps.DeleteFunc(result.Scalars, func(_ corev1.ResourceName, amount int64) bool { return amount <= 0 })
	return result
}

// least returns the smaller amount of each resource.
func least(a, b capacity.Resources) capacity.Resources { return a.Minus(atLeastZero(a.Minus(b))) }
