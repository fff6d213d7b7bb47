package constraints

import (
	"maps"
	"slices"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/constraints/volumes"
)

// Snapshot is the cluster at one moment, as far as constraints depend on it. It
// must not be changed. The zero Snapshot is a cluster with no pods and no claims.
type Snapshot struct {
	// Pods lists the pods of each node, and AntiAffinityPods those of them that have anti-affinity.
	Pods, AntiAffinityPods map[string][]*Pod
	// UnboundShards holds the shards' pods that the scheduler has yet to bind.
	UnboundShards map[types.UID]*Pod
	// Overdue holds the nominated pods that no longer count. It comes from the ledger, not the Store.
	Overdue    map[types.UID]bool
	Namespaces Namespaces
	Storage    volumes.Catalog
}

// Store keeps a Snapshot up to date. The zero Store is empty, and is safe for
// concurrent use. A method that returns a bool reports whether the change may alter a plan.
type Store struct {
	mutex sync.Mutex
	pods  map[types.UID]*Pod

	byNode, antiAffinityByNode table[string, []*Pod]
	unboundShards              table[types.UID, *Pod]
	namespaces                 table[string, Labels]
	claims                     table[types.NamespacedName, *volumes.Claim]
	volumes                    table[string, *volumes.Volume]
	classes                    table[string, *volumes.Class]
	drivers                    table[string, *volumes.Driver]
}

// Snapshot takes constant time.
func (s *Store) Snapshot() Snapshot {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return Snapshot{
		Pods: s.byNode.share(), AntiAffinityPods: s.antiAffinityByNode.share(),
		UnboundShards: s.unboundShards.share(), Namespaces: s.namespaces.share(),
		Storage: volumes.Catalog{
			Claims: s.claims.share(), Volumes: s.volumes.share(), Classes: s.classes.share(), Drivers: s.drivers.share(),
		},
	}
}

// UnboundShard returns the record of a shard's pod that is yet to be bound, or nil.
func (s *Store) UnboundShard(uid types.UID) *Pod {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.unboundShards.entries[uid]
}

// SetPod adds or updates a pod. Pods are told apart by UID.
func (s *Store) SetPod(pod *Pod) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	old := s.pods[pod.UID]
	wasOnNode := s.remove(old)
	if pod.Presence == Absent && !pod.unboundShard {
		return wasOnNode
	}
	if s.pods == nil {
		s.pods = map[types.UID]*Pod{}
	}
	s.pods[pod.UID] = pod
	if pod.unboundShard {
		s.unboundShards.edit()[pod.UID] = pod
		return wasOnNode
	}
	for _, list := range s.listsOf(pod) {
		list[pod.Node] = slices.Concat(list[pod.Node], []*Pod{pod})
	}
	return old == nil || !old.equal(pod)
}

// DeletePod removes a pod.
func (s *Store) DeletePod(pod *Pod) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.remove(s.pods[pod.UID])
}

func (s *Store) remove(pod *Pod) (wasOnNode bool) {
	if pod == nil {
		return false
	}
	if delete(s.pods, pod.UID); pod.unboundShard {
		delete(s.unboundShards.edit(), pod.UID)
		return false
	}
	for _, list := range s.listsOf(pod) {
		// Snapshots share the old slice.
		old := list[pod.Node]
		at := slices.Index(old, pod)
		if list[pod.Node] = slices.Concat(old[:at], old[at+1:]); len(old) == 1 {
			delete(list, pod.Node)
		}
	}
	return true
}

func (s *Store) listsOf(pod *Pod) []map[string][]*Pod {
	if len(pod.AntiAffinity) == 0 {
		return []map[string][]*Pod{s.byNode.edit()}
	}
	return []map[string][]*Pod{s.byNode.edit(), s.antiAffinityByNode.edit()}
}

// Namespace is the record of a namespace.
type Namespace struct {
	name   string
	labels Labels
}

// NewNamespace makes the record of a namespace.
func NewNamespace(namespace *corev1.Namespace) Namespace {
	all := map[string]string{}
	maps.Copy(all, namespace.Labels)
	all[corev1.LabelMetadataName] = namespace.Name // A namespace from a file lacks it.
	return Namespace{namespace.Name, NewLabels(all)}
}

// SetNamespace adds or updates a namespace.
func (s *Store) SetNamespace(namespace Namespace) bool {
	return set(s, &s.namespaces, namespace.name, namespace.labels, func(a, b Labels) bool { return a == b })
}

// DeleteNamespace removes a namespace.
func (s *Store) DeleteNamespace(namespace Namespace) bool {
	return unset(s, &s.namespaces, namespace.name)
}

// SetClaim adds or updates a PersistentVolumeClaim.
func (s *Store) SetClaim(claim *volumes.Claim) bool {
	return set(s, &s.claims, claim.NamespacedName, claim, (*volumes.Claim).Equal)
}

// DeleteClaim removes a PersistentVolumeClaim.
func (s *Store) DeleteClaim(claim *volumes.Claim) bool {
	return unset(s, &s.claims, claim.NamespacedName)
}

// SetVolume adds or updates a PersistentVolume.
func (s *Store) SetVolume(volume *volumes.Volume) bool {
	return set(s, &s.volumes, volume.Name, volume, (*volumes.Volume).Equal)
}

// DeleteVolume removes a PersistentVolume.
func (s *Store) DeleteVolume(volume *volumes.Volume) bool { return unset(s, &s.volumes, volume.Name) }

// SetClass adds or updates a StorageClass.
func (s *Store) SetClass(class *volumes.Class) bool {
	return set(s, &s.classes, class.Name, class, (*volumes.Class).Equal)
}

// DeleteClass removes a StorageClass.
func (s *Store) DeleteClass(class *volumes.Class) bool { return unset(s, &s.classes, class.Name) }

// SetDriver adds or updates a CSIDriver.
func (s *Store) SetDriver(driver *volumes.Driver) bool {
	return set(s, &s.drivers, driver.Name, driver, func(a, b *volumes.Driver) bool { return *a == *b })
}

// DeleteDriver removes a CSIDriver.
func (s *Store) DeleteDriver(driver *volumes.Driver) bool { return unset(s, &s.drivers, driver.Name) }

func set[K comparable, V any](s *Store, t *table[K, V], key K, value V, equal func(a, b V) bool) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	old, known := t.entries[key]
	t.edit()[key] = value
	return !known || !equal(old, value)
}

func unset[K comparable, V any](s *Store, t *table[K, V], key K) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	_, known := t.entries[key]
	delete(t.edit(), key)
	return known
}

// table is a map that is copied on the first write after it was shared.
type table[K comparable, V any] struct {
	entries map[K]V
	shared  bool
}

func (t *table[K, V]) share() map[K]V {
	t.shared = true
	return t.entries
}

func (t *table[K, V]) edit() map[K]V {
	if t.entries == nil {
		t.entries = map[K]V{}
	} else if t.shared {
		t.entries = maps.Clone(t.entries)
	}
	t.shared = false
	return t.entries
}
