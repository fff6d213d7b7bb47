package preemption

import (
	"context"
	"slices"
	"sort"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/arith"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/whatif"
)

// search finds the victims of one task. Only the planner can say whether the task fits
// without some others, so each question costs a trial.
type search struct {
	*pass
	candidate planner.Candidate
	// lower lists the tasks whose room it may have, those to be taken first at the front.
	lower []*running
	// shortfall is how much of the split resource must be freed on its nodes, at the
	// least, and holds is how much each task has there.
	shortfall int64
	holds     map[*running]int64
	// proven is the plan of the latest trial that had one.
	proven planner.Decision
}

// newSearch returns nil if the task has nothing to preempt, or the pass no work left for it.
func (p *pass) newSearch(candidate planner.Candidate) *search {
	task, profile := candidate.Task, candidate.Profile
	yields := func(one *running) bool { return one.yieldsTo(profile.Priority) }
	// The first task that is not stopping has the lowest priority of them.
	first := slices.IndexFunc(p.running, func(one *running) bool { return yields(one) || !one.stopping })
	if first < 0 || !yields(p.running[first]) || !p.budget.mayBegin(task.Namespace) {
		return nil
	}
	eligible := p.filter.For(task, profile)
	if eligible == nil {
		return nil
	}
	cluster, split := p.reserved(), profile.Rules.Resource.Name
	s := &search{pass: p, candidate: candidate, shortfall: leastShare(candidate), holds: map[*running]int64{}}
	nodes, visits := cluster.Input().Nodes, eligible.Len()
	for node := range eligible.All() {
		s.shortfall = arith.SignedSub(s.shortfall, nodes[node].Free.Get(split))
	}
	for _, one := range p.running {
		isItself := whatif.SameTask(one.task, task)
		if isItself && one.stopping {
			return nil
		}
		if isItself || !yields(one) {
			continue
		}
		s.lower = append(s.lower, one)
		for _, usage := range cluster.UsageOf(one.task) {
			if visits++; eligible.Has(usage.Node) {
				s.holds[one] = arith.Add(s.holds[one], usage.Requests.Get(split))
			}
		}
	}
	p.budget.spend(task.Namespace, visits)
	// Earlier tasks of this pass may have chosen some, whose room is now to be had for nothing.
	slices.SortStableFunc(s.lower, takenFirst)
	return s
}

// leastShare is the least of the split resource with which the task can get a plan.
func leastShare(candidate planner.Candidate) int64 {
	if len(candidate.Task.Status.Shards) == 0 {
		return candidate.Profile.Rules.LeastTotal()
	}
	ranges, _ := candidate.Profile.Rules.UnplacedRanges(candidate.Task)
	var total int64
	for _, one := range ranges {
		total += one.Share
	}
	return total
}

// fits reports whether the task gets a plan once these victims have stopped.
func (s *search) fits(ctx context.Context, victims []*running) bool {
	tasks, freed, shards := make([]*v1alpha1.SplittableTask, len(victims)), int64(0), 0
	for i, victim := range victims {
		tasks[i], freed, shards = victim.task, arith.Add(freed, s.holds[victim]), shards+len(victim.task.Status.Shards)
	}
	// A search goes on only if the task does not fit without victims.
	if s.budget.spend(s.candidate.Task.Namespace, len(victims)); len(victims) == 0 || freed < s.shortfall {
		return false
	}
	return s.trial(ctx, s.cluster.WithoutTasks(tasks), shards)
}

// fitsAlready is true of a task that waits only because the planner's pass had no time left for it.
func (s *search) fitsAlready(ctx context.Context) bool {
	return s.shortfall <= 0 && s.trial(ctx, s.cluster.Input(), 0)
}

// trial reports whether the task gets a plan in a cluster from which so many pods were removed.
func (s *search) trial(ctx context.Context, in planner.Input, removed int) bool {
	s.budget.spendOnTrial(s.candidate, s.keepers, removed)
	decision, err := whatif.PlanNow(ctx, in, s.keepers, s.candidate)
	if err != nil || decision.Wait != nil {
		return false
	}
	s.proven = decision
	return true
}

// fewest narrows down victims that are known to make room. It takes them in order until
// the task fits, and then spares each that is not needed, the most important first.
func (s *search) fewest(ctx context.Context, victims []*running) []*running {
	enough := sort.Search(len(victims), func(count int) bool { return s.fits(ctx, victims[:count]) })
	// Without the last of them, the task was found not to fit.
	victims = s.spare(ctx, victims[:enough], victims[:enough-1])
	if !s.budget.exhausted() {
		return victims
	}
	used := sets.New[string]()
	for _, shard := range s.proven.Shards {
		used.Insert(shard.Node)
	}
	inTheWay := slices.DeleteFunc(slices.Clone(victims), func(victim *running) bool {
		return !slices.ContainsFunc(victim.task.Status.Shards, func(shard v1alpha1.Shard) bool {
			return shard.Phase.HoldsRoom() && used.Has(shard.Node)
		})
	})
	if len(inTheWay) < len(victims) && s.fits(ctx, inTheWay) {
		return inTheWay
	}
	return victims
}

// spare returns the victims less those of the group that are not needed. Trying whole
// groups first takes few trials where a handful of many victims matter.
func (s *search) spare(ctx context.Context, victims, group []*running) []*running {
	if len(group) == 0 || s.budget.exhausted() {
		return victims
	}
	// The group is a run of the victims, since only those after it have been spared so far.
	start := slices.Index(victims, group[0])
	if rest := slices.Concat(victims[:start], victims[start+len(group):]); s.fits(ctx, rest) {
		return rest
	}
	if len(group) == 1 {
		return victims
	}
	half := len(group) / 2
	return s.spare(ctx, s.spare(ctx, victims, group[half:]), group[:half])
}
