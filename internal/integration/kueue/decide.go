// Package kueue decides, for one task, what its status says about Kueue and what is
// written to its Workload. It does no I/O; package kueueclient does.
//
// Kueue decides when a task may run, and the planner how it is cut. The task's status
// is written before its Workload, so the task never counts on quota that was given back.
package kueue

import (
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/taskstatus"
)

// Cluster is what is known of Kueue, apart from Workloads. The zero value means
// that Kueue is not installed, or that the integration is off.
type Cluster struct {
	Installed bool
	// Unreadable says why Kueue's objects cannot be read, or is empty.
	Unreadable string
	// HasDefaultQueue is about the task's namespace.
	HasDefaultQueue bool
	// Flavor and PriorityClass look objects up by name, and return nil for unknown ones.
	Flavor        func(name string) *ResourceFlavor
	PriorityClass func(name string) *WorkloadPriorityClass
}

// Observed is all that a decision depends on, besides the task.
type Observed struct {
	Cluster
	Now time.Time
	// Workload is the task's, or nil.
	Workload *Workload
	// Profile or Refusal is the answer to the task's dry run. Both are nil until there is one.
	Profile *podcost.Profile
	Refusal *taskstatus.Wait
	// WriteError says why the last write to the Workload failed, or is empty.
	WriteError string
}

// Decision is the next step for one task. If neither Admission nor Wait is set, the task is not under Kueue.
type Decision struct {
	// Admission is the quota that the task has.
	Admission *v1alpha1.KueueAdmission
	// Wait says why it has none. Any pods that it has must be stopped.
	Wait *taskstatus.Wait
	// Write is due to the Workload, or nil. It relies only on what is stored in the task already.
	Write Write
}

// queueOf is the LocalQueue that the task belongs in, or empty.
func (c Cluster) queueOf(task *v1alpha1.SplittableTask) string {
	switch queue := task.Labels[v1alpha1.KueueQueueLabel]; {
	case !c.Installed:
		return ""
	case queue == "" && c.HasDefaultQueue:
		return DefaultQueue
	default:
		return queue
	}
}

// NeedsLabel reports whether the task must be labelled for the default queue. Kueue
// would otherwise queue each of its pods by itself.
func (c Cluster) NeedsLabel(task *v1alpha1.SplittableTask) bool {
	return c.HasDefaultQueue && task.Labels[v1alpha1.KueueQueueLabel] == "" && !task.Finished()
}

// Enters reports whether the task must wait for Kueue, although its status does not say so yet.
// A task that runs already carries on outside Kueue, until it has no shard on a node.
func (c Cluster) Enters(task *v1alpha1.SplittableTask) bool {
	return c.queueOf(task) != "" && !task.UnderKueue() && !onNodes(task)
}

func onNodes(task *v1alpha1.SplittableTask) bool { return taskstatus.Count(task).OnNodes() > 0 }

// decided reports whether the task has finished, or will once its pods have stopped.
func decided(task *v1alpha1.SplittableTask) bool {
	return task.Finished() || meta.IsStatusConditionTrue(task.Status.Conditions, v1alpha1.ConditionFailureTarget)
}

// Decide returns the next step for the task as it is stored.
func Decide(task *v1alpha1.SplittableTask, o Observed) Decision {
	switch {
	case decided(task):
		return asItIs(task, finish(task, o))
	case !o.Installed:
		return Decision{}
	case o.Unreadable != "":
		return decideUnread(task, o)
	case onNodes(task):
		return decideOnNodes(task, o)
	case o.queueOf(task) == "" || task.Spec.Suspend:
		return leave(task, o)
	case task.Status.Kueue != nil:
		return decideAdmitted(task, o)
	default:
		return decideWaiting(task, o)
	}
}

