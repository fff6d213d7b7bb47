package cache

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/pkg/capacity"
)

// boundPlaceholders lists those that take up room, terminating or not, by their task's UID.
// It must be called with the cache locked.
func (c *Cache) boundPlaceholders() map[types.UID][]*capacity.Pod {
	bound := map[types.UID][]*capacity.Pod{}
	for key, entry := range c.tasks {
		// An ended request stays in status for as long as it has pods.
		if entry.Task.Status.ScaleUp == nil {
			continue
		}
		for uid, pod := range c.pods[key] {
			if !pod.isPlaceholder() || !pod.onNode() {
				continue
			}
			if usage := c.Ledger.Pod(uid); usage != nil {
				bound[key.UID] = append(bound[key.UID], usage)
			}
		}
	}
	return bound
}

// Placeholders returns those that claim to be the task's, by name.
func (c *Cache) Placeholders(key Key) map[string]*corev1.Pod {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	placeholders := map[string]*corev1.Pod{}
	for _, record := range c.pods[key] {
		if record.isPlaceholder() {
			placeholders[record.Name] = record.pod()
		}
	}
	return placeholders
}
