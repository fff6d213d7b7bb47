package capacity

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/arith"
)

// Reservation is capacity that is reserved on a node for one pod.
//
// It is in force except while the ledger knows that pod as bound, assumed or
// finished, so the capacity is always counted exactly once.
type Reservation struct {
	Namespace, Pod string
	// PodUID is empty until the pod exists. Names and labels can be forged, so
	// it alone says which pod is meant.
	PodUID types.UID
	Node   string
	// Requests always count as one pod slot.
	Requests Resources
	// Priority is the highest priority of the pods that the reservation keeps off the node.
	Priority int32
}

func (r *Reservation) equal(o *Reservation) bool {
	return r.Namespace == o.Namespace && r.Pod == o.Pod && r.PodUID == o.PodUID && r.Node == o.Node &&
		r.Priority == o.Priority && r.Requests.Equal(o.Requests)
}

// An entry is a reservation in the ledger.
type entry struct {
	Reservation
	lingering bool // its owner has withdrawn it
	// lingeringSince is zero until ExpireUnbound first finds it lingering.
	lingeringSince time.Time
}

// SetReservations replaces an owner's reservations; nil removes them.
//
// One that is withdrawn while its pod is known and unbound lingers until the
// pod is bound or deleted, or until [Ledger.ExpireUnbound] ends it. The binding may be
// on its way or, if the watch is late, may have happened, even to a pod that still looks gated.
func (l *Ledger) SetReservations(owner types.UID, reservations []Reservation) {
	entries := newEntries(reservations)
	l.update(func() { l.replace(owner, entries) })
}

// TrySetReservations is [Ledger.SetReservations] for a plan that was made from
// an earlier snapshot. It changes nothing and returns false unless every
// reservation that the owner does not have yet fits the free capacity of its
// node, and that node is still eligible.
func (l *Ledger) TrySetReservations(owner types.UID, reservations []Reservation, eligibility Eligibility) (set bool) {
	entries := newEntries(reservations)
	l.update(func() {
		if set = l.additionsFit(l.byOwner[owner], entries, eligibility); set {
			l.replace(owner, entries)
		}
	})
	return set
}

func newEntries(reservations []Reservation) []*entry {
	entries := make([]*entry, len(reservations))
	for i, r := range reservations {
		r.Requests.Pods = 1
		entries[i] = &entry{Reservation: r}
	}
	return entries
}

func (l *Ledger) additionsFit(before, after []*entry, eligibility Eligibility) bool {
	type podOnNode struct{ pod, node string }
	had := make(map[podOnNode]bool, len(before))
	for _, e := range before {
		had[podOnNode{e.Pod, e.Node}] = true
	}
	added := map[string]Resources{}
	for _, e := range after {
		if !had[podOnNode{e.Pod, e.Node}] {
			added[e.Node] = added[e.Node].Plus(e.Requests)
		}
	}
	for node, requests := range added {
		a := l.accounts[node]
		if a == nil || a.Node == nil || eligibility.Check(a.Node) != "" || !requests.without(a.Free).Equal(Resources{}) {
			return false
		}
	}
	return true
}

func (l *Ledger) replace(owner types.UID, entries []*entry) {
	kept := make([]bool, len(entries))
	for i, old := range l.byOwner[owner] {
		if i < len(entries) && old.equal(&entries[i].Reservation) {
			entries[i], kept[i] = old, true
		} else {
			l.recount(old.PodUID, func() { l.withdraw(old) })
		}
	}
	for i, e := range entries {
		if !kept[i] {
			l.recount(e.PodUID, func() { l.enter(e) })
		}
	}
	if len(entries) == 0 {
		delete(l.byOwner, owner)
	} else {
		l.byOwner[owner] = entries
	}
}

// ReservedMilliCPU returns the CPU of all reservations that are in force.
func (l *Ledger) ReservedMilliCPU() int64 {
	l.mu.RLock()
	defer l.mu.RUnlock()
	var total int64
	for _, a := range l.guarded {
		for _, e := range a.inForce {
			total = arith.SignedAdd(total, e.Requests.MilliCPU)
		}
	}
	return total
}

func (l *Ledger) enter(e *entry) {
	a := l.touch(e.Node)
	a.entries = append(a.entries, e)
	if e.PodUID != "" {
		l.dropLingering(e.PodUID)
		l.byPod[e.PodUID] = append(l.byPod[e.PodUID], e)
	}
}

func (l *Ledger) withdraw(e *entry) {
	if pod := l.pods[e.PodUID]; pod != nil && !pod.Settled() && len(l.byPod[e.PodUID]) == 1 {
		e.lingering = true
		return
	}
	l.remove(e)
}

// dropLingering relies on a lingering entry being the only one of its pod.
func (l *Ledger) dropLingering(id types.UID) {
	if entries := l.byPod[id]; len(entries) == 1 && entries[0].lingering {
		l.remove(entries[0])
	}
}

func (l *Ledger) remove(e *entry) {
	same := func(o *entry) bool { return o == e }
	a := l.touch(e.Node)
	a.entries = slices.DeleteFunc(a.entries, same)
	if rest := slices.DeleteFunc(l.byPod[e.PodUID], same); len(rest) > 0 {
		l.byPod[e.PodUID] = rest
	} else {
		delete(l.byPod, e.PodUID)
	}
}
