package capacity

import (
	"slices"

	"k8s.io/apimachinery/pkg/types"
)

// An account is all that is counted against one node name. Its Node is nil
// while pods or reservations name a node that does not exist.
type account struct {
	name string
	NodeRoom

	used         tally // bound and assumed pods
	usedByOthers tally // those of them that match no reservation
	claimed      tally
	nominated    []*Pod   // and arriving daemon pods, except those that match a reservation
	entries      []*entry // every reservation
	inForce      []*entry // those that no pod masks
	devices      *deviceAccount

	// victimsGoneBy is the Unix time at which the last grace period of a preempted pod ends.
	victimsGoneBy int64

	touched  bool
	reshaped bool // the node itself has changed
}

// touch returns a node's account, which the update in progress will balance.
func (l *Ledger) touch(name string) *account {
	a := l.accounts[name]
	if a == nil {
		a = &account{name: name}
		l.accounts[name] = a
	}
	if !a.touched {
		a.touched = true
		l.touched = append(l.touched, a)
	}
	return a
}

// current returns the pod as it is counted: an assumed pod as bound.
func (l *Ledger) current(id types.UID) *Pod {
	if pod := l.assumed[id]; pod != nil {
		return pod
	}
	return l.pods[id]
}

// recount subtracts a pod from the accounts, changes what is known of it or of its
// reservations, and adds it again.
func (l *Ledger) recount(id types.UID, change func()) {
	l.count(id, out)
	change()
	l.count(id, in)
}

func (l *Ledger) count(id types.UID, direction int64) {
	entries := l.byPod[id]
	for _, e := range entries {
		l.touch(e.Node)
	}
	switch pod := l.current(id); {
	case pod == nil || pod.Node() == "":
	case pod.state == bound:
		a := l.touch(pod.Node())
		a.used.count(pod.Requests(), direction)
		if len(entries) == 0 {
			a.usedByOthers.count(pod.Requests(), direction)
		}
	case l.isExpected(id) && len(entries) == 0:
		a := l.touch(pod.Node())
		if direction == in {
			a.nominated = append(a.nominated, pod)
		} else {
			a.nominated = slices.DeleteFunc(a.nominated, func(p *Pod) bool { return p.id() == id })
		}
	}
}

// balance works out an account's free capacity, and reports whether a snapshot
// would show a difference that matters.
func (l *Ledger) balance(a *account) bool {
	var expected, reserved Resources
	for _, pod := range a.nominated {
		expected = expected.Plus(pod.Requests())
	}
	a.inForce = nil
	for _, e := range a.entries {
		if pod := l.current(e.PodUID); pod == nil || !pod.masks() {
			a.inForce = append(a.inForce, e)
			reserved = reserved.Plus(e.Requests)
		}
	}
	open, openWithoutTasks := l.balanceDevices(a)
	free := open.without(a.devices.withRivals(expected.Plus(reserved).Plus(a.used.total())))
	freeOfTasks := openWithoutTasks.without(a.devices.withRivals(expected.Plus(a.usedByOthers.total())))
	changed := a.reshaped || !free.Equal(a.Free) || !freeOfTasks.Equal(a.FreeOfTasks)
	a.Free, a.FreeOfTasks = free, freeOfTasks
	a.touched, a.reshaped = false, false

	if len(a.inForce) > 0 {
		l.guarded[a.name] = a
	} else {
		delete(l.guarded, a.name)
	}
	if a.Node == nil && a.devices == nil && a.used.empty() && a.claimed.empty() && len(a.nominated)+len(a.entries) == 0 {
		delete(l.accounts, a.name)
	}
	return changed
}
