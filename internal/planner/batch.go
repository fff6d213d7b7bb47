package planner

import (
	"slices"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/placement"
)

// batch is the tasks that will be placed together, with one placement that is
// known to hold them all.
type batch struct {
	room     *room
	requests []*request
	// pieces is indexed by request, then by item.
	pieces [][][]placement.Piece

	before, left             *stock
	quotasBefore, quotasLeft quotas
	cpuLeft                  int64
}

func newBatch(room *room, bins []placement.Bin, quotas quotas) *batch {
	b := &batch{room: room, before: newStock(bins), left: newStock(cloneBins(bins)), quotasBefore: quotas, quotasLeft: quotas.clone()}
	for _, bin := range bins {
		b.cpuLeft = add(b.cpuLeft, bin.Size)
	}
	return b
}

// add admits a request whose pieces fit in what is left, if its quotas allow.
func (b *batch) add(r *request, pieces [][]placement.Piece) *Wait {
	if b.quotasLeft.govern(r.Task.Namespace) {
		if wait := b.quotasLeft.charge(r.Candidate, r.shards(pieces, b.room)); wait != nil {
			return wait
		}
	}
	b.requests, b.pieces = append(b.requests, r), append(b.pieces, pieces)
	b.left.take(r, pieces)
	b.cpuLeft -= r.whole.Size
	return nil
}

// rearrange admits a request by placing the whole batch anew.
func (b *batch) rearrange(r *request, options placement.Options) bool {
	requests := append(slices.Clip(b.requests), r)
	result, err := placement.Place(b.problem(requests), options)
	return err == nil && b.adopt(requests, result)
}

func (b *batch) problem(requests []*request) placement.Problem {
	problem := placement.Problem{Bins: b.before.bins}
	for _, r := range requests {
		problem.Items = append(problem.Items, r.items...)
	}
	return problem
}

// adopt switches to a new placement, unless it breaks a limit that placement
// does not know: a quota, or maxCount over several gaps.
func (b *batch) adopt(requests []*request, result placement.Result) bool {
	next, pieces := newBatch(b.room, b.before.bins, b.quotasBefore), result.Pieces
	for _, r := range requests {
		own := pieces[:len(r.items)]
		if countPieces(own) > r.whole.MaxCount || next.add(r, own) != nil {
			return false
		}
		pieces = pieces[len(r.items):]
	}
	*b = *next
	return true
}

// close searches for the best plan and writes it into the decisions. If the
// strategy finds none, the placement that admitted the batch stands.
func (b *batch) close(strategy placement.Strategy, admission placement.Options, now time.Time) {
	result, err := placement.Place(b.problem(b.requests), placement.Options{Strategy: strategy})
	if err != nil {
		result.LowerBound = b.boundOfEachAlone(admission)
	}
	if err != nil || !b.adopt(b.requests, result) {
		strategy, result.Optimal, result.MaxPieces = admission.Strategy, false, b.maxPieces()
	}
	for i, r := range b.requests {
		plan := &v1alpha1.Plan{
			Time: *taskstatus.Time(now), Strategy: string(strategy), Priority: r.Profile.priority,
			BatchSize: count32(len(b.requests)), MaxShards: count32(result.MaxPieces), LowerBound: count32(result.LowerBound),
			Optimal: result.Optimal || result.MaxPieces == result.LowerBound,
		}
		plan.PerShard, plan.Floor = r.Profile.costs()
		r.decision.Plan, r.decision.Shards = plan, r.shards(b.pieces[i], b.room)
	}
}

func (b *batch) boundOfEachAlone(options placement.Options) int {
	bound := 1
	for _, r := range b.requests {
		if alone, err := placement.Place(b.problem([]*request{r}), options); err == nil {
			bound = max(bound, alone.LowerBound)
		}
	}
	return bound
}

func (b *batch) maxPieces() int {
	most := 0
	for _, pieces := range slices.Concat(b.pieces...) {
		most = max(most, len(pieces))
	}
	return most
}

func count32(count int) int32 {
	return int32(count)
}
