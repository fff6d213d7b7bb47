package planner

import (
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
)

// acceptableShards is the most shards that a task takes without waiting, given
// a lower bound on what the cluster could give it. The 30% allow for a cluster
// that is never empty. The 2 keep tasks that are smaller than nodes from waiting.
func acceptableShards(bound int) int { return bound*13/10 + 2 }

// load is what tasks ask of some nodes. It is derived anew in each pass from the
// stored tasks, so a new leader and the plugin arrive at the same figures.
type load struct {
	// running is false if no task has a shard on the nodes.
	running bool
	// tau bounds the shard count of the most fragmented task from below, were
	// the running and the waiting tasks all placed together on the emptied nodes.
	tau int
	// widest is the most nodes that a running task was spread over for lack of larger ones.
	widest int
}

// loadOn returns the load on the nodes that the request may use. Tasks in other
// node pools do not count.
func (p *pass) loadOn(r *request) load {
	nodes := r.eligible.Set
	if cached, known := p.loads[nodes]; known {
		return cached
	}
	var result load
	var sizes []int64
	steps := len(p.in.Nodes) + len(p.in.Tasks) + len(p.in.Waiting)
	for _, task := range p.in.Tasks {
		steps += len(task.Status.Shards)
	}
	if !p.fitter.spend(steps) {
		return load{} // As on an idle cluster, the task does not wait.
	}
	for _, task := range p.in.Tasks {
		if size := p.cluster.allocatedTo(task, nodes); size > 0 {
			sizes, result.running = append(sizes, size), true
			if task.Spec.Shards.MaxCPU == nil && len(task.Status.Shards) > result.widest {
				result.widest = max(result.widest, countNodes(task))
			}
		}
	}
	for _, other := range p.in.Waiting {
		sameNodes := other.Profile.Eligibility.Key() == r.Profile.Eligibility.Key()
		if sameNodes && len(other.Task.Status.Shards) == 0 && waitsOnlyForNodes(other.Task) {
			sizes = append(sizes, other.Profile.Rules.Total)
		}
	}
	result.tau = p.cluster.taskFree().Tau(sizes, nodes)
	p.loads[nodes] = result
	return result
}

// waitsOnlyForNodes leaves out the tasks that may never start, so that one of
// them cannot raise the limit for good.
func waitsOnlyForNodes(task *v1alpha1.SplittableTask) bool {
	return !slices.Contains([]string{
		v1alpha1.ReasonQuotaExceeded, v1alpha1.ReasonShardLimits, v1alpha1.ReasonUnmetConstraints,
	}, task.Status.Reason)
}

// allocatedTo is how much of the split resource the task's shards have on these nodes.
func (c *cluster) allocatedTo(task *v1alpha1.SplittableTask, nodes *nodeindex.Set) int64 {
	var total int64
	for _, shard := range task.Status.Shards {
		if shard.Phase.HoldsRoom() && c.contains(nodes, shard.Node) {
			total += c.split.ShareOf(shard)
		}
	}
	return total
}

func countNodes(task *v1alpha1.SplittableTask) int {
	nodes := sets.New[string]()
	for _, shard := range task.Status.Shards {
		if shard.Phase.HoldsRoom() {
			nodes.Insert(shard.Node)
		}
	}
	return len(nodes)
}
