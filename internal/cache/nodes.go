package cache

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

func (c *Cache) setNode(node *corev1.Node) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if taints, known := c.taints[node.Name]; !known || len(node.Spec.Taints) < taints {
		c.notify(Listener.NodeOpened)
	}
	c.taints[node.Name] = len(node.Spec.Taints)
	c.Ledger.SetNode(node)
}

func (c *Cache) deleteNode(node *corev1.Node) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	delete(c.taints, node.Name)
	c.Ledger.DeleteNode(node.Name)
	isOnNode := func(shard v1alpha1.Shard) bool { return shard.Node == node.Name && shard.Phase.HoldsRoom() }
	for key, entry := range c.tasks {
		if slices.ContainsFunc(entry.Task.Status.Shards, isOnNode) {
			c.notify(func(l Listener) { l.PodsChanged(key, entry.Task) })
		}
	}
}
