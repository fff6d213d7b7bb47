package capacity

import (
	"iter"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/arith"
)

// Verdict says whether reservations let a pod onto a node. Whether it fits
// beside the node's pods is otherwise left to the scheduler, whose view of them
// is the fresher one.
type Verdict uint8

// The verdicts.
const (
	// Admitted means that nothing is in the pod's way.
	Admitted Verdict = iota
	// Reserved means that the pod would take capacity that is reserved at its
	// priority or higher, or at any if it has the [PlaceholderPriorityClass].
	Reserved
	// PlannedElsewhere means that the pod has a reservation on another node.
	PlannedElsewhere
	// Taken means that the pod does not fit beside those on a node that has
	// reservations, in force or masked. Only [Ledger.Assume] says so.
	Taken
)

// Screen returns the verdict on a pod for each of the nodes.
func (l *Ledger) Screen(pod *Pod, nodes []string) []Verdict {
	l.mu.RLock()
	defer l.mu.RUnlock()
	c := l.consider(pod)
	verdicts := make([]Verdict, len(nodes))
	for i, name := range nodes {
		verdicts[i] = c.verdict(name, l.guarded[name])
	}
	return verdicts
}

// ScreenAfter returns the verdict on a pod for one node as it will be once the
// given pods are gone.
func (l *Ledger) ScreenAfter(pod *Pod, node string, victims []types.UID) Verdict {
	l.mu.RLock()
	defer l.mu.RUnlock()
	c := l.consider(pod)
	for _, uid := range victims {
		if victim := l.current(uid); victim != nil && victim.state == bound && !slices.Contains(c.leaving, victim) {
			c.leaving = append(c.leaving, victim)
		}
	}
	return c.verdict(node, l.guarded[node])
}

// HasRoom reports whether any of the nodes admits the pod and has free capacity for it.
func (l *Ledger) HasRoom(pod *Pod, nodes iter.Seq[string]) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	c := l.consider(pod)
	for name := range nodes {
		if a := l.accounts[name]; a != nil && a.Node != nil && c.verdict(name, a) == Admitted && c.fits(a) {
			return true
		}
	}
	return false
}

// A candidate is a pod that is being screened. It is valid while the lock is held.
type candidate struct {
	id       types.UID
	priority int32
	needs    []need
	own      *entry // its reservation
	claim    *claim
	leaving  []*Pod // counted in the accounts, but not against this pod

	placeholder bool
}

type need struct {
	name   corev1.ResourceName
	amount int64
}

func (l *Ledger) consider(pod *Pod) *candidate {
	c := &candidate{id: pod.id(), priority: pod.priority, placeholder: pod.placeholder, needs: make([]need, 0, 4)}
	for name, amount := range pod.Requests().All() {
		c.needs = append(c.needs, need{name, amount})
	}
	if entries := l.byPod[c.id]; len(entries) > 0 {
		c.own = entries[0]
	}
	c.claim = l.claims[c.id]
	if self := l.current(c.id); self != nil && self.state == bound {
		c.leaving = []*Pod{self}
	}
	return c
}

// verdict takes a nil account for a node with no reservation in force.
func (c *candidate) verdict(node string, a *account) Verdict {
	if c.own != nil && c.own.Node != node {
		return PlannedElsewhere
	}
	if a == nil {
		return Admitted
	}
	for _, n := range c.needs {
		// Only what a pod asks beyond its own reservation can hurt another.
		if c.own != nil && n.amount <= c.own.Requests.Get(n.name) {
			continue
		}
		reserved := c.reserved(a, n.name)
		if reserved > 0 && n.amount > arith.SignedSub(c.unused(a, n.name), arith.SignedAdd(reserved, c.expected(a, n.name))) {
			return Reserved
		}
	}
	return Admitted
}

// fits skips what the node is not known to have, which a device driver may still supply.
func (c *candidate) fits(a *account) bool {
	return !slices.ContainsFunc(c.needs, func(n need) bool {
		return a.Allocatable.Get(n.name) > 0 && n.amount > c.unused(a, n.name)
	})
}

func (c *candidate) reserved(a *account, name corev1.ResourceName) int64 {
	var sum int64
	for _, e := range a.inForce {
		if e != c.own && (e.Priority >= c.priority || c.placeholder) {
			sum = arith.SignedAdd(sum, a.devices.drawnFrom(name, e.Requests.Get))
		}
	}
	return sum
}

func (c *candidate) unused(a *account, name corev1.ResourceName) int64 {
	used := a.devices.drawnFrom(name, a.used.get)
	for _, pod := range c.leaving {
		if pod.Node() == a.name {
			used = max(used-a.devices.drawnFrom(name, pod.Requests().Get), 0)
		}
	}
	return arith.SignedSub(a.Allocatable.Get(name)-used, c.uncountedDevices(a, name))
}

// expected is what other pods that are on their way to the node will take.
func (c *candidate) expected(a *account, name corev1.ResourceName) int64 {
	sum := a.devices.drawnFrom(name, a.claimed.get)
	if c.claim != nil && slices.Contains(c.claim.accounts, a) {
		sum -= a.devices.drawnFrom(name, c.claim.requests.Get)
	}
	for _, pod := range a.nominated {
		if !pod.daemon && pod.priority >= c.priority && pod.id() != c.id {
			sum = arith.SignedAdd(sum, a.devices.drawnFrom(name, pod.Requests().Get))
		}
	}
	return sum
}
