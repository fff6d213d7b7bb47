package kueue

import (
	"encoding/json"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

// Write is one request about a task's Workload. Those that change one are JSON merge
// patches with its resource version. So they lose no field, and overwrite no newer decision.
type Write interface{ isWrite() }

// Create makes the Workload.
type Create struct{ Workload *Workload }

// Delete deletes the Workload.
type Delete struct{ Workload *Workload }

// Update is a patch that replaces what the Workload asks for.
type Update struct {
	Metadata PatchMeta    `json:"metadata"`
	Spec     WorkloadSpec `json:"spec"`
}

// Deactivate is a patch that makes Kueue evict the Workload, and not admit it again.
type Deactivate struct {
	Metadata PatchMeta `json:"metadata"`
	Spec     struct {
		Active bool `json:"active"`
	} `json:"spec"`
}

// UpdateStatus is a patch for the status subresource.
type UpdateStatus struct {
	Metadata PatchMeta   `json:"metadata"`
	Status   StatusPatch `json:"status"`
}

// PatchMeta is the metadata of a patch. A nil annotation is removed.
type PatchMeta struct {
	ResourceVersion string             `json:"resourceVersion"`
	Annotations     map[string]*string `json:"annotations,omitempty"`
}

// StatusPatch has the fields of status that a job's controller writes.
type StatusPatch struct {
	Conditions      []metav1.Condition `json:"conditions"`
	ReclaimablePods []ReclaimablePods  `json:"reclaimablePods"`
	// Admission is either left out or null.
	Admission                           json.RawMessage `json:"admission,omitempty"`
	AccumulatedPastExecutionTimeSeconds int32           `json:"accumulatedPastExecutionTimeSeconds,omitempty"`
}

func (Create) isWrite()       {}
func (Delete) isWrite()       {}
func (Update) isWrite()       {}
func (Deactivate) isWrite()   {}
func (UpdateStatus) isWrite() {}

func patchMeta(w *Workload, annotations map[string]*string) PatchMeta {
	return PatchMeta{ResourceVersion: w.ResourceVersion, Annotations: annotations}
}

func remove(w *Workload) Write {
	if w == nil || w.DeletionTimestamp != nil {
		return nil
	}
	return Delete{w}
}

// deactivate gives up quota that the task cannot use. If it were only given back,
// Kueue would make the same assignment again at once.
func deactivate(w *Workload, why string) Write {
	return Deactivate{Metadata: patchMeta(w, map[string]*string{refusalAnnotation: &why})}
}

// statusEdit builds an UpdateStatus.
type statusEdit struct {
	StatusPatch
	workload *Workload
	now      time.Time
	changed  bool
}

func editStatus(o Observed) *statusEdit {
	status := &o.Workload.Status
	return &statusEdit{workload: o.Workload, now: o.Now, StatusPatch: StatusPatch{
		Conditions: slices.Clone(status.Conditions), ReclaimablePods: status.ReclaimablePods,
	}}
}

func (e *statusEdit) set(kind string, isTrue bool, reason, message string) {
	condition := metav1.Condition{
		Type: kind, Status: metav1.ConditionFalse, Reason: reason, Message: message,
		ObservedGeneration: e.workload.Generation, LastTransitionTime: *taskstatus.Time(e.now),
	}
	if isTrue {
		condition.Status = metav1.ConditionTrue
	}
	if stored := e.workload.condition(kind); stored.Status != condition.Status || stored.Reason != reason {
		meta.SetStatusCondition(&e.Conditions, condition)
		e.changed = true
	}
}

func (e *statusEdit) write() Write {
	if !e.changed {
		return nil
	}
	return UpdateStatus{Metadata: patchMeta(e.workload, nil), Status: e.StatusPatch}
}

// The reasons of the PodsReady condition. Kueue has one timeout for a start and another for a recovery.
const (
	waitForStart    = "WaitForStart"
	started         = "Started"
	waitForRecovery = "WaitForRecovery"
	recovered       = "Recovered"
)

// report tells Kueue whether an admitted task's shards all run, and what quota it no longer needs.
func report(task *v1alpha1.SplittableTask, o Observed) Write {
	w, edit, tally := o.Workload, editStatus(o), taskstatus.Count(task)
	running := tally[v1alpha1.ShardRunning]
	ready := running > 0 && running+tally[v1alpha1.ShardSucceeded] == len(task.Status.Shards)
	switch last := w.condition(conditionPodsReady).Reason; {
	case ready && (last == waitForRecovery || last == recovered):
		edit.set(conditionPodsReady, true, recovered, "All shards run again, or have succeeded")
	case ready:
		edit.set(conditionPodsReady, true, started, "All shards run, or have succeeded")
	case last == "" || last == waitForStart:
		edit.set(conditionPodsReady, false, waitForStart, "Not all shards have started")
	default:
		edit.set(conditionPodsReady, false, waitForRecovery, "A shard waits to run again")
	}
	if needed := task.Status.Kueue.Pods; needed < w.chargedPods() {
		edit.ReclaimablePods = []ReclaimablePods{{Name: w.podSet().Name, Count: w.podSet().Count - needed}}
		edit.changed = true
	}
	return edit.write()
}

// release gives back the quota of an evicted task whose pods have all stopped.
// Kueue leaves this step to the job's controller, and the preemptor waits for it.
func release(task *v1alpha1.SplittableTask, o Observed) Write {
	w, edit := o.Workload, editStatus(o)
	eviction := w.condition(conditionEvicted)
	edit.Admission = json.RawMessage("null")
	edit.set(conditionQuotaReserved, false, "Pending", eviction.Message)
	edit.set(conditionAdmitted, false, "NoReservation", "The workload has no reservation")
	edit.set(conditionPodsReady, false, waitForStart, "Not all shards have started")
	// A task with finished ranges can no longer shrink, so its minCount must go first.
	requeued := isOursToRequeue(eviction.Reason) && (len(task.Status.Shards) == 0 || w.podSet().MinCount == 0)
	edit.set(conditionRequeued, requeued, eviction.Reason, eviction.Message)
	if w.is(conditionAdmitted) {
		ran := o.Now.Sub(w.condition(conditionAdmitted).LastTransitionTime.Time)
		edit.AccumulatedPastExecutionTimeSeconds = w.Status.AccumulatedPastExecutionTimeSeconds + int32(max(0, ran.Seconds()))
	}
	if len(task.Status.Shards) == 0 {
		// With no finished range to keep, the task asks for its full size again.
		edit.ReclaimablePods = nil
	}
	return edit.write()
}

// isOursToRequeue is false for the evictions after which Kueue itself says when the Workload is queued again.
func isOursToRequeue(evictionReason string) bool {
	return evictionReason == "Preempted" || evictionReason == "NodeFailures"
}

// requeue queues a Workload again that release left out of the queue.
func requeue(o Observed) Write {
	edit := editStatus(o)
	if last := o.Workload.condition(conditionRequeued); isOursToRequeue(last.Reason) {
		edit.set(conditionRequeued, true, last.Reason, last.Message)
	}
	return edit.write()
}

// finish frees all of a task's quota, once its last pod has stopped.
func finish(task *v1alpha1.SplittableTask, o Observed) Write {
	if o.Workload == nil || o.Workload.is(conditionFinished) || !task.Finished() {
		return nil
	}
	edit := editStatus(o)
	if task.Status.Phase == v1alpha1.PhaseSucceeded {
		edit.set(conditionFinished, true, "Succeeded", "All shards succeeded")
	} else {
		edit.set(conditionFinished, true, "Failed", "The task failed: "+task.Status.Reason)
	}
	return edit.write()
}
