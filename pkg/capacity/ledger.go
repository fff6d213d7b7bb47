package capacity

import (
	"slices"
	"strings"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

// Ledger keeps the free capacity of every node up to date. Nodes, pods and
// reservations may arrive in any order, and an update visits only the nodes
// that it concerns. It is safe for concurrent use.
type Ledger struct {
	mu       sync.RWMutex
	accounts map[string]*account
	guarded  map[string]*account // those with a reservation in force

	pods    map[types.UID]*Pod
	assumed map[types.UID]*Pod // as they will be once their binding is seen
	claims  map[types.UID]*claim
	// expected has the unbound pods that are nominated to a node, or sent there by a DaemonSet.
	expected map[types.UID]*expectation
	// terminating has the bound pods that are being deleted.
	terminating map[types.UID]*Pod

	byOwner map[types.UID][]*entry
	byPod   map[types.UID][]*entry

	touched     []*account // by the update in progress
	subscribers []chan struct{}
}

// NodeRoom is the capacity of one node.
type NodeRoom struct {
	// Node is trimmed, and must not be changed.
	Node *corev1.Node
	// Allocatable includes the devices of [Ledger.SetDevices].
	Allocatable Resources
	// Free is Allocatable less reservations and less bound, assumed and
	// nominated pods. A DaemonSet's pod that the scheduler has yet to try counts
	// as nominated. Both stop counting as [Ledger.ExpireUnbound] says. Free is never negative.
	Free Resources
	// FreeOfTasks is what Free would be if all reservations and the pods that
	// they match were gone.
	FreeOfTasks Resources
	// Rivals has an entry for each resource that DRA devices serve here: the resources, itself
	// included and in order, whose requests may be given one of its devices. It must not be changed.
	Rivals map[corev1.ResourceName][]corev1.ResourceName
}

// NewLedger returns an empty ledger.
func NewLedger() *Ledger {
	return &Ledger{
		accounts: map[string]*account{},
		guarded:  map[string]*account{},
		pods:     map[types.UID]*Pod{},
		assumed:  map[types.UID]*Pod{},
		claims:   map[types.UID]*claim{},
		expected: map[types.UID]*expectation{},
		byOwner:  map[types.UID][]*entry{},
		byPod:    map[types.UID][]*entry{},

		terminating: map[types.UID]*Pod{},
	}
}

// SetNode adds or updates a node.
func (l *Ledger) SetNode(node *corev1.Node) {
	node = TrimNode(node)
	l.update(func() {
		a := l.touch(node.Name)
		a.reshaped = a.Node == nil || !equallyEligible(a.Node, node)
		a.Node = node
		a.setAllocatable()
	})
}

// DeleteNode removes a node. Its pods and reservations count again if it returns.
func (l *Ledger) DeleteNode(name string) {
	l.update(func() {
		a := l.touch(name)
		a.reshaped = a.Node != nil
		a.NodeRoom = NodeRoom{}
	})
}

// HasNode reports whether the node exists.
func (l *Ledger) HasNode(name string) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	a := l.accounts[name]
	return a != nil && a.Node != nil
}

// SetPod adds or updates a pod. Pods are told apart by UID, so when one is
// replaced under the same name, the caller deletes the old one.
func (l *Ledger) SetPod(pod *Pod) {
	id := pod.id()
	l.update(func() {
		// Deleting first frees the old record's copy of the key.
		store := func() { delete(l.pods, id); l.pods[id] = pod }
		if delete(l.terminating, id); pod.goneBy != 0 {
			l.terminating[id] = pod
		}
		old := l.pods[id]
		if old != nil && old.countsLike(pod) {
			store()
			return
		}
		l.recount(id, func() {
			store()
			l.expect(old, pod)
			if pod.Settled() {
				l.stopExpecting(id)
			}
		})
		if pod.preempted {
			a := l.touch(pod.Node())
			a.victimsGoneBy = max(a.victimsGoneBy, pod.goneBy)
		}
	})
}

// DeletePod removes a pod.
func (l *Ledger) DeletePod(pod *Pod) {
	id := pod.id()
	l.update(func() {
		l.recount(id, func() {
			delete(l.pods, id)
			delete(l.terminating, id)
			l.stopExpecting(id)
		})
	})
}

// stopExpecting drops all that was counted for a binding that might yet happen.
func (l *Ledger) stopExpecting(id types.UID) {
	delete(l.assumed, id)
	delete(l.expected, id)
	l.dropClaim(id)
	l.dropLingering(id)
}

// Pod returns the pod with this UID as it was last set, or nil.
func (l *Ledger) Pod(uid types.UID) *Pod {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.pods[uid]
}

// Terminating returns the bound pods that are being deleted and match no reservation, in no order.
func (l *Ledger) Terminating() []*Pod {
	l.mu.RLock()
	defer l.mu.RUnlock()
	var pods []*Pod
	for id, pod := range l.terminating {
		if len(l.byPod[id]) == 0 {
			pods = append(pods, pod)
		}
	}
	return pods
}

// Snapshot returns the capacity of every node, ordered by name.
func (l *Ledger) Snapshot() []NodeRoom {
	l.mu.RLock()
	nodes := make([]NodeRoom, 0, len(l.accounts))
	for _, a := range l.accounts {
		if a.Node != nil {
			nodes = append(nodes, a.NodeRoom)
		}
	}
	l.mu.RUnlock()
	slices.SortFunc(nodes, func(a, b NodeRoom) int { return strings.Compare(a.Node.Name, b.Node.Name) })
	return nodes
}

// FreeMilliCPU returns the free CPU of each of the nodes, or -1 for one that
// does not exist.
func (l *Ledger) FreeMilliCPU(nodes []string) []int64 {
	free := make([]int64, len(nodes))
	l.mu.RLock()
	defer l.mu.RUnlock()
	for i, name := range nodes {
		free[i] = -1
		if a := l.accounts[name]; a != nil && a.Node != nil {
			free[i] = a.Free.MilliCPU
		}
	}
	return free
}

// Subscribe returns a channel that is signalled after a change to any node's
// free capacity or eligibility. Signals that have not been received merge into one.
func (l *Ledger) Subscribe() <-chan struct{} {
	changed := make(chan struct{}, 1)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.subscribers = append(l.subscribers, changed)
	return changed
}

// update makes a change under the lock, and balances the accounts that it touched.
func (l *Ledger) update(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
	changed := false
	for _, a := range l.touched {
		changed = l.balance(a) || changed
	}
	clear(l.touched)
	l.touched = l.touched[:0]
	if !changed {
		return
	}
	for _, subscriber := range l.subscribers {
		select {
		case subscriber <- struct{}{}:
		default:
		}
	}
}
