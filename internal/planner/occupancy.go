package planner

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/check"
)

// occupancy is the pods and planned shards that a pass judges constraints against.
// It is nil in a pass in which no constraint can apply.
type occupancy struct {
	*check.Cluster
	in *Input
	// tracksBatches is false if no waiting task has constraints of its own. The
	// tasks of the pass then cannot get in each other's way.
	tracksBatches bool
	// spent is the steps that each namespace's tasks have used.
	spent         map[string]int
	taskFreeState *check.State
}

// newOccupancy also returns the state from which the pass starts.
func newOccupancy(in *Input) (*occupancy, *check.State) {
	tracksBatches := slices.ContainsFunc(in.Waiting, func(candidate Candidate) bool {
		return candidate.Profile.Invalid == nil && !candidate.Profile.Constraints.Unconstrained()
	})
	if !tracksBatches && !anyPodTerms(in) {
		return nil, nil
	}
	nodes := make([]*corev1.Node, len(in.Nodes))
	for i := range nodes {
		nodes[i] = in.Nodes[i].Node
	}
	o := &occupancy{
		Cluster: check.NewCluster(nodes, &in.Constraints), in: in, tracksBatches: tracksBatches, spent: map[string]int{},
	}
	state := o.NewState(nil)
	o.addReservedShards(state)
	return o, state.Child()
}

// anyPodTerms reports whether a pod or a planned shard may have a term that bears on other pods.
func anyPodTerms(in *Input) bool {
	for _, pod := range in.Constraints.UnboundShards {
		if hasTerms(pod.Demands) {
			return true
		}
	}
	return len(in.Constraints.AntiAffinityPods) > 0 ||
		slices.ContainsFunc(in.Uncharged, func(planned Candidate) bool {
			return planned.Profile.Constraints != nil && hasTerms(planned.Profile.Constraints.Shard(0).Demands)
		}) ||
		slices.ContainsFunc(in.Tasks, func(task *v1alpha1.SplittableTask) bool {
			return len(task.Status.Shards) > 0 && templateHasTerms(task)
		})
}

func hasTerms(demands *constraints.Demands) bool {
	return len(demands.Affinity)+len(demands.AntiAffinity) > 0
}

func templateHasTerms(task *v1alpha1.SplittableTask) bool {
	affinity, antiAffinity := constraints.RequiredTerms(&task.Spec.Template.Spec)
	return len(affinity)+len(antiAffinity) > 0
}

var presenceOfPhase = map[v1alpha1.ShardPhase]constraints.Presence{
	v1alpha1.ShardPending:     constraints.Reserved,
	v1alpha1.ShardRunning:     constraints.Bound,
	v1alpha1.ShardTerminating: constraints.Terminating,
}

// addReservedShards adds the shards whose pods the snapshot does not show on their nodes.
func (o *occupancy) addReservedShards(state *check.State) {
	admitted := map[types.NamespacedName]*constraints.Template{}
	for _, planned := range o.in.Uncharged {
		admitted[nameOf(planned.Task)] = planned.Profile.Constraints
	}
	for _, task := range o.in.Tasks {
		template := admitted[nameOf(task)]
		mayMatter := o.tracksBatches || template != nil || templateHasTerms(task)
		for i := range task.Status.Shards {
			shard := &task.Status.Shards[i]
			if !mayMatter && shard.Phase != v1alpha1.ShardPending || !shard.Phase.HoldsRoom() {
				continue
			}
			pod := o.in.Constraints.UnboundShards[shard.PodUID]
			if pod == nil && (!mayMatter || task.DeletionTimestamp != nil || o.isOnItsNode(shard)) {
				continue
			}
			node, exists := o.Position(shard.Node)
			if exists && pod != nil {
				state.Add(*pod.Traits, node, presenceOfPhase[shard.Phase])
			} else if template = orUnadmitted(template, task); exists && template != nil {
				state.Add(template.Shard(shard.Index).Traits, node, presenceOfPhase[shard.Phase])
			}
		}
	}
}

func nameOf(task *v1alpha1.SplittableTask) types.NamespacedName {
	return types.NamespacedName{Namespace: task.Namespace, Name: task.Name}
}

