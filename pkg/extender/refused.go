package extender

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unique"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/pkg/capacity"
)

// A refusedPod is one that filter refused on every node that was offered, or
// that preempt left with no candidate.
type refusedPod struct {
	*capacity.Pod
	// nodes and spared are empty if another process refused the pod.
	// The names are interned because many pods may wait for the same hundreds of nodes.
	nodes []unique.Handle[string]
	// spared has the victims of each candidate that preempt dropped.
	spared map[string][]types.UID
	// preemptor says that preempt held the pod back, in this process or another.
	preemptor bool
	// sample is nil unless the scheduler may have offered only some of the nodes that fit.
	sample *sample
	since  time.Time
	// woken marks a pod that is kept only for its sample's count of tries. Only the waking loop uses it.
	woken bool
	// retryAt follows a failure to wake the pod. Only the waking loop uses it.
	retryAt time.Time
}

func (p *refusedPod) refusedNodes(yield func(string) bool) {
	for _, node := range p.nodes {
		if !yield(node.Value()) {
			return
		}
	}
}

// refusedPods are the pods that this replica has refused.
type refusedPods struct {
	mu   sync.Mutex
	pods map[types.UID]*refusedPod
}

// remember replaces what is known of the pod.
func (r *refusedPods) remember(pod *capacity.Pod, nodes []string, s *sample) {
	refused := &refusedPod{Pod: pod, nodes: make([]unique.Handle[string], len(nodes)), sample: s, since: time.Now()}
	for i, node := range nodes {
		refused.nodes[i] = unique.Make(node)
	}
	r.put(pod.UID, func(*refusedPod) *refusedPod { return refused })
}

// tries returns the count of the pod's last sample, or a new one.
func (r *refusedPods) tries(uid types.UID) *atomic.Int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if earlier := r.pods[uid]; earlier != nil && earlier.sample != nil {
		return earlier.sample.tries
	}
	return new(atomic.Int64)
}

// adopt adds a pod that another process refused, unless this one has done so too.
func (r *refusedPods) adopt(pod *capacity.Pod, preemptor bool) {
	r.put(pod.UID, func(earlier *refusedPod) *refusedPod {
		return cmp.Or(earlier, &refusedPod{Pod: pod, preemptor: preemptor, since: time.Now()})
	})
}

// rememberPreemptor keeps the nodes on which filter refused the pod in the same cycle.
func (r *refusedPods) rememberPreemptor(pod *capacity.Pod, spared map[string][]types.UID) {
	r.put(pod.UID, func(earlier *refusedPod) *refusedPod {
		refused := &refusedPod{Pod: pod, spared: spared, preemptor: true, since: time.Now()}
		if earlier != nil {
			refused.nodes, refused.sample = earlier.nodes, earlier.sample
		}
		return refused
	})
}

func (r *refusedPods) put(uid types.UID, replace func(earlier *refusedPod) *refusedPod) {
	if uid == "" {
		return // No such pod is in a cluster, so there is nobody to wake.
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pods == nil {
		r.pods = map[types.UID]*refusedPod{}
	}
	r.pods[uid] = replace(r.pods[uid])
}

func (r *refusedPods) forget(uid types.UID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.pods, uid)
}

// done forgets the pod, unless it has been refused again since.
func (r *refusedPods) done(pod *refusedPod) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.pods[pod.UID] == pod {
		delete(r.pods, pod.UID)
	}
}

func (r *refusedPods) list() []*refusedPod {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.pods))
}
