package watcher

import (
	"cmp"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// DoomedLabel marks a task that may be deleted before it has succeeded, or a Workload that a user deletes.
const DoomedLabel = "chaos.splittable.dev/doomed"

// Rule identifies a guarantee. Its text says what has happened when the guarantee is broken.
type Rule string

// The rules.
const (
	PlannedTwice Rule = "capacity was planned twice"
	PortTwice    Rule = "a host port was planned twice"
	OverQuota    Rule = "plans exceed a quota"
	TwoLivePods  Rule = "a range has two live pods"
	RanAgain     Rule = "a finished range runs again"
	BadCover     Rule = "the ranges do not cover the work exactly once"
	BadSize      Rule = "the shares depart from the spec"
	OutOfDomain  Rule = "a task left its required domain"
	WrongVictim  Rule = "a task was preempted against the rules"
	WaitsAgain   Rule = "a wait for a better cut has no bound"
	NotAdmitted  Rule = "pods run without quota from Kueue"
	OverAsked    Rule = "placeholders ask for what the task does not lack"
	OffPlan      Rule = "a pod departs from the plan"
	RetryCharged Rule = "a lost shard used a retry"
	Unfinished   Rule = "a feasible task did not finish"
	Leak         Rule = "something leaked"
)

// Violation is a broken guarantee.
type Violation struct {
	Rule   Rule
	Detail string
}

func (v *Violation) Error() string { return fmt.Sprintf("%s: %s", v.Rule, v.Detail) }

func violated(rule Rule, format string, args ...any) *Violation {
	return &Violation{Rule: rule, Detail: fmt.Sprintf(format, args...)}
}

// judge replays the changes to a cluster and checks the guarantees after each one.
type judge struct {
	policy
	// nodes keeps deleted nodes too, since a plan may name one that has just gone.
	nodes map[string]nodeRecord
	tasks map[types.UID]*taskRecord
	pods  map[types.UID]*podRecord
	// workloads are by their task's UID.
	workloads map[types.UID]*workload
	// takenAway has the UIDs of the Workloads that a user deleted.
	takenAway map[types.UID]bool
	tally     Tally
}

type nodeRecord struct {
	size   resources
	labels map[string]string
}

type taskRecord struct {
	*v1alpha1.SplittableTask
	// done has the range of every pod that succeeded without first being told to stop.
	done    map[types.UID]span
	crashes int32
	hadPlan bool
	// stopsAsked is the highest count of preemptions that a plan has named the task with.
	stopsAsked int32
	// placeholders has the requests of every placeholder that status has named.
	placeholders map[string]resources
	// lastWorkload is the one by which the task was last admitted.
	lastWorkload types.UID
}

func newJudge(p policy) *judge {
	return &judge{
		policy: p, nodes: map[string]nodeRecord{}, tasks: map[types.UID]*taskRecord{}, pods: map[types.UID]*podRecord{},
		workloads: map[types.UID]*workload{}, takenAway: map[types.UID]bool{},
	}
}

// apply moves on by one revision, and checks the state that results.
func (j *judge) apply(e event) *Violation {
	j.tally.Revisions++
	var violation *Violation
	switch object := e.object.(type) {
	case *corev1.Node:
		j.nodes[object.Name] = nodeRecord{resourcesOf(object.Status.Allocatable), object.Labels}
	case *corev1.Pod:
		violation = j.applyPod(object, e.deleted)
	case *v1alpha1.SplittableTask:
		violation = j.applyTask(object, e.deleted)
	case *unstructured.Unstructured:
		violation = j.applyWorkload(newWorkload(object), e.deleted)
	}
	if violation = cmp.Or(violation, j.checkCapacity()); violation != nil {
		violation.Detail += fmt.Sprintf(" (at revision %d)", e.revision)
	}
	return violation
}

func (j *judge) applyTask(object *v1alpha1.SplittableTask, deleted bool) *Violation {
	task := j.tasks[object.UID]
	if task == nil {
		task = &taskRecord{
			SplittableTask: &v1alpha1.SplittableTask{}, done: map[types.UID]span{}, placeholders: map[string]resources{},
		}
		j.tasks[object.UID] = task
	}
	before := task.SplittableTask
	task.SplittableTask, task.hadPlan = object, task.hadPlan || len(object.Status.Shards) > 0
	if admission := object.Status.Kueue; admission != nil {
		task.lastWorkload = admission.WorkloadUID
	}
	j.tally.countTask(before, task)
	if deleted {
		delete(j.tasks, object.UID)
	}
	return cmp.Or(
		task.checkOutcome(deleted), task.checkCover(), task.checkResults(), task.checkSize(before), task.checkWait(before),
		task.checkRequest(), j.checkTopology(task), j.checkPreemption(task), j.checkQuota(task.Namespace))
}

func (t *taskRecord) checkOutcome(deleted bool) *Violation {
	_, doomed := t.Labels[DoomedLabel]
	switch status := &t.Status; {
	case status.Failures > t.crashes:
		return violated(RetryCharged, "task %s counts %d failures, but %d of its pods crashed",
			t.Name, status.Failures, t.crashes)
	case status.Phase == v1alpha1.PhaseFailed:
		return violated(Unfinished, "task %s failed: %s", t.Name, status.Reason)
	case deleted && status.Phase != v1alpha1.PhaseSucceeded && !doomed:
		return violated(Unfinished, "task %s was deleted while %s", t.Name, status.Phase)
	}
	return nil
}

func (j *judge) applyPod(object *corev1.Pod, deleted bool) *Violation {
	before, pod := j.pods[object.UID], newPodRecord(object)
	if before == nil {
		before = &podRecord{Pod: &corev1.Pod{}, gated: true}
		j.tally.countPod(pod)
	}
	pod.resident = before.resident || (pod.task == "" && object.Spec.NodeName != "" && j.tally.Tasks == 0)
	j.pods[object.UID] = pod
	if deleted {
		delete(j.pods, object.UID)
	}
	task := j.tasks[pod.task]
	if task != nil && object.Status.Phase == corev1.PodSucceeded && before.DeletionTimestamp == nil {
		task.done[object.UID] = pod.work
	}
	if task != nil && pod.crashed() && !before.crashed() {
		task.crashes++
	}
	if asker := j.tasks[pod.standsFor]; asker != nil {
		return asker.checkPlaceholder(pod)
	}
	if deleted || pod.task == "" || !pod.live() {
		return nil
	}
	if violation := j.checkAlone(pod); violation != nil || task == nil {
		return violation
	}
	return cmp.Or(task.checkNotDone(pod), task.checkOnPlan(pod), j.checkAdmitted(task))
}
