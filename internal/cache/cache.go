// Package cache keeps the API server's tasks, pods, nodes and admission policies
// in memory, and feeds the capacity ledger from them. It decides nothing. Every
// replica runs one, so that each can answer the scheduler.
package cache

import (
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/dra"
	"splittable.dev/splittable/pkg/capacity"
)

// Key identifies a task. It goes by UID, so a task that is re-created under the
// same name shares nothing with the earlier one.
type Key struct {
	Namespace string
	UID       types.UID
}

// KeyOf returns the task's key.
func KeyOf(task *v1alpha1.SplittableTask) Key { return Key{task.Namespace, task.UID} }

// Rules are the two decisions that must be made as an object enters the cache.
type Rules struct {
	// Reservations says what capacity a task's status reserves.
	Reservations func(*v1alpha1.SplittableTask) []capacity.Reservation
	// KeepHistory copies into a shard's pod what only its earlier version can
	// tell. earlier is nil for a pod that is seen for the first time.
	KeepHistory func(earlier, pod *corev1.Pod, now time.Time)
}

// Cache is safe for concurrent use. The objects that it returns are shared, and
// must not be changed.
type Cache struct {
	Ledger      *capacity.Ledger
	Constraints constraints.Store

	rules   Rules
	devices deviceFeed
	synced  atomic.Bool

	mutex     sync.RWMutex
	listeners []Listener
	tasks     map[Key]*taskEntry
	arrivals  uint64
	// pods has the pods that claim to belong to each task, and owners the reverse.
	pods   map[Key]map[types.UID]*shardRecord
	owners map[types.UID]Key
	// taints is the number of taints on each node.
	taints          map[string]int
	limitRanges     byNamespace[*corev1.LimitRange]
	quotas          byNamespace[*corev1.ResourceQuota]
	priorityClasses byNamespace[*schedulingv1.PriorityClass]
	storageWatches  []*optionalWatch
}

// New returns an empty cache. [Cache.Run] fills it.
func New(rules Rules) *Cache {
	return &Cache{
		Ledger:          capacity.NewLedger(),
		rules:           rules,
		devices:         deviceFeed{inventory: dra.NewInventory()},
		tasks:           map[Key]*taskEntry{},
		pods:            map[Key]map[types.UID]*shardRecord{},
		owners:          map[types.UID]Key{},
		taints:          map[string]int{},
		limitRanges:     byNamespace[*corev1.LimitRange]{},
		quotas:          byNamespace[*corev1.ResourceQuota]{},
		priorityClasses: byNamespace[*schedulingv1.PriorityClass]{},
	}
}

// Synced reports whether the cache and its ledger have the whole cluster.
func (c *Cache) Synced() bool { return c.synced.Load() }

// Snapshot is the cluster at one moment.
type Snapshot struct {
	Nodes []capacity.NodeRoom
	// Tasks lists every task, as it will be once its proposal is stored.
	Tasks       []*v1alpha1.SplittableTask
	Quotas      []corev1.ResourceQuota
	Constraints constraints.Snapshot
	// Placeholders lists those that are bound, terminating ones included, by their task's UID.
	Placeholders map[types.UID][]*capacity.Pod
	// Terminating is [capacity.Ledger.Terminating].
	Terminating []*capacity.Pod
}

// Snapshot calls wanted, and takes a snapshot if that returns true. No listener
// is called in between, so what wanted reads from a listener agrees with the
// snapshot. wanted must not call the cache.
func (c *Cache) Snapshot(wanted func() bool) (snapshot Snapshot, taken bool) {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	if !wanted() {
		return Snapshot{}, false
	}
	snapshot = Snapshot{Nodes: c.Ledger.Snapshot(), Tasks: make([]*v1alpha1.SplittableTask, 0, len(c.tasks))}
	snapshot.Constraints, snapshot.Placeholders = c.constraintsSnapshot(), c.boundPlaceholders()
	snapshot.Terminating = c.Ledger.Terminating()
	for _, entry := range c.tasks {
		snapshot.Tasks = append(snapshot.Tasks, entry.planned)
	}
	for namespace := range c.quotas {
		snapshot.Quotas = append(snapshot.Quotas, values(c.quotas.in(namespace))...)
	}
	snapshot.Quotas = c.devices.withClaimQuotas(snapshot.Quotas, snapshot.Nodes)
	return snapshot, true
}
