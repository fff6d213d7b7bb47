package capacity

import (
	"iter"
	"slices"
)

// Prospect says what a node holds out for a pod, as far as the ledger can tell.
type Prospect uint8

// The prospects.
const (
	// Open means that the pod may run on the node, fits it, and is admitted.
	Open Prospect = iota
	// Held means that the pod may run on the node and fits it, but is not admitted.
	Held
	// Full means that the pod may run on the node, but does not fit beside its pods.
	Full
	// Closed means that the pod may not run on the node, or that the node lacks one of its resources altogether.
	Closed
)

// Prospects yields every node's name and its prospect for a pod, in no order.
// The ledger is locked meanwhile, so the loop must not call it.
func (l *Ledger) Prospects(pod *Pod, eligibility Eligibility) iter.Seq2[string, Prospect] {
	return func(yield func(string, Prospect) bool) {
		l.mu.RLock()
		defer l.mu.RUnlock()
		c := l.consider(pod)
		// A resource that no node has is one that something else supplies, or the pod could not run at all.
		listed := slices.DeleteFunc(slices.Clone(c.needs), func(n need) bool { return !l.anyNodeHas(n) })
		for name, a := range l.accounts {
			if a.Node != nil && !yield(name, c.prospect(a, eligibility, listed)) {
				return
			}
		}
	}
}

func (l *Ledger) anyNodeHas(n need) bool {
	for _, a := range l.accounts {
		if a.Allocatable.Get(n.name) > 0 {
			return true
		}
	}
	return false
}

func (c *candidate) prospect(a *account, eligibility Eligibility, listed []need) Prospect {
	lacks := func(n need) bool { return a.Allocatable.Get(n.name) == 0 }
	switch {
	case slices.ContainsFunc(listed, lacks) || eligibility.Check(a.Node) != "":
		return Closed
	case !c.fits(a):
		return Full
	case c.verdict(a.name, a) != Admitted:
		return Held
	}
	return Open
}
