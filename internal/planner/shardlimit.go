package planner

import (
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/placement"
)

// acceptableShards is the most shards that a task takes without waiting, given
// a lower bound on what the cluster could give it. The 30% allow for a cluster
// that is never empty. The 2 keep tasks that are smaller than nodes from waiting.
func acceptableShards(bound int) int { return bound*13/10 + 2 }

// acceptableDomains is the same for the domains of a level, given what the task would
// span if no other task ran. A task that asks for a topology minds even a second domain.
func acceptableDomains(best int) int { return best * 13 / 10 }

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
	nodes, split := r.eligible.Set, r.Profile.Rules.Resource
	key := resourceOnNodes{split.Name, nodes}
	if cached, known := p.loads[key]; known {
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
		size, running := p.cluster.allocatedTo(task, nodes, split)
		if result.running = result.running || running; size == 0 {
			continue
		}
		if sizes = append(sizes, size); len(task.Status.Shards) > result.widest && isCutByNodesAlone(task, split) {
			result.widest = max(result.widest, countNodes(task))
		}
	}
	for _, other := range p.in.Waiting {
		sameNodes := other.Profile.Eligibility.Key() == r.Profile.Eligibility.Key()
		if sameNodes && other.Profile.Rules.Resource == split &&
			len(other.Task.Status.Shards) == 0 && waitsOnlyForNodes(other.Task) {
			sizes = append(sizes, other.Profile.Rules.Total)
		}
	}
	taskFree := p.cluster.taskFree()
	if split.IsDevice() {
		taskFree = nodeindex.New(swapSizeAndDevices(placement.Problem{Bins: taskFree.Bins()}, r.whole.Needs[0].Resource).Bins)
	}
	result.tau = taskFree.Tau(sizes, nodes)
	p.loads[key] = result
	return result
}

// isCutByNodesAlone reports whether the task is split by this resource, and only
// a lack of larger nodes can have spread it.
func isCutByNodesAlone(task *v1alpha1.SplittableTask, split sizing.SplitResource) bool {
	spec := &task.Spec
	return sizing.SplitResourceOf(spec) == split && spec.Shards.MaxCPU == nil && !spec.Shards.Equal &&
		spec.Topology == nil && (spec.Devices == nil || spec.Devices.Max == nil)
}

// waitsOnlyForNodes leaves out the tasks that may never start, so that one of
// them cannot raise the limit for good.
func waitsOnlyForNodes(task *v1alpha1.SplittableTask) bool {
	return !slices.Contains([]string{
		v1alpha1.ReasonQuotaExceeded, v1alpha1.ReasonShardLimits, v1alpha1.ReasonUnmetConstraints,
		v1alpha1.ReasonNoDomainFits,
	}, task.Status.Reason)
}

// allocatedTo returns how much of a split resource the task's shards have on these nodes, and whether any is there.
func (c *cluster) allocatedTo(
	task *v1alpha1.SplittableTask, nodes *nodeindex.Set, split sizing.SplitResource,
) (total int64, running bool) {
	hasResource := !split.IsDevice() || sizing.SplitResourceOf(&task.Spec) == split
	for _, shard := range task.Status.Shards {
		if shard.Phase.HoldsRoom() && c.contains(nodes, shard.Node) {
			if running = true; hasResource {
				total += split.ShareOf(shard)
			}
		}
	}
	return total, running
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
