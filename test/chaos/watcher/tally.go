package watcher

import (
	"maps"
	"slices"

	"splittable.dev/splittable/api/v1alpha1"
)

// Tally counts what a run has checked.
type Tally struct {
	Revisions, Tasks, Succeeded, ShardPods, OrdinaryPods, Placeholders int
	// These count the times that a task began to wait, or was stopped.
	QuotaWaits, BetterCutWaits, Preemptions, Evictions int
	// These count the plans of a kind, replacements included.
	WithHostPort, WithinDomain, WithDevices, Shrunk, UnderKueue int
}

// Unused names the kinds of event that a run did not have.
func (t Tally) Unused(withKueue bool) (kinds []string) {
	counts := map[string]int{
		"placeholder": t.Placeholders, "wait for a quota": t.QuotaWaits, "wait for a better cut": t.BetterCutWaits,
		"preemption": t.Preemptions, "plan with a host port": t.WithHostPort, "plan within a domain": t.WithinDomain,
		"plan with devices": t.WithDevices, "plan below the full size": t.Shrunk,
	}
	if withKueue {
		counts["eviction by Kueue"], counts["plan under Kueue"] = t.Evictions, t.UnderKueue
	}
	maps.DeleteFunc(counts, func(_ string, count int) bool { return count > 0 })
	return slices.Sorted(maps.Keys(counts))
}

func (t *Tally) countPod(pod *podRecord) {
	switch {
	case pod.task != "":
		t.ShardPods++
	case pod.standsFor != "":
		t.Placeholders++
	default:
		t.OrdinaryPods++
	}
}

func (t *Tally) countTask(before *v1alpha1.SplittableTask, task *taskRecord) {
	was, is := &before.Status, &task.Status
	count := func(counter *int, happened bool) {
		if happened {
			*counter++
		}
	}
	count(&t.Tasks, before.UID == "")
	count(&t.Succeeded, is.Phase == v1alpha1.PhaseSucceeded && was.Phase != is.Phase)
	count(&t.QuotaWaits, is.Reason == v1alpha1.ReasonQuotaExceeded && was.Reason != is.Reason)
	count(&t.BetterCutWaits, is.BetterCutWait != nil && was.BetterCutWait == nil)
	count(&t.Preemptions, is.Preemptions > was.Preemptions)
	if is.Attempts > was.Attempts {
		count(&t.WithHostPort, len(hostPortsOf(&task.Spec.Template.Spec)) > 0)
		count(&t.WithinDomain, task.Spec.Topology != nil && task.Spec.Topology.Required != "")
		count(&t.WithDevices, task.Spec.Devices != nil)
		count(&t.Shrunk, is.Granted != nil && sizeOf(*is.Granted) != task.fullSize())
		count(&t.UnderKueue, task.queued())
	}
}
