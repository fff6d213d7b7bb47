package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// Capacity is the free capacity of a cluster.
type Capacity struct {
	// Device is the resource that the largest tasks are split by, unless that is CPU.
	Device  corev1.ResourceName `json:"device,omitempty"`
	Nodes   []NodeCapacity      `json:"nodes"`
	Largest []preview.Fit       `json:"largestTasks"`
	Domains []preview.DomainFit `json:"domains,omitempty"`

	view    preview.View
	rooms   []capacity.NodeRoom
	devices []corev1.ResourceName
}

// NodeCapacity is the capacity of one node. What tasks have reserved is not free.
type NodeCapacity struct {
	Name            string             `json:"name"`
	Domain          string             `json:"domain,omitempty"`
	MilliCPU        int64              `json:"allocatableMilliCPU"`
	FreeMilliCPU    int64              `json:"freeMilliCPU"`
	MemoryBytes     int64              `json:"allocatableMemoryBytes"`
	FreeMemoryBytes int64              `json:"freeMemoryBytes"`
	FreePods        int64              `json:"freePods"`
	Devices         []DeviceCapacity   `json:"devices,omitempty"`
	Excluded        capacity.Exclusion `json:"excluded,omitempty"`
}

// DeviceCapacity is a node's capacity of one extended resource.
type DeviceCapacity struct {
	Resource    corev1.ResourceName `json:"resource"`
	Allocatable int64               `json:"allocatable"`
	Free        int64               `json:"free"`
}

// NewCapacity sums up the nodes that the view shows.
func NewCapacity(rooms []capacity.NodeRoom, view preview.View) Capacity {
	rooms = slices.DeleteFunc(slices.Clone(rooms), func(room capacity.NodeRoom) bool { return !view.Shows(room) })
	c := Capacity{
		Device: view.Device, Nodes: make([]NodeCapacity, len(rooms)),
		Largest: view.Largest(rooms), Domains: view.LargestByDomain(rooms),
		view: view, rooms: rooms, devices: []corev1.ResourceName{view.Device},
	}
	if view.Device == "" {
		c.devices = preview.Devices(rooms)
	}
	for i, room := range rooms {
		c.Nodes[i] = NodeCapacity{
			Name: room.Node.Name, MilliCPU: room.Allocatable.MilliCPU, FreeMilliCPU: room.Free.MilliCPU,
			MemoryBytes: room.Allocatable.Memory, FreeMemoryBytes: room.Free.Memory, FreePods: room.Free.Pods,
			Domain: view.DomainOf(room.Node).String(), Excluded: view.Excluded(room),
		}
		for _, name := range c.devices {
			if all := room.Allocatable.Get(name); all > 0 {
				c.Nodes[i].Devices = append(c.Nodes[i].Devices, DeviceCapacity{name, all, room.Free.Get(name)})
			}
		}
	}
	return c
}

// Table lists every node.
func (c Capacity) Table() text.Table {
	table := text.Table{
		{"NODE", "DOMAIN", "CPU", "FREE-CPU", "MEMORY", "FREE-MEMORY", "FREE-PODS", "FREE-DEVICES", "EXCLUDED"},
	}
	for _, n := range c.Nodes {
		var devices []string
		for _, device := range n.Devices {
			devices = append(devices, fmt.Sprintf("%s=%d/%d", device.Resource, device.Free, device.Allocatable))
		}
		table.Add(n.Name, n.Domain, text.Cores(n.MilliCPU), text.Cores(n.FreeMilliCPU), text.Bytes(n.MemoryBytes),
			text.Bytes(n.FreeMemoryBytes), strconv.FormatInt(n.FreePods, 10), strings.Join(devices, ","), string(n.Excluded))
	}
	return table.WithoutEmpty("DOMAIN", "FREE-DEVICES")
}

// Summary totals the nodes that a task with no tolerations can use: their CPU and memory, and then each device.
func (c Capacity) Summary() string {
	all, free, nodes := c.total(c.view)
	lines := []string{fmt.Sprintf("%s of %s CPU and %s of memory are free on %s.",
		text.Cores(free.MilliCPU), text.Cores(all.MilliCPU), text.Bytes(free.Memory), nodes)}
	for _, name := range c.devices {
		view := preview.View{Device: name}
		all, free, nodes = c.total(view)
		lines = append(lines, fmt.Sprintf("%d of %d %s are free on %s.", view.Of(free), view.Of(all), view.Noun(), nodes))
	}
	return strings.Join(lines, "\n")
}

// total adds up the nodes that the view shows and does not exclude, and says how many those are.
func (c Capacity) total(view preview.View) (all, free capacity.Resources, nodes string) {
	usable, excluded := 0, 0
	for _, room := range c.rooms {
		switch {
		case !view.Shows(room):
		case view.Excluded(room) != "":
			excluded++
		default:
			all, free, usable = all.Plus(room.Allocatable), free.Plus(room.Free), usable+1
		}
	}
	if nodes = taskstatus.Plural(usable, "node"); excluded > 0 {
		nodes += fmt.Sprintf(" (%d more excluded)", excluded)
	}
	return all, free, nodes
}

func (c Capacity) largestHeading() string { return "LARGEST TASK (" + c.view.Noun() + ")" }

// Fits lists the largest task by shard count. It is empty if no whole core or device is free.
func (c Capacity) Fits() text.Table {
	if len(c.Largest) == 0 {
		return nil
	}
	table := text.Table{{"SHARDS", c.largestHeading()}}
	for _, fit := range c.Largest {
		table.Add(strconv.Itoa(fit.Shards), strconv.FormatInt(fit.Size(), 10))
	}
	return table
}

// DomainFits lists the largest task within each domain or, unless all are wanted, within each level's best.
func (c Capacity) DomainFits(all bool) text.Table {
	if len(c.Domains) == 0 {
		return nil
	}
	table := text.Table{{"WITHIN ONE", "DOMAIN", "NODES", "SHARDS", c.largestHeading()}}
	for _, level := range c.view.Levels {
		fits := slices.DeleteFunc(slices.Clone(c.Domains), func(fit preview.DomainFit) bool { return fit.Level != level })
		if !all && len(fits) > 0 {
			fits = []preview.DomainFit{slices.MaxFunc(fits, func(a, b preview.DomainFit) int {
				return cmp.Or(cmp.Compare(a.Largest.Size(), b.Largest.Size()), b.Largest.Shards-a.Largest.Shards)
			})}
		}
		for _, fit := range fits {
			table.Add(level, fit.Domain, strconv.Itoa(fit.Nodes), strconv.Itoa(fit.Largest.Shards),
				strconv.FormatInt(fit.Largest.Size(), 10))
		}
	}
	return table
}
