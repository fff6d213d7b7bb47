package extender

import (
	"maps"
	"slices"
	"sync"
	"time"
	"unique"

	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/pkg/capacity"
)

// A heldPod is one that filter refused on every node that was offered, or
// that preempt left with no candidate.
type heldPod struct {
	*capacity.Pod
	// refused and spared are empty if another process refused the pod.
	// The names are interned because many pods may wait for the same hundreds of nodes.
	refused []unique.Handle[string]
	// spared holds the victims of each candidate that preempt dropped.
	spared map[string][]types.UID
	since  time.Time
	// retryAt follows a failure to wake the pod. Only the waking loop uses it.
	retryAt time.Time
}

func (p *heldPod) refusedNodes(yield func(string) bool) {
	for _, node := range p.refused {
		if !yield(node.Value()) {
			return
		}
	}
}

// heldPods are the pods that this replica has held back.
type heldPods struct {
	mu   sync.Mutex
	pods map[types.UID]*heldPod
}

// hold replaces what is known of the pod. With no nodes, it only fills a gap.
func (h *heldPods) hold(pod *capacity.Pod, nodes []string) {
	held := &heldPod{Pod: pod, refused: make([]unique.Handle[string], len(nodes)), since: time.Now()}
	for i, node := range nodes {
		held.refused[i] = unique.Make(node)
	}
	h.put(pod.UID, func(earlier *heldPod) *heldPod {
		if len(nodes) == 0 && earlier != nil {
			return earlier
		}
		return held
	})
}

// holdPreemptor adds to what filter refused the pod in the same cycle.
func (h *heldPods) holdPreemptor(pod *capacity.Pod, spared map[string][]types.UID) {
	h.put(pod.UID, func(earlier *heldPod) *heldPod {
		held := &heldPod{Pod: pod, spared: spared, since: time.Now()}
		if earlier != nil {
			held.refused = earlier.refused
		}
		return held
	})
}

func (h *heldPods) put(uid types.UID, replace func(earlier *heldPod) *heldPod) {
	if uid == "" {
		return // No such pod is in a cluster, so there is nobody to wake.
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.pods == nil {
		h.pods = map[types.UID]*heldPod{}
	}
	h.pods[uid] = replace(h.pods[uid])
}

func (h *heldPods) release(uid types.UID) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.pods, uid)
}

// done releases the pod unless it has been held again since.
func (h *heldPods) done(pod *heldPod) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.pods[pod.UID] == pod {
		delete(h.pods, pod.UID)
	}
}

func (h *heldPods) list() []*heldPod {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Values(h.pods))
}
