package cluster

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

func (m *Mirror) setNode(node *corev1.Node) {
	opened := false
	listener := m.change(func() {
		taints, known := m.taints[node.Name]
		opened, m.taints[node.Name] = !known || len(node.Spec.Taints) < taints, len(node.Spec.Taints)
	})
	// The listener hears first, since the ledger wakes the planner.
	if opened {
		listener.NodeOpened()
	}
	m.Ledger.SetNode(node)
}

func (m *Mirror) deleteNode(node *corev1.Node) {
	m.Ledger.DeleteNode(node.Name)
	var affected []Key
	listener := m.change(func() {
		delete(m.taints, node.Name)
		for key, entry := range m.tasks {
			if slices.ContainsFunc(entry.Task.Status.Shards, func(shard v1alpha1.Shard) bool { return shard.Node == node.Name && shard.Phase.HoldsRoom() }) {
				affected = append(affected, key)
			}
		}
	})
	for _, key := range affected {
		listener.SurroundingsChanged(key)
	}
}
