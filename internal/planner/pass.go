package planner

import (
	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

const (
	// admissionBudget is the search spent on "does it fit?", in placement steps.
	// The search for a good plan comes once, when the batch closes.
	admissionBudget = 20_000
	// maxFailedRearrangements keeps a long queue from making a pass quadratic.
	maxFailedRearrangements = 64
)

// pass admits tasks one by one. Each is first fitted into what the earlier ones
// left, which proves that the batch fits. The batch is then placed as a whole.
type pass struct {
	in         Input
	room       *room
	admission  placement.Options
	batch      *batch
	holds      holds
	quotaHolds quotaHolds
	// refused remembers answers by request shape until the room changes.
	refused              map[string]*Wait
	failedRearrangements int
}

func newPass(in Input) *pass {
	p := &pass{
		in: in, room: newRoom(in.Nodes, in.Waiting), refused: map[string]*Wait{}, quotaHolds: newQuotaHolds(in.Holders),
		admission: placement.Options{Strategy: placement.Auto, Budget: admissionBudget},
	}
	if in.Strategy == placement.Greedy {
		p.admission.Strategy = placement.Greedy
	}
	free := p.room.bins(func(node *capacity.NodeRoom) capacity.Resources { return node.Free })
	p.batch = newBatch(p.room, free, newQuotas(in.Quotas, in.Uncharged))
	return p
}

// consider adds the task to the batch, or says why it must wait.
func (p *pass) consider(candidate Candidate, decision *Decision) *Wait {
	r, wait := newRequest(candidate, p.room, p.room.eligibleFor(candidate, p.in.Now))
	if wait != nil {
		return wait
	}
	r.decision = decision
	if r.eligible.count == 0 {
		return noEligibleNodes(r, p.room)
	}
	shape := r.shape()
	if !p.batch.quotasLeft.govern(r.Task.Namespace) {
		return p.findRoom(r, shape)
	}
	// Checked before the room, so that a task that its quota bars keeps none.
	quotas, needed := p.batch.quotasLeft.over(candidate), leastUsage(r)
	if wait = checkQuotas(quotas, needed); wait == nil {
		wait = p.quotaHolds.check(quotas, needed)
	}
	if wait == nil {
		wait = p.findRoom(r, shape)
	}
	if wait != nil && p.starves(r) && p.quotaHolds.wouldHelp(quotas, needed) && p.fitsOnceTasksEnd(r, shape) {
		p.quotaHolds.keep(quotas, needed)
	}
	return wait
}

func (p *pass) findRoom(r *request, shape string) *Wait {
	wait := p.refused[shape]
	if wait == nil {
		if wait = p.admit(r); wait == nil || wait.Reason == v1alpha1.ReasonQuotaExceeded {
			return wait
		}
		p.refused[shape] = wait
	}
	if p.starves(r) {
		p.holdRoomFor(r, shape)
	}
	return wait
}

func (p *pass) admit(r *request) *Wait {
	if pieces := p.batch.left.fit(r, p.admission); pieces != nil {
		if wait := p.batch.add(r, pieces); wait != nil {
			return wait
		}
	} else if !p.rearrangeFor(r) {
		if p.holds.keepOut(r, p.admission) {
			return queued(r, p.holds.unheld, p.room)
		}
		return explain(r, p.batch.left, p.room, p.admission)
	}
	p.holds.admitted(r, p.batch.pieces[len(p.batch.pieces)-1])
	clear(p.refused)
	return nil
}

// rearrangeFor tries to fit the request by moving the tasks already admitted,
// which may be sitting on the only nodes that it can use.
func (p *pass) rearrangeFor(r *request) bool {
	b := p.batch
	if len(b.requests) == 0 || p.in.Strategy == placement.Greedy || p.failedRearrangements >= maxFailedRearrangements {
		return false
	}
	if b.cpuLeft < r.whole.Size || b.before.fit(r, p.admission) == nil {
		return false
	}
	if b.rearrange(r, p.admission) || b.rearrange(r, placement.Options{}) {
		return true
	}
	p.failedRearrangements++
	return false
}

// closeBatch gives the admitted tasks their plans, and opens a batch on what is left.
func (p *pass) closeBatch() {
	if len(p.batch.requests) == 0 {
		return
	}
	p.batch.close(p.in.Strategy, p.admission, p.in.Now)
	p.batch = newBatch(p.room, p.batch.left.bins, p.batch.quotasLeft)
	clear(p.refused)
}
