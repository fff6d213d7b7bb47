package cache

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/intern"
	"splittable.dev/splittable/pkg/capacity"
)

// nodeRecord is what the informer keeps in place of a node.
type nodeRecord = record[namedNode]

type namedNode struct {
	name string
	node *corev1.Node
	// allocatable keeps the node's list in the pool.
	allocatable *corev1.ResourceList
}

var allocatablePool intern.Pool[corev1.ResourceList]

// sharedAllocatable returns one copy for all nodes of a size.
func sharedAllocatable(list corev1.ResourceList) *corev1.ResourceList {
	key, _ := (&corev1.NodeStatus{Allocatable: list}).Marshal() // It cannot fail, and writes maps in order.
	return allocatablePool.Get(string(key), func() *corev1.ResourceList { return new(list) })
}

func newNodeRecord(node *corev1.Node) *nodeRecord {
	trimmed := capacity.TrimNode(node)
	// Nodes have the same few keys.
	trimmed.Labels = make(map[string]string, len(node.Labels))
	for key, value := range node.Labels {
		trimmed.Labels[intern.String(key)] = value
	}
	allocatable := sharedAllocatable(trimmed.Status.Allocatable)
	trimmed.Status.Allocatable = *allocatable
	return &nodeRecord{node.UID, namedNode{node.Name, trimmed, allocatable}}
}

// setNode takes the node out of the record, since the ledger keeps a copy of its own.
func (c *Cache) setNode(r *nodeRecord) {
	node := r.value.node
	r.value.node = nil
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if taints, known := c.taints[node.Name]; !known || len(node.Spec.Taints) < taints {
		c.notify(Listener.NodeOpened)
	}
	c.taints[node.Name] = len(node.Spec.Taints)
	c.Ledger.SetNode(node)
}

func (c *Cache) deleteNode(r *nodeRecord) {
	name := r.value.name
	c.mutex.Lock()
	defer c.mutex.Unlock()
	delete(c.taints, name)
	c.Ledger.DeleteNode(name)
	isOnNode := func(shard v1alpha1.Shard) bool { return shard.Node == name && shard.Phase.HoldsRoom() }
	for key, entry := range c.tasks {
		if slices.ContainsFunc(entry.Task.Status.Shards, isOnNode) {
			c.notify(func(l Listener) { l.PodsChanged(key, entry.Task) })
		}
	}
}
