package dra

import (
	"cmp"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/pkg/capacity"
)

// Devices returns what [capacity.Ledger.SetDevices] needs to know of a node.
func (inv *Inventory) Devices(node string) []capacity.Device {
	local, unconsumed := inv.localDevices(node)
	records := make([]capacity.Device, len(local))
	for i, d := range local {
		for _, claim := range inv.holders[d.id] {
			// Of the pods that share a device, any one can stand for it.
			records[i].Allocated, records[i].Pod = true, max(records[i].Pod, claim.pod)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(inv.servedBy)) {
		for _, i := range inv.serving(inv.servedBy[name], local, maps.Clone(unconsumed)) {
			records[i].Resources = append(records[i].Resources, name)
		}
	}
	return slices.DeleteFunc(records, func(d capacity.Device) bool { return len(d.Resources) == 0 && d.Pod == "" })
}

// serving returns the positions of the devices that count for a class. Of partitions
// that overlap, it takes those that fit together, in the order that the scheduler tries them.
func (inv *Inventory) serving(class *Class, local []*device, unconsumed counters) (positions []int) {
	for i, d := range local {
		selection, allocated := class.selects(d), len(inv.holders[d.id]) > 0
		if selection.failed && !allocated {
			return nil // The scheduler gives up on the node when it meets this device.
		}
		if selection.selected && !inv.tainted(d) && (allocated || unconsumed.tryConsume(d)) {
			positions = append(positions, i)
		}
	}
	return positions
}

func (inv *Inventory) tainted(d *device) bool {
	for _, rule := range inv.rules {
		if rule.taints(d.id) {
			return true
		}
	}
	return slices.ContainsFunc(d.Taints, prevents)
}

// localDevices returns the devices that only this node can reach, and what the
// allocated devices leave of their pools' shared counters.
func (inv *Inventory) localDevices(node string) (local []*device, unconsumed counters) {
	pools := sets.New[poolID]()
	for _, slice := range inv.onNode[node] {
		pools.Insert(slice.pool)
	}
	byName := func(a, b poolID) int { return cmp.Or(cmp.Compare(a.driver, b.driver), cmp.Compare(a.name, b.name)) }
	unconsumed = counters{}
	for _, pool := range slices.SortedFunc(maps.Keys(pools), byName) {
		for _, slice := range inv.usableSlices(pool) {
			unconsumed.provide(slice)
			for _, d := range slice.devices {
				if len(inv.holders[d.id]) > 0 {
					unconsumed.consume(d)
				}
				if d.node == node {
					local = append(local, d)
				}
			}
		}
	}
	return local, unconsumed
}

// usableSlices returns the slices of a pool's latest generation, by name. It returns
// none while some are missing, or if two devices have the same name.
func (inv *Inventory) usableSlices(pool poolID) []*Slice {
	latest := slices.SortedFunc(maps.Values(inv.pools[pool]), func(a, b *Slice) int {
		return cmp.Or(cmp.Compare(b.generation, a.generation), cmp.Compare(a.name, b.name))
	})
	first := latest[0]
	latest = slices.DeleteFunc(latest, func(slice *Slice) bool { return slice.generation != first.generation })
	names, count := sets.New[string](), 0
	for _, slice := range latest {
		for _, d := range slice.devices {
			names.Insert(d.Name)
		}
		count += len(slice.devices)
	}
	if int64(len(latest)) != first.sliceCount || len(names) != count {
		return nil
	}
	return latest
}
