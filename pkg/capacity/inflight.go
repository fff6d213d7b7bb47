package capacity

import (
	"maps"
	"slices"
	"time"
	"unique"

	"k8s.io/apimachinery/pkg/types"
)

// Assume screens a pod for a node and, in the same step, counts it as bound
// there if it is admitted. The pod is counted so until it is seen bound or
// deleted, or until [Ledger.Forget]. A pod that is already known to be bound,
// finished or deleted is admitted and left as it is: the API server has the last word.
func (l *Ledger) Assume(pod *Pod, node string) Verdict {
	id, verdict := pod.id(), Admitted
	l.update(func() {
		if !l.bindable(id) {
			return
		}
		if assumed := l.assumed[id]; assumed != nil && assumed.Node() == node {
			return
		}
		c, a := l.consider(pod), l.touch(node)
		// A shard's pod may mask its reservation before the scheduler that asks has seen
		// that pod. So on a node with shards, the fit is checked here too.
		if verdict = c.verdict(node, a); verdict == Admitted && len(a.entries) > 0 && !c.fits(a) {
			verdict = Taken
		}
		if verdict == Admitted {
			assumed := *pod
			assumed.state, assumed.node = bound, unique.Make(node)
			l.dropClaim(id)
			l.recount(id, func() { l.assumed[id] = &assumed })
		}
	})
	return verdict
}

// Forget undoes [Ledger.Assume].
func (l *Ledger) Forget(uid types.UID) {
	l.update(func() { l.recount(uid, func() { delete(l.assumed, uid) }) })
}

// Assumed returns the pods that are assumed and not yet seen bound.
func (l *Ledger) Assumed() []*Pod {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return slices.Collect(maps.Values(l.assumed))
}

// IsAssumed reports whether a pod is assumed and not yet seen bound.
func (l *Ledger) IsAssumed(uid types.UID) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.assumed[uid] != nil
}

// bindable is true of an unknown pod too: the scheduler may have seen it first.
func (l *Ledger) bindable(id types.UID) bool {
	pod := l.pods[id]
	return pod == nil || !pod.Settled()
}

// A claim counts a pod on every reserved node that the scheduler may pick for it.
type claim struct {
	requests Resources
	accounts []*account
	expires  time.Time
}

// Claim is [Ledger.Screen] for a caller that will not see the binding. Until
// the pod is seen bound or deleted, is claimed for again, or the claim expires,
// other pods are screened as if it sat on every reserved node that admitted it.
// Claims do not show in a snapshot.
func (l *Ledger) Claim(pod *Pod, nodes []string, expires time.Time) []Verdict {
	id, verdicts := pod.id(), make([]Verdict, len(nodes))
	l.update(func() {
		l.dropClaim(id)
		c, made := l.consider(pod), &claim{requests: pod.Requests(), expires: expires}
		for i, name := range nodes {
			a := l.guarded[name]
			if verdicts[i] = c.verdict(name, a); a != nil && verdicts[i] == Admitted {
				made.accounts = append(made.accounts, a)
			}
		}
		// A pod with a reservation is counted by that.
		if len(made.accounts) == 0 || c.own != nil || !l.bindable(id) {
			return
		}
		for _, a := range made.accounts {
			a.claimed.count(made.requests, in)
		}
		l.claims[id] = made
	})
	return verdicts
}

// ExpireClaims drops the claims whose time is up.
func (l *Ledger) ExpireClaims(now time.Time) {
	l.update(func() {
		for id, c := range l.claims {
			if !now.Before(c.expires) {
				l.dropClaim(id)
			}
		}
	})
}

func (l *Ledger) dropClaim(id types.UID) {
	c := l.claims[id]
	if c == nil {
		return
	}
	delete(l.claims, id)
	for _, a := range c.accounts {
		a.claimed.count(c.requests, out)
		if a.Node == nil {
			l.touch(a.name) // The claim may be all that keeps the account open.
		}
	}
}
