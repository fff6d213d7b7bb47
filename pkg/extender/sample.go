package extender

import (
	"encoding/json"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

const (
	// leastSample is the fewest nodes at which kube-scheduler stops looking. A smaller offer has all that fit the pod.
	leastSample = 100
	// quickRounds is how often the quick tries would go round the cluster. Other pods
	// move the start of the next sample too, so one round can miss a node.
	quickRounds  = 2
	longestPause = 30 * time.Second
)

// reasons are for the nodes outside a sample. Like refusals, they never vary.
var reasons = [...]string{
	capacity.Open:   "node(s) had room but weren't offered to the Splittable extender",
	capacity.Held:   refusals[capacity.Reserved],
	capacity.Full:   "node(s) had too little free capacity",
	capacity.Closed: "node(s) didn't match the pod's node selector, affinity, tolerations or resources",
}

// A sample is an offer that was refused whole, and that may have left out nodes that fit the pod.
// The scheduler starts each sample where the last one ended, so another try shows other nodes.
type sample struct {
	eligibility capacity.Eligibility
	// tries counts the pod's wakes since the ledger last had no room for it. Its samples share the count.
	tries      *atomic.Int64
	quickTries int64
	// putOffPreemption means that the pod must be woken, even if the room elsewhere has gone.
	putOffPreemption bool
}

// refuseSample remembers the pod, and answers filter.
func (e *Extender) refuseSample(o offer, verdicts []capacity.Verdict, body []byte) ([]byte, error) {
	eligibility, err := decodeEligibility(body)
	if err != nil {
		return nil, err
	}
	others := maps.Collect(e.config.Ledger.Prospects(o.pod, eligibility))
	for _, node := range o.names {
		delete(others, node)
	}
	prospects := sets.New(slices.Collect(maps.Values(others))...)
	samplesInARound := 1 + (len(others)+len(o.names)-1)/len(o.names)
	s := &sample{eligibility: eligibility, quickTries: int64(quickRounds * samplesInARound)}
	s.tries = e.refused.tries(o.pod.UID)
	s.putOffPreemption = prospects.Has(capacity.Open) && s.pause() == 0
	e.refused.remember(o.pod, o.names, s)
	if !prospects.HasAny(capacity.Open, capacity.Held) {
		return filterResult(o, verdicts), nil // The scheduler has looked at every node, and its reasons are better.
	}
	return json.Marshal(s.result(o, verdicts, others))
}

// result answers for every node of the cluster. Left to itself, the scheduler would count its reasons
// over this sample alone. Its message on the pod would then change with each try, and each change
// causes another try. It would also evict pods from the sample while other nodes are free.
func (s *sample) result(
	o offer, verdicts []capacity.Verdict, others map[string]capacity.Prospect,
) extenderv1.ExtenderFilterResult {
	resolvable, unresolvable := extenderv1.FailedNodesMap{}, extenderv1.FailedNodesMap{}
	for i, verdict := range verdicts {
		unresolvable[o.names[i]] = refusals[verdict]
	}
	for node, prospect := range others {
		// A node that stays open may lack only a host port, say, which preemption can free.
		if !s.putOffPreemption && (prospect == capacity.Full || prospect == capacity.Open) {
			resolvable[node] = reasons[prospect]
		} else {
			unresolvable[node] = reasons[prospect]
		}
	}
	result := extenderv1.ExtenderFilterResult{FailedNodes: resolvable, FailedAndUnresolvableNodes: unresolvable}
	if o.objects == nil {
		result.NodeNames = &[]string{}
	} else {
		result.Nodes = &corev1.NodeList{}
	}
	return result
}

// decodeEligibility reads the fields that podView leaves out, since few calls need them.
func decodeEligibility(body []byte) (capacity.Eligibility, error) {
	var args struct {
		Pod struct {
			Spec struct {
				NodeSelector map[string]string
				Affinity     *corev1.Affinity
				Tolerations  []corev1.Toleration
			}
		}
	}
	err := json.Unmarshal(body, &args)
	spec := args.Pod.Spec
	return capacity.NewEligibility(&corev1.Pod{Spec: corev1.PodSpec{
		NodeSelector: spec.NodeSelector, Affinity: spec.Affinity, Tolerations: spec.Tolerations,
	}}), err
}

// pause is how long the pod waits for its next try. It grows after the quick tries, because a rule
// that the ledger does not know, such as a volume's zone, may keep the pod off the nodes with room.
func (s *sample) pause() time.Duration {
	const mostDoublings = 10
	slowTries := s.tries.Load() - s.quickTries
	if slowTries < 0 {
		return 0
	}
	return min(time.Second<<min(slowTries, mostDoublings), longestPause)
}

// worthAnotherSample reports whether it is time to look for room that the pod was not offered.
func (e *Extender) worthAnotherSample(pod *refusedPod) bool {
	s := pod.sample
	if s == nil {
		return false
	}
	if s.putOffPreemption {
		return true
	}
	for _, prospect := range e.config.Ledger.Prospects(pod.Pod, s.eligibility) {
		if prospect == capacity.Open {
			return time.Since(pod.since) >= s.pause()
		}
	}
	s.tries.Store(0) // Room that appears later gets quick tries of its own.
	return false
}