// asItIs leaves the task's status unchanged.
func asItIs(task *v1alpha1.SplittableTask, write Write) Decision {
	decision := Decision{Admission: task.Status.Kueue, Write: write}
	if taskstatus.AwaitsKueue(task) {
		shown := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionAdmitted)
		decision.Wait = &taskstatus.Wait{Reason: shown.Reason, Message: shown.Message}
	}
	return decision
}

func decideUnread(task *v1alpha1.SplittableTask, o Observed) Decision {
	if onNodes(task) || task.Status.Kueue != nil {
		return asItIs(task, nil)
	}
	if o.queueOf(task) == "" {
		return Decision{}
	}
	return Decision{Wait: taskstatus.Waitf(v1alpha1.ReasonWaitingForKueue,
		"the controller cannot read Kueue's objects: %s", o.Unreadable)}
}

// leave takes a task out of Kueue, and then deletes its Workload.
func leave(task *v1alpha1.SplittableTask, o Observed) Decision {
	if task.UnderKueue() {
		return Decision{}
	}
	return Decision{Write: remove(o.Workload)}
}

// decideOnNodes ignores the task's labels. Like its size, its queue and its priority are fixed while it runs.
func decideOnNodes(task *v1alpha1.SplittableTask, o Observed) Decision {
	switch {
	case !task.UnderKueue():
		return leave(task, o)
	case task.Status.Kueue == nil:
		return asItIs(task, nil)
	default:
		return keepAdmission(task, o)
	}
}

// decideAdmitted is for a task that has quota, and waits for room. After an edit it
// waits for a new dry run, which shows whether the quota still fits.
func decideAdmitted(task *v1alpha1.SplittableTask, o Observed) Decision {
	edited := task.Status.Kueue.ObservedGeneration != task.Generation
	if edited || (o.Workload != nil && o.Workload.Spec.QueueName != o.queueOf(task)) {
		return Decision{Wait: waitf(o.queueOf(task), "")}
	}
	return keepAdmission(task, o)
}

func keepAdmission(task *v1alpha1.SplittableTask, o Observed) Decision {
	if why := whyLost(task.Status.Kueue, o.Workload); why != "" {
		return Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonEvictedByKueue, Message: why}}
	}
	admission := stillNeeded(task)
	if !equality.Semantic.DeepEqual(admission, task.Status.Kueue) {
		return Decision{Admission: admission}
	}
	return Decision{Admission: admission, Write: report(task, o)}
}

// whyLost says why the task no longer has this quota, or is empty.
func whyLost(admission *v1alpha1.KueueAdmission, w *Workload) string {
	switch {
	case w == nil || w.UID != admission.WorkloadUID || w.DeletionTimestamp != nil:
		return "the task's Workload was deleted"
	case w.is(conditionEvicted):
		return "Kueue evicted the task: " + w.condition(conditionEvicted).Message
	case w.is(conditionFinished):
		return "the task's Workload was marked as finished: " + w.condition(conditionFinished).Message
	case !w.Spec.Active:
		return "the task's Workload was deactivated"
	case !w.is(conditionAdmitted):
		return "the task's Workload is no longer admitted"
	}
	return ""
}

// decideWaiting is for a task that has neither quota nor pods.
func decideWaiting(task *v1alpha1.SplittableTask, o Observed) Decision {
	w, waiting := o.Workload, explain(task, o)
	switch {
	case w != nil && (w.DeletionTimestamp != nil || w.is(conditionFinished)):
		return Decision{Wait: waitf(o.queueOf(task), "its last Workload is being deleted"), Write: remove(w)}
	case w != nil && w.is(conditionEvicted) && w.is(conditionQuotaReserved):
		return Decision{Wait: waiting, Write: release(task, o)}
	case o.Refusal != nil:
		return decideRefused(w, o.Refusal)
	case o.Profile == nil && taskstatus.AwaitsKueue(task):
		return asItIs(task, nil)
	case o.Profile == nil:
		return Decision{Wait: waiting}
	}
	wanted, refusal := newRequest(task, o)
	switch {
	case refusal != nil:
		return decideRefused(w, refusal)
	case w == nil:
		return Decision{Wait: waiting, Write: Create{wanted.Workload}}
	case !w.is(conditionQuotaReserved):
		return Decision{Wait: waiting, Write: updateThenRequeue(wanted, o)}
	case !w.Spec.Active:
		return Decision{Wait: waiting}
	case !wanted.metBy(w):
		// Kueue lets no one change what has quota.
		return Decision{Wait: waitf(o.queueOf(task), ""), Write: remove(w)}
	default:
		return decideReserved(task, o, wanted)
	}
}

