package cache

import (
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/shard"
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
			if !shard.IsPlaceholder(pod) || !onNode(pod) {
				continue
			}
			if usage := c.Ledger.Pod(uid); usage != nil {
				bound[key.UID] = append(bound[key.UID], usage)
			}
		}
	}
	return bound
}
