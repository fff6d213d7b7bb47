package watcher

import "k8s.io/utils/ptr"

// checkRequest checks that a task asks for nodes only if it may, and for no more than its unfinished shares.
// It remembers the placeholders, whose pods may come after the request has moved on.
func (t *taskRecord) checkRequest() *Violation {
	if t.Status.ScaleUp == nil || len(t.Status.ScaleUp.Placeholders) == 0 {
		return nil
	}
	if !ptr.Deref(t.Spec.ScaleUp, false) {
		return violated(OverAsked, "task %s has placeholders, but no scaleUp", t.Name)
	}
	var asked int64
	for _, placeholder := range t.Status.ScaleUp.Placeholders {
		size := sizeOf(placeholder.Size)
		t.placeholders[placeholder.Pod], asked = size.plus(requestsOf(&t.Spec.Template.Spec)), asked+size.milliCPU
	}
	needed := t.fullSize().milliCPU
	for _, shard := range t.Status.Shards {
		if shard.Node != "" {
			needed -= shard.CPU.MilliValue()
		}
	}
	if asked > needed {
		return violated(OverAsked, "task %s lacks %dm, but asks for %dm", t.Name, needed, asked)
	}
	return nil
}

// checkPlaceholder checks that status named a placeholder, with its size, before its pod existed.
func (t *taskRecord) checkPlaceholder(pod *podRecord) *Violation {
	if requests := requestsOf(&pod.Spec); t.placeholders[pod.Name] != requests {
		return violated(OverAsked, "pod %s has %s, which is no placeholder of task %s", pod.Name, requests, t.Name)
	}
	return nil
}