func (o *occupancy) isOnItsNode(shard *v1alpha1.Shard) bool {
	return shard.PodUID != "" && slices.ContainsFunc(o.in.Constraints.Pods[shard.Node], func(pod *constraints.Pod) bool {
		return pod.UID == shard.PodUID
	})
}

// orUnadmitted falls back on the task's template as it is written. It returns nil if that is invalid.
func orUnadmitted(known *constraints.Template, task *v1alpha1.SplittableTask) *constraints.Template {
	if known != nil {
		return known
	}
	pod := &corev1.Pod{Spec: task.Spec.Template.Spec}
	pod.Labels = task.Spec.Template.Labels
	template, _ := constraints.NewTemplate(task, pod)
	return template
}

// taskFree is the state once all planned tasks have ended.
func (o *occupancy) taskFree() *check.State {
	if o.taskFreeState == nil {
		shards := sets.New[types.UID]()
		for _, task := range o.in.Tasks {
			for i := range task.Status.Shards {
				shards.Insert(task.Status.Shards[i].PodUID)
			}
		}
		o.taskFreeState = o.NewState(shards.Has)
	}
	return o.taskFreeState
}

// The work on constraints has its own budget. A namespace may go on while it has
// used less than what is left, so that its tasks cannot use up those of the others.
const (
	// taskSteps bounds one piece of work for one task.
	taskSteps = 40_000_000
	// searchSteps is the exhaustive search for one task's cut. It covers a handful of nodes and shards.
	searchSteps = 400_000
)

func (o *occupancy) stepsLeftFor(r *request) int {
	return passSteps - o.Steps - o.spent[r.Task.Namespace]
}

// hasSpareSteps reports whether work may be done that is not needed to admit a task that fits.
func (o *occupancy) hasSpareSteps(r *request) bool { return o.stepsLeftFor(r) > passSteps/2 }

// charge starts work for a request, and returns what ends it.
func (o *occupancy) charge(r *request) (end func()) {
	start, limit := o.Steps, o.Limit
	o.Limit = min(limit, start+taskSteps)
	return func() { o.spent[r.Task.Namespace], o.Limit = o.spent[r.Task.Namespace]+o.Steps-start, limit }
}

// batchPods is a batch's part of the occupancy. The zero value is for a pass without constraints.
type batchPods struct {
	*occupancy
	// now has the batch's shards, and before is what it started from.
	now, before *check.State
}

// from returns an empty batch's pods on top of a state.
func (b batchPods) from(state *check.State) batchPods {
	if b.occupancy == nil {
		return b
	}
	return batchPods{b.occupancy, state.Child(), state}
}

func (b batchPods) restarted() batchPods { return b.from(b.before) }
func (b batchPods) closed() batchPods    { return b.from(b.now) }

func (b batchPods) add(r *request, pieces cut) {
	if b.occupancy != nil && b.tracksBatches {
		b.addTo(b.now, r, pieces, constraints.Reserved)
	}
}

func (o *occupancy) addTo(state *check.State, r *request, pieces cut, presence constraints.Presence) {
	indexes, nodes := r.positionsOf(pieces)
	for i, index := range indexes {
		state.Add(r.Profile.Constraints.Shard(index).Traits, nodes[i], presence)
	}
}

// accepts reports whether the cut meets every constraint, beside the batch's shards.
func (b batchPods) accepts(r *request, pieces cut) bool {
	if b.occupancy == nil || b.now.Ignores(r.Profile.Constraints) {
		return true
	}
	defer b.charge(r)()
	checker, err := b.now.Checker(r.Profile.Constraints, r.Profile.Eligibility)
	return err == nil && checker.Accepts(r.positionsOf(pieces))
}

// positionsOf returns the index and the node of each shard of the cut.
func (r *request) positionsOf(pieces cut) (indexes []int32, nodes []int) {
	next := r.firstUnusedIndex()
	for i, ofRange := range pieces {
		for k, piece := range ofRange {
			index := r.ranges[i].Index
			if k > 0 {
				index, next = next, next+1
			}
			indexes, nodes = append(indexes, index), append(nodes, piece.Bin)
		}
	}
	return indexes, nodes
}
