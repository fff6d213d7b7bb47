// Package gate orders the binding of shards where the order matters. A shard with
// pod affinity needs the pods that it selects to be bound first. And of the pods
// that share an unbound claim, one must go first, since that gives the claim its volume.
package gate

import (
	"maps"
	"slices"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/check"
	"splittable.dev/splittable/pkg/capacity"
)

// Shard is a gated pod and the node that is planned for it.
type Shard struct {
	Pod  *constraints.Pod
	Node string
}

// Keeper remembers which pod went first for each unbound claim. The zero Keeper
// is ready to use, and is safe for concurrent use.
type Keeper struct {
	mutex      sync.Mutex
	firstUsers map[types.NamespacedName]types.UID
}

// MayWait reports whether the pod's gate can ever have to stay closed.
func MayWait(pod *constraints.Pod) bool { return len(pod.Affinity)+len(pod.Claims) > 0 }

// Closed returns the pods whose gates must stay closed for now. The caller lifts the others.
func (k *Keeper) Closed(
	shards []Shard, snapshot *constraints.Snapshot, nodes func() []capacity.NodeRoom, awaitAffinity bool,
) sets.Set[types.UID] {
	closed := sets.New[types.UID]()
	if awaitAffinity && slices.ContainsFunc(shards, func(shard Shard) bool { return len(shard.Pod.Affinity) > 0 }) {
		closed = withUnmetAffinity(shards, snapshot, nodes())
	}
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.firstUsers == nil {
		k.firstUsers = map[types.NamespacedName]types.UID{}
	}
	maps.DeleteFunc(k.firstUsers, func(_ types.NamespacedName, user types.UID) bool {
		return snapshot.UnboundShards[user] == nil
	})
	for _, shard := range shards {
		if !closed.Has(shard.Pod.UID) && !k.goesFirst(shard.Pod, snapshot) {
			closed.Insert(shard.Pod.UID)
		}
	}
	return closed
}

func withUnmetAffinity(shards []Shard, snapshot *constraints.Snapshot, rooms []capacity.NodeRoom) sets.Set[types.UID] {
	nodes := make([]*corev1.Node, len(rooms))
	for i := range rooms {
		nodes[i] = rooms[i].Node
	}
	cluster, unmet := check.NewCluster(nodes, snapshot), sets.New[types.UID]()
	met := cluster.NewState(nil).AffinityMet()
	for _, shard := range shards {
		if node, exists := cluster.Position(shard.Node); exists && !met(shard.Pod.Traits, node) {
			unmet.Insert(shard.Pod.UID)
		}
	}
	return unmet
}

// goesFirst makes the pod the first user of all its unbound claims, unless one of them has another.
func (k *Keeper) goesFirst(pod *constraints.Pod, snapshot *constraints.Snapshot) bool {
	var unbound []types.NamespacedName
	for _, name := range pod.Claims {
		key := types.NamespacedName{Namespace: pod.Namespace, Name: name}
		if claim := snapshot.Storage.Claims[key]; claim != nil && claim.Unbound() {
			if first, taken := k.firstUsers[key]; taken && first != pod.UID {
				return false
			}
			unbound = append(unbound, key)
		}
	}
	for _, key := range unbound {
		k.firstUsers[key] = pod.UID
	}
	return true
}
