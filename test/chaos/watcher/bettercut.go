package watcher

import "splittable.dev/splittable/api/v1alpha1"

// checkWait checks what bounds the wait for a better cut: its start never moves,
// and it is only for a task's first plan.
func (t *taskRecord) checkWait(before *v1alpha1.SplittableTask) *Violation {
	was, is := before.Status.BetterCutWait, t.Status.BetterCutWait
	waits := t.Status.Reason == v1alpha1.ReasonWaitingForBetterCut
	switch maxWait := t.Spec.Shards.MaxWait; {
	case was != nil && (is == nil || !is.Since.Equal(&was.Since)):
		return violated(WaitsAgain, "task %s began to wait at %s, but now says %v", t.Name, was.Since, is)
	case waits && is == nil:
		return violated(WaitsAgain, "task %s waits, but does not say since when", t.Name)
	case waits && t.hadPlan:
		return violated(WaitsAgain, "task %s waits, but has had a plan", t.Name)
	case waits && maxWait != nil && maxWait.String() == "0":
		return violated(WaitsAgain, "task %s waits, but its maxWait is 0", t.Name)
	}
	return nil
}
