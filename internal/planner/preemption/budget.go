package preemption

import "splittable.dev/splittable/internal/planner"

// The costs here are in visits, each about the work of looking at one node or shard.
const (
	// passVisits is what one pass may spend on preemption.
	passVisits = 40_000_000
	// A trial copies, filters and sorts the nodes, and has a search of its own.
	trialVisitsPerNode, trialVisits = 30, 20_000
	// constrainedTrialVisits stands for the search for a cut that meets constraints.
	constrainedTrialVisits = 400_000
)

// budget bounds the work of a pass. A search begins only while half of it is left, so
// that the search can end, and while its namespace has used less than a quarter, so
// that tasks which can never fit do not keep another namespace's from preempting.
type budget struct {
	nodes, tasks int
	spent        int
	byNamespace  map[string]int
}

func newBudget(in planner.Input) budget {
	return budget{nodes: len(in.Nodes), tasks: len(in.Tasks), byNamespace: map[string]int{}}
}

func (b *budget) mayBegin(namespace string) bool {
	return b.spent < passVisits/2 && b.byNamespace[namespace] < passVisits/4
}

func (b *budget) exhausted() bool { return b.spent >= passVisits }

func (b *budget) spend(namespace string, visits int) {
	b.spent, b.byNamespace[namespace] = b.spent+visits, b.byNamespace[namespace]+visits
}

func (b *budget) spendOnTrial(candidate planner.Candidate, keepers []planner.Candidate, victimShards int) {
	visits := trialVisits + trialVisitsPerNode*(b.nodes+victimShards) + b.tasks + b.planning(candidate)
	for _, keeper := range keepers {
		visits += b.planning(keeper)
	}
	b.spend(candidate.Task.Namespace, visits)
}

// planning is what one task adds to a trial.
func (b *budget) planning(candidate planner.Candidate) int {
	visits := b.nodes * (4 + candidate.Profile.NodeRuleSize/8)
	if !candidate.Profile.Constraints.Unconstrained() {
		visits += constrainedTrialVisits
	}
	return visits
}
