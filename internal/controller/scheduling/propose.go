package scheduling

import (
	"context"
	"errors"

	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/queue"
)

// A pass works on a snapshot, so a plan's capacity may be gone when it is
// proposed. The plan is then dropped, and another pass follows at once. In a
// cluster so busy that this keeps happening, two limits ensure progress.
const (
	// The plans that follow a dropped one are dropped too, or their tasks could
	// overtake its task. That is done in at most this many passes in a row.
	maxPassesInOrder = 3
	// After this many of a task's plans were dropped in a row, the next is proposed
	// unchecked. That guards most of its shards, and the rest are placed again.
	maxDrops = 5
)

// conflicts remembers the dropped plans of the latest passes.
type conflicts struct {
	// passes counts the passes in a row that dropped a plan.
	passes int
	drops  map[cache.Key]int
}

// handOver proposes the plans of a pass, in the order in which the planner
// admitted them, and passes on the reasons to wait.
func (l *Loop) handOver(ctx context.Context, pass queue.Pass, decisions []planner.Decision) {
	drops, dropped := map[cache.Key]int{}, false
	for _, i := range planner.QueueOrder(pass.Waiting) {
		candidate, key := pass.Waiting[i], cache.KeyOf(pass.Waiting[i].Task)
		if decisions[i].Postponed() {
			l.Queue.Wake()
			continue
		}
		// Even if status shows this reason already, a write of the last one may be under way.
		if l.Queue.Decided(candidate.Task, decisions[i]) {
			l.Writer.WriteReason(key)
		}
		// While a task's own placeholders fill its quota, no dry run can confirm its profile.
		if decisions[i].Wait != nil || pass.Tentative(candidate.Task) && !decisions[i].ReplacesPlaceholders {
			continue
		}
		if dropped && l.conflicts.passes < maxPassesInOrder {
			drops[key] = l.conflicts.drops[key]
			continue
		}
		if err := l.propose(candidate, decisions[i]); errors.Is(err, cache.ErrCapacityGone) {
			drops[key], dropped = l.conflicts.drops[key]+1, true
			l.Metrics.DroppedPlans.Inc()
			log.FromContext(ctx).V(1).Info("Dropped a plan", "task", client.ObjectKeyFromObject(candidate.Task), "cause", err)
		}
	}
	if dropped {
		l.conflicts = conflicts{passes: l.conflicts.passes + 1, drops: drops}
	} else {
		l.conflicts = conflicts{}
	}
}

func (l *Loop) propose(candidate planner.Candidate, plan planner.Decision) error {
	key, eligibility := cache.KeyOf(candidate.Task), &candidate.Profile.Eligibility
	// The room of victims and placeholders is not free yet, so the check would always fail.
	if l.conflicts.drops[key] >= maxDrops || len(plan.Victims) > 0 || plan.ReplacesPlaceholders {
		eligibility = nil
	}
	if err := l.Cache.Propose(key, plan, eligibility); err != nil {
		l.Queue.Wake()
		return err
	}
	l.Writer.WritePlan(key)
	return nil
}
