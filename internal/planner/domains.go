package planner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner/nodefilter"
	"splittable.dev/splittable/internal/planner/nodeindex"
	"splittable.dev/splittable/internal/planner/topology"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// domainRules is what a request has if its task has a topology.
type domainRules struct {
	tree *topology.Tree
	// required is a level, or [topology.NotRequired].
	required int
	// peers has the node of each shard that the request leaves where it is.
	peers []int
	// key is part of the request's shape.
	key string
}

// maxTreesPerNamespace bounds the memory that one namespace's lists of levels take in a pass.
const maxTreesPerNamespace = 16

// domainRulesFor returns false if the task's namespace has used up its trees.
func (c *cluster) domainRulesFor(task *v1alpha1.SplittableTask) (*domainRules, bool) {
	spec := task.Spec.Topology
	if spec == nil || len(spec.Levels) == 0 {
		return nil, true
	}
	levels := strings.Join(spec.Levels, ",")
	if c.trees[levels] == nil {
		if c.treesBuilt[task.Namespace]++; c.treesBuilt[task.Namespace] > maxTreesPerNamespace {
			return nil, false
		}
		c.trees[levels] = topology.NewTree(c.nodes, spec.Levels)
	}
	d := &domainRules{tree: c.trees[levels], required: slices.Index(spec.Levels, spec.Required)}
	// Finished shards count only if no shard is left on a node.
	for _, counts := range []func(v1alpha1.ShardPhase) bool{
		v1alpha1.ShardPhase.HoldsRoom, func(phase v1alpha1.ShardPhase) bool { return phase == v1alpha1.ShardSucceeded },
	} {
		if d.peers = c.peersOf(task, d, counts); len(d.peers) > 0 {
			break
		}
	}
	d.key = fmt.Sprint(levels, " ", d.required, d.peers)
	return d, true
}

// peersOf returns the nodes of the task's shards that count. If those nodes have all been deleted,
// another node of their required domain stands for them.
func (c *cluster) peersOf(task *v1alpha1.SplittableTask, d *domainRules, counts func(v1alpha1.ShardPhase) bool) []int {
	ties := func(shard *v1alpha1.Shard, node int) bool {
		return d.admits(node) && (shard.Phase.HoldsRoom() || inFlavor(task, c.nodes[node].Node))
	}
	var peers []int
	var onDeletedNode *v1alpha1.Shard
	for i := range task.Status.Shards {
		shard := &task.Status.Shards[i]
		switch node, exists := c.position(shard.Node); {
		case !counts(shard.Phase):
		case !exists:
			onDeletedNode = shard
		case ties(shard, node):
			peers = append(peers, node)
		}
	}
	if len(peers) > 0 || onDeletedNode == nil || d.required == topology.NotRequired {
		return peers
	}
	for node := range c.nodes {
		if ties(onDeletedNode, node) && strings.HasPrefix(onDeletedNode.Topology+"/", d.tree.Path(d.required, node)+"/") {
			return []int{node}
		}
	}
	return nil
}

// inFlavor is false for a node outside the flavor to which Kueue has now admitted the task.
// A shard that finished there must not tie the task to a domain that it cannot use.
func inFlavor(task *v1alpha1.SplittableTask, node *corev1.Node) bool {
	admission := task.Status.Kueue
	return admission == nil || labels.SelectorFromValidatedSet(admission.NodeSelector).Matches(labels.Set(node.Labels))
}

// admits reports whether the node has the labels that a required level needs.
func (d *domainRules) admits(node int) bool {
	return d.required == topology.NotRequired || d.tree.Labelled(d.required, node)
}

// narrow leaves out the nodes that a required level rules out from the start.
func (d *domainRules) narrow(filter *nodefilter.Filter, eligible *nodefilter.Eligible) *nodefilter.Eligible {
	if d == nil || d.required == topology.NotRequired {
		return eligible
	}
	names := strings.Join(d.tree.Labels[:d.required+1], " or ")
	eligible = filter.Only(eligible, capacity.Exclusion("without the label "+names), "", d.admits)
	if len(d.peers) == 0 {
		return eligible
	}
	ofPeers := map[int]bool{}
	for _, node := range d.peers {
		ofPeers[d.tree.Domain(d.required, node)] = true
	}
	cause := "outside " + d.tree.Path(d.required, d.peers[0]) + ", the required domain of its other shards"
	return filter.Only(eligible, capacity.Exclusion(cause), d.key, func(node int) bool {
		return ofPeers[d.tree.Domain(d.required, node)]
	})
}

// spanOf returns the domains and shards of the request's task under this cut.
func (r *request) spanOf(pieces cut) topology.Span {
	if r.domains == nil {
		return topology.Span{}.WithShards(r.placedShards() + pieces.count())
	}
	return r.domains.tree.SpanOf(r.nodesWith(pieces)).WithShards(r.placedShards() + pieces.count())
}

