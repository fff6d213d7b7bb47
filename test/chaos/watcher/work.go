package watcher

import (
	"cmp"
	"fmt"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
)

// span is a half-open range of work items.
type span struct{ start, end int64 }

func (s span) String() string { return fmt.Sprintf("[%d,%d)", s.start, s.end) }

func (s span) overlaps(other span) bool { return max(s.start, other.start) < min(s.end, other.end) }

// tile reports whether the spans contain each item of [0, total) once, and no other.
func tile(spans []span, total int64) bool {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.end, b.end)) })
	var next int64
	for _, s := range spans {
		if s.start == s.end {
			continue
		}
		if s.start != next || s.end < s.start {
			return false
		}
		next = s.end
	}
	return next == total
}

// checkCover checks that the ranges cover the task's work once. A task
// that has not succeeded may also have no shards at all.
func (t *taskRecord) checkCover() *Violation {
	if len(t.Status.Shards) == 0 && t.Status.Phase != v1alpha1.PhaseSucceeded {
		return nil
	}
	var spans []span
	for _, shard := range t.Status.Shards {
		spans = append(spans, span{shard.Start, shard.End})
	}
	total := t.Spec.CPU.MilliValue()
	if t.Spec.WorkItems != nil {
		total = *t.Spec.WorkItems
	}
	if !tile(spans, total) {
		return violated(BadCover, "task %s has %d items, but the ranges %v", t.Name, total, spans)
	}
	return nil
}

// checkResults checks that, for each range that status counts as done, a pod did succeed on it.
func (t *taskRecord) checkResults() *Violation {
	for _, shard := range t.Status.Shards {
		claimed := shard.Phase == v1alpha1.ShardSucceeded || t.Status.Phase == v1alpha1.PhaseSucceeded
		work := span{shard.Start, shard.End}
		if done, succeeded := t.done[shard.PodUID]; claimed && (!succeeded || done != work) {
			return violated(BadCover, "task %s counts %s as done, but no pod of shard %d has done it", t.Name, work, shard.Index)
		}
	}
	return nil
}

func (j *judge) checkAlone(pod *podRecord) *Violation {
	for _, other := range j.pods {
		if other != pod && other.task == pod.task && other.live() && other.work.overlaps(pod.work) {
			return violated(TwoLivePods, "pod %s has %s while pod %s has %s", pod.Name, pod.work, other.Name, other.work)
		}
	}
	return nil
}

func (t *taskRecord) checkNotDone(pod *podRecord) *Violation {
	if t.Spec.Recovery == v1alpha1.RecoveryTask {
		return nil
	}
	for _, done := range t.done {
		if done.overlaps(pod.work) {
			return violated(RanAgain, "pod %s has %s, but %s is done", pod.Name, pod.work, done)
		}
	}
	return nil
}

// checkOnPlan checks that a live pod matches a shard in status, so that the checks of status
// also apply to what really runs.
func (t *taskRecord) checkOnPlan(pod *podRecord) *Violation {
	requests := requestsOf(&pod.Spec)
	for _, shard := range t.Status.Shards {
		if shard.PodUID == pod.UID && shard.Node == pod.node && (span{shard.Start, shard.End}) == pod.work &&
			t.shardRequests(shard) == requests {
			return nil
		}
	}
	return violated(OffPlan, "pod %s has %s and %s on node %s, which is no shard of task %s",
		pod.Name, pod.work, requests, pod.node, t.Name)
}
