package cache

import (
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
)

// Occupants returns the keys of those of the tasks that exist, or were deleted and still
// have a pod that takes up room, or may yet be bound.
func (c *Cache) Occupants(tasks sets.Set[types.UID]) map[types.UID]Key {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	keys := map[types.UID]Key{}
	for key, pods := range c.pods {
		if tasks.Has(key.UID) && anyOccupies(pods) {
			keys[key.UID] = key
		}
	}
	for key, entry := range c.tasks {
		if tasks.Has(key.UID) && entry.Task.DeletionTimestamp == nil {
			keys[key.UID] = key
		}
	}
	return keys
}

func anyOccupies(pods map[types.UID]*shardRecord) bool {
	for _, pod := range pods {
		if pod.onNode() || pod.mayBeBound() {
			return true
		}
	}
	return false
}
