// Package picture draws a cluster's CPU, or one kind of device, as one bar per node:
// other pods, each task's shards, and what is free.
package picture

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/pkg/capacity"
)

// marks are the letters that stand for tasks. All later tasks share the last.
const marks = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz+"

// Picture is what there is to draw. Amounts are in millicores or devices, as its view measures.
type Picture struct {
	// Nodes are largest first.
	Nodes []*Node
	Tasks []*Task

	view preview.View
}

// Node is one bar.
type Node struct {
	Name, Label        string
	Total, Other, Free int64
	Parts              []Part
	Excluded           capacity.Exclusion
	Domain             preview.Domain
	// Notes gives what is free of other resources. It is safe for a terminal.
	Notes string

	allocatable, free capacity.Resources
}

// Part is what one shard's pod requests.
type Part struct {
	Task   *Task
	Shard  v1alpha1.Shard
	Amount int64
}

// Task is an entry in the key.
type Task struct {
	Number int
	Name   string
	// Size is the amount that it is split by, with its noun.
	Size   string
	Shards int
	Why    string
	// Featured tasks are those that the user asked about.
	Featured bool
}

// Mark is the letter that stands for the task.
func (t *Task) Mark() string { return string(marks[min(t.Number, len(marks)-1)]) }

// New draws the featured tasks, and any of the others that have shards on nodes.
func New(view preview.View, rooms []capacity.NodeRoom, featured, others []*v1alpha1.SplittableTask) *Picture {
	p, nodes := &Picture{view: view}, map[string]*Node{}
	for _, room := range rooms {
		if !view.Shows(room) {
			continue
		}
		node := &Node{
			Name: room.Node.Name, Total: view.Of(room.Allocatable), Free: view.Of(room.FreeOfTasks),
			Excluded: view.Excluded(room), Domain: view.DomainOf(room.Node),
			allocatable: room.Allocatable, free: room.FreeOfTasks,
		}
		node.Other = node.Total - node.Free
		p.Nodes, nodes[node.Name] = append(p.Nodes, node), node
	}
	slices.SortFunc(p.Nodes, func(a, b *Node) int {
		return cmp.Or(cmp.Compare(b.Total, a.Total), cmp.Compare(len(a.Name), len(b.Name)), strings.Compare(a.Name, b.Name))
	})
	label(p.Nodes)
	all := slices.Concat(featured, others)
	name, seen := preview.Namer(all), map[types.NamespacedName]bool{}
	for i, task := range all {
		if seen[preview.Name(task)] {
			continue
		}
		seen[preview.Name(task)] = true
		entry := &Task{
			Number: len(p.Tasks), Name: name(task), Size: sizeOf(task),
			Shards: len(task.Status.Shards), Why: preview.Why(task), Featured: i < len(featured),
		}
		if drawn := p.addParts(nodes, task, entry); drawn || entry.Featured {
			p.Tasks = append(p.Tasks, entry)
		}
	}
	noted := notedResources(view, rooms, featured)
	for _, node := range p.Nodes {
		node.Notes = node.notes(noted)
	}
	return p
}

func sizeOf(task *v1alpha1.SplittableTask) string {
	size := task.CurrentSize()
	if devices := task.Spec.Devices; devices != nil {
		return fmt.Sprintf("%d %s", size.Devices, devices.Resource)
	}
	return text.Cores(size.CPU.MilliValue()) + " CPU"
}

func (p *Picture) addParts(nodes map[string]*Node, task *v1alpha1.SplittableTask, entry *Task) (drawn bool) {
	for _, shard := range task.Status.Shards {
		if node := nodes[shard.Node]; node != nil && shard.Phase.HoldsRoom() {
			requests := capacity.FromList(task.Status.Plan.Requests(shard))
			node.free = node.free.Minus(requests)
			if amount := p.view.Of(requests); amount > 0 {
				node.Parts, node.Free = append(node.Parts, Part{entry, shard, amount}), max(0, node.Free-amount)
				drawn = true
			}
		}
	}
	return drawn
}

// largest is the size of the largest node, which sets the scale.
func (p *Picture) largest() float64 {
	if len(p.Nodes) == 0 {
		return 1
	}
	return float64(max(1, p.Nodes[0].Total))
}

// byInterest puts first the nodes with featured shards, task by task, and then
// the usable ones with the most free.
func (p *Picture) byInterest() []*Node {
	rank := func(n *Node) (group int, size int64) {
		switch {
		case len(n.Parts) > 0 && n.Parts[0].Task.Featured:
			return n.Parts[0].Task.Number, n.Parts[0].Amount
		case n.Excluded == "":
			return len(p.Tasks), n.Free
		default:
			return len(p.Tasks) + 1, n.Free
		}
	}
	return slices.SortedStableFunc(slices.Values(p.Nodes), func(a, b *Node) int {
		groupA, sizeA := rank(a)
		groupB, sizeB := rank(b)
		return cmp.Or(groupA-groupB, cmp.Compare(sizeB, sizeA))
	})
}

// label drops the domain from long node names, such as cloud providers give,
// unless two nodes would then have the same label.
func label(nodes []*Node) {
	hosts := map[string]int{}
	for _, node := range nodes {
		node.Label, _, _ = strings.Cut(node.Name, ".")
		hosts[node.Label]++
	}
	for _, node := range nodes {
		if len(node.Name) <= longestName || hosts[node.Label] > 1 {
			node.Label = node.Name
		}
	}
}