func updateThenRequeue(wanted request, o Observed) Write {
	if update := wanted.update(o.Workload); update != nil {
		return update
	}
	return requeue(o)
}

// decideRefused is for a task that cannot run, and so must not take quota. But a
// webhook's outage or a full ResourceQuota must not cost it its place in the queue either.
func decideRefused(w *Workload, refusal *taskstatus.Wait) Decision {
	mayPass := refusal.Reason == v1alpha1.ReasonAdmissionRefused || refusal.Reason == v1alpha1.ReasonQuotaExceeded
	if w != nil && !w.is(conditionQuotaReserved) && mayPass {
		return Decision{Wait: refusal}
	}
	return Decision{Wait: refusal, Write: remove(w)}
}

// decideReserved is for a task whose Workload has the quota that the task needs.
func decideReserved(task *v1alpha1.SplittableTask, o Observed, wanted request) Decision {
	w := o.Workload
	refuse := func(why string) Decision { return Decision{Wait: unsupported(why), Write: deactivate(w, why)} }
	if why := usesTopology(w); why != "" {
		return refuse(why)
	}
	if !w.is(conditionAdmitted) {
		return Decision{Wait: explain(task, o)}
	}
	updates, missing := podUpdates(w, o.Cluster)
	if missing != "" {
		return Decision{Wait: waitf(o.queueOf(task), "its ResourceFlavor %s does not exist", missing)}
	}
	admission := newAdmission(task, w, wanted)
	if conflict := merge(admission, &task.Spec.Template, updates); conflict != "" {
		return refuse(conflict)
	}
	return Decision{Admission: admission}
}

// Apply writes the decision into the task's status. If the task has pods and
// Wait is set, the caller must evict it in the same write.
func (d Decision) Apply(task *v1alpha1.SplittableTask, now time.Time) {
	if decided(task) {
		return
	}
	status, awaited := &task.Status, taskstatus.AwaitsKueue(task)
	status.Kueue = d.Admission.DeepCopy()
	switch {
	case d.Admission != nil:
		message := "Kueue admitted the task to " + Describe(d.Admission)
		taskstatus.SetCondition(task, v1alpha1.ConditionAdmitted, true, v1alpha1.ReasonAdmittedByKueue, message, now)
		if awaited {
			taskstatus.SetCondition(task, v1alpha1.ConditionPlanned, false, v1alpha1.ReasonAdmittedByKueue,
				message+", and it waits for a plan", now)
		}
	case d.Wait != nil:
		taskstatus.SetCondition(task, v1alpha1.ConditionAdmitted, false, d.Wait.Reason, d.Wait.Message, now)
		taskstatus.SetCondition(task, v1alpha1.ConditionPlanned, false, d.Wait.Reason, d.Wait.Message, now)
	default:
		meta.RemoveStatusCondition(&status.Conditions, v1alpha1.ConditionAdmitted)
	}
}

// Risky reports whether the decision gives the task quota, takes it away or creates a
// Workload. Such a step must not rest on a cached Workload.
func (d Decision) Risky(task *v1alpha1.SplittableTask) bool {
	_, creates := d.Write.(Create)
	hasQuota := task.Status.Kueue != nil
	return creates || (d.Admission != nil && !hasQuota) || (d.Wait != nil && hasQuota)
}