// nodesWith lists the node of each peer and of each piece.
func (r *request) nodesWith(pieces cut) []int {
	nodes := slices.Clone(r.domains.peers)
	for _, ofItem := range pieces {
		for _, piece := range ofItem {
			nodes = append(nodes, piece.Bin)
		}
	}
	return nodes
}

// better returns the cut with the better span, or the first of two equal ones. Either may be nil.
func (r *request) better(first, second cut) cut {
	if first == nil || second != nil && r.spanOf(second).Compare(r.spanOf(first)) < 0 {
		return second
	}
	return first
}

// inRequiredDomain reports whether a cut on the request's eligible nodes meets its required level.
func (r *request) inRequiredDomain(pieces cut) bool {
	d := r.domains
	return d == nil || d.required == topology.NotRequired || len(d.peers) > 0 || r.spanOf(pieces)[d.required] == 1
}

// shareDomainSearch sets the effort of each search for domains, for when so many tasks
// compete. Among many, the placement of the batch counts for more than each one's best.
func (f *fitter) shareDomainSearch(tasks int) {
	const alone, least = 400_000, 500
	f.domainSearchSteps = max(least, alone/max(1, tasks*tasks))
}

// searchDomains starts a search. The caller must charge its steps to the budget.
func (f *fitter) searchDomains(r *request, free *nodeindex.Index) *topology.Search {
	search := topology.NewSearch(r.domains.tree, free.Bins(), topology.Demand{
		Item: r.whole, OnePerNode: r.constrained != nil && len(r.constrained.locks) > 0,
		Eligible: r.eligible.Set, Required: r.domains.required, Peers: r.domains.peers, Free: r.amountIn,
	})
	search.StepLimit = min(f.domainSearchSteps, int(f.budget)/stepsPerVisit)
	return search
}

func (f *fitter) chargeFor(search *topology.Search) {
	f.spend(min(int(f.budget), stepsPerVisit*search.Steps))
}

// idealSpan is the fewest domains that the request's task could span, whatever its shards' sizes.
func (r *request) idealSpan(f *fitter, free *nodeindex.Index) topology.Span {
	if r.domains == nil {
		return topology.Span{}
	}
	search := f.searchDomains(r, free)
	defer f.chargeFor(search)
	best, _ := search.Best()
	return best.Span.Plus(r.spanOf(nil)).Domains()
}

// fitInDomains cuts the request over the domains that give it the best span.
func (f *fitter) fitInDomains(r *request, free *nodeindex.Index, cutOver cutter) cut {
	if r.domains == nil {
		return cutOver(r)
	}
	search := f.searchDomains(r, free)
	defer f.chargeFor(search)
	if !search.MayFit() {
		return nil
	}
	cutIn := func(choice topology.Choice) cut { return cutOver(r.on(&nodefilter.Eligible{Set: choice.Nodes})) }
	var pieces cut
	if best, found := search.Best(); found {
		if pieces = cutIn(best); pieces != nil && pieces.count() <= best.Span.Shards() && !search.HitMaxCount {
			return pieces
		}
	}
	anywhere := cutOver(r)
	if anywhere == nil {
		return pieces
	}
	if mayTry := func() bool { return f.spendOnTry(r, len(free.Bins())) }; mayTry() {
		pieces = r.tryOtherDomains(search, pieces, cutIn, mayTry)
	}
	if r.inRequiredDomain(anywhere) {
		pieces = r.better(pieces, anywhere)
	}
	return pieces
}

// tryOtherDomains looks for a cut where the search's best choice gave none, or a poor one.
func (r *request) tryOtherDomains(
	search *topology.Search, pieces cut, cutIn func(topology.Choice) cut, mayTry func() bool,
) cut {
	choices, listed := search.AllChoices()
	for _, choice := range choices {
		if pieces != nil && choice.Span.Compare(search.Added(r.nodesWith(pieces))) >= 0 || !mayTry() {
			break
		}
		pieces = r.better(pieces, cutIn(choice))
	}
	if listed || pieces != nil {
		return pieces
	}
	for choice := range search.WiderChoices() {
		if !mayTry() {
			break
		}
		if pieces = cutIn(choice); pieces != nil {
			break
		}
	}
	return pieces
}

// alongTopology returns the cut with its pieces in the order of their domains,
// so that shards with neighbouring indexes are near each other.
func (r *request) alongTopology(pieces cut) cut {
	if r.domains == nil {
		return pieces
	}
	tree, sorted := r.domains.tree, make(cut, len(pieces))
	leafOf := func(piece placement.Piece) int { return tree.Domain(len(tree.Labels)-1, piece.Bin) }
	for i := range pieces {
		sorted[i] = slices.SortedFunc(slices.Values(pieces[i]), func(a, b placement.Piece) int {
			return cmp.Or(cmp.Compare(leafOf(a), leafOf(b)), cmp.Compare(a.Bin, b.Bin), cmp.Compare(b.Size, a.Size))
		})
	}
	return sorted
}
