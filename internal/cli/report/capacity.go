package report

import (
	"fmt"
	"strconv"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// Capacity is the free capacity of a cluster.
type Capacity struct {
	Nodes   []NodeCapacity `json:"nodes"`
	Largest []preview.Fit  `json:"largestTasks"`
}

// NodeCapacity is the capacity of one node. What tasks have reserved is not free.
type NodeCapacity struct {
	Name            string             `json:"name"`
	MilliCPU        int64              `json:"allocatableMilliCPU"`
	FreeMilliCPU    int64              `json:"freeMilliCPU"`
	MemoryBytes     int64              `json:"allocatableMemoryBytes"`
	FreeMemoryBytes int64              `json:"freeMemoryBytes"`
	FreePods        int64              `json:"freePods"`
	Excluded        capacity.Exclusion `json:"excluded,omitempty"`
}

// NewCapacity sums up the nodes.
func NewCapacity(rooms []capacity.NodeRoom) Capacity {
	c := Capacity{Nodes: make([]NodeCapacity, len(rooms)), Largest: preview.Largest(rooms)}
	for i, room := range rooms {
		c.Nodes[i] = NodeCapacity{
			Name: room.Node.Name, MilliCPU: room.Allocatable.MilliCPU, FreeMilliCPU: room.Free.MilliCPU,
			MemoryBytes: room.Allocatable.Memory, FreeMemoryBytes: room.Free.Memory, FreePods: room.Free.Pods,
			Excluded: preview.Excluded(room),
		}
	}
	return c
}

// Table lists every node.
func (c Capacity) Table() text.Table {
	table := text.Table{{"NODE", "CPU", "FREE-CPU", "MEMORY", "FREE-MEMORY", "FREE-PODS", "EXCLUDED"}}
	for _, n := range c.Nodes {
		table.Add(n.Name, text.Cores(n.MilliCPU), text.Cores(n.FreeMilliCPU), text.Bytes(n.MemoryBytes),
			text.Bytes(n.FreeMemoryBytes), strconv.FormatInt(n.FreePods, 10), string(n.Excluded))
	}
	return table
}

// Summary totals the nodes that a task with no tolerations can use.
func (c Capacity) Summary() string {
	var all, free capacity.Resources
	usable := 0
	for _, n := range c.Nodes {
		if n.Excluded == "" {
			usable++
			all = all.Plus(capacity.Resources{MilliCPU: n.MilliCPU})
			free = free.Plus(capacity.Resources{MilliCPU: n.FreeMilliCPU, Memory: n.FreeMemoryBytes})
		}
	}
	summary := fmt.Sprintf("%s of %s CPU and %s of memory are free on %s",
		text.Cores(free.MilliCPU), text.Cores(all.MilliCPU), text.Bytes(free.Memory), taskstatus.Plural(usable, "node"))
	if excluded := len(c.Nodes) - usable; excluded > 0 {
		summary += fmt.Sprintf(" (%d more excluded)", excluded)
	}
	return summary + "."
}

// Fits lists the largest task by shard count. It is empty if no whole core is free.
func (c Capacity) Fits() text.Table {
	if len(c.Largest) == 0 {
		return nil
	}
	table := text.Table{{"SHARDS", "LARGEST TASK (CPU)"}}
	for _, fit := range c.Largest {
		table.Add(strconv.Itoa(fit.Shards), strconv.FormatInt(fit.Cores, 10))
	}
	return table
}
