// Package dra works out which devices of Dynamic Resource Allocation (DRA) can serve
// extended resources on each node, by the rules of kube-scheduler. It does no I/O.
package dra

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
)

// Inventory holds a cluster's DRA objects, which may arrive in any order. Each
// change returns the nodes whose devices it may have changed. An Inventory is not
// safe for concurrent use.
type Inventory struct {
	classes map[string]*Class
	// servedBy gives the class that the scheduler uses for each extended resource.
	servedBy map[corev1.ResourceName]*Class
	rules    map[string]*TaintRule

	slices map[string]*Slice
	pools  map[poolID]map[string]*Slice
	onNode map[string]map[string]*Slice

	claims  map[types.NamespacedName]*Claim
	holders map[deviceID][]*Claim
}

type poolID struct{ driver, name string }

type deviceID struct {
	poolID
	device string
}

// NewInventory returns an empty inventory.
func NewInventory() *Inventory {
	return &Inventory{
		classes: map[string]*Class{}, rules: map[string]*TaintRule{},
		slices: map[string]*Slice{}, pools: map[poolID]map[string]*Slice{}, onNode: map[string]map[string]*Slice{},
		claims: map[types.NamespacedName]*Claim{}, holders: map[deviceID][]*Claim{},
	}
}

// Nodes lists the nodes that have devices of their own.
func (inv *Inventory) Nodes() []string { return slices.Collect(maps.Keys(inv.onNode)) }

// SetClass adds or updates a DeviceClass.
func (inv *Inventory) SetClass(class *Class) (nodes []string) {
	inv.classes[class.name] = class
	inv.servedBy = resolve(inv.classes)
	return inv.Nodes()
}

// DeleteClass removes a DeviceClass.
func (inv *Inventory) DeleteClass(class *Class) (nodes []string) {
	delete(inv.classes, class.name)
	inv.servedBy = resolve(inv.classes)
	return inv.Nodes()
}

// SetTaintRule adds or updates a DeviceTaintRule.
func (inv *Inventory) SetTaintRule(rule *TaintRule) (nodes []string) {
	inv.rules[rule.name] = rule
	return inv.Nodes()
}

// DeleteTaintRule removes a DeviceTaintRule.
func (inv *Inventory) DeleteTaintRule(rule *TaintRule) (nodes []string) {
	delete(inv.rules, rule.name)
	return inv.Nodes()
}

// SetSlice adds or updates a ResourceSlice.
func (inv *Inventory) SetSlice(slice *Slice) (nodes []string) {
	nodes = inv.DeleteSlice(slice)
	inv.slices[slice.name] = slice
	file(inv.pools, slice.pool, slice)
	for _, node := range slice.nodes {
		file(inv.onNode, node, slice)
	}
	return sets.List(inv.nodesOf(slice.pool).Insert(nodes...))
}

// DeleteSlice removes a ResourceSlice.
func (inv *Inventory) DeleteSlice(slice *Slice) (nodes []string) {
	if slice = inv.slices[slice.name]; slice == nil {
		return nil
	}
	nodes = sets.List(inv.nodesOf(slice.pool))
	delete(inv.slices, slice.name)
	unfile(inv.pools, slice.pool, slice)
	for _, node := range slice.nodes {
		unfile(inv.onNode, node, slice)
	}
	return nodes
}

// SetClaim adds or updates a ResourceClaim.
func (inv *Inventory) SetClaim(claim *Claim) (nodes []string) {
	affected := sets.New(inv.DeleteClaim(claim)...)
	if len(claim.devices) > 0 {
		inv.claims[claim.name] = claim
	}
	for _, id := range claim.devices {
		inv.holders[id] = append(inv.holders[id], claim)
		affected = affected.Union(inv.nodesOf(id.poolID))
	}
	return sets.List(affected)
}

// DeleteClaim removes a ResourceClaim.
func (inv *Inventory) DeleteClaim(claim *Claim) (nodes []string) {
	if claim = inv.claims[claim.name]; claim == nil {
		return nil
	}
	delete(inv.claims, claim.name)
	affected := sets.New[string]()
	for _, id := range claim.devices {
		inv.holders[id] = slices.DeleteFunc(inv.holders[id], func(holder *Claim) bool { return holder == claim })
		if len(inv.holders[id]) == 0 {
			delete(inv.holders, id)
		}
		affected = affected.Union(inv.nodesOf(id.poolID))
	}
	return sets.List(affected)
}

func (inv *Inventory) nodesOf(pool poolID) sets.Set[string] {
	nodes := sets.New[string]()
	for _, slice := range inv.pools[pool] {
		nodes.Insert(slice.nodes...)
	}
	return nodes
}

func file[Key comparable](index map[Key]map[string]*Slice, key Key, slice *Slice) {
	if index[key] == nil {
		index[key] = map[string]*Slice{}
	}
	index[key][slice.name] = slice
}

func unfile[Key comparable](index map[Key]map[string]*Slice, key Key, slice *Slice) {
	if delete(index[key], slice.name); len(index[key]) == 0 {
		delete(index, key)
	}
}

// prevents reports whether a taint keeps a device from serving extended resources,
// whose claims have no tolerations.
func prevents(taint resourcev1.DeviceTaint) bool {
	return taint.Effect == resourcev1.DeviceTaintEffectNoSchedule || taint.Effect == resourcev1.DeviceTaintEffectNoExecute
}
