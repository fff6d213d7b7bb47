package watcher

import (
	"cmp"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// DoomedLabel marks a task that may be deleted before it has succeeded.
const DoomedLabel = "chaos.splittable.dev/doomed"

// Rule identifies a guarantee. Its text says what has happened when the guarantee is broken.
type Rule string

// The rules.
const (
	PlannedTwice Rule = "capacity was planned twice"
	TwoLivePods  Rule = "a range has two live pods"
	RanAgain     Rule = "a finished range runs again"
	BadCover     Rule = "the ranges do not cover the work exactly once"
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

// Tally counts the revisions and objects that a run has checked.
type Tally struct {
	Revisions, Tasks, Succeeded, ShardPods, OrdinaryPods int
}

// judge replays the changes to a cluster and checks the guarantees after each one.
type judge struct {
	// sizes is each node's allocatable. Deleted nodes stay, since a plan may name one that has just gone.
	sizes map[string]resources
	tasks map[types.UID]*taskRecord
	pods  map[types.UID]*podRecord
	tally Tally
}

type taskRecord struct {
	*v1alpha1.SplittableTask
	// done has the range of every pod that succeeded without first being told to stop.
	done    map[types.UID]span
	crashes int32
}

func newJudge() *judge {
	return &judge{sizes: map[string]resources{}, tasks: map[types.UID]*taskRecord{}, pods: map[types.UID]*podRecord{}}
}

// apply moves on by one revision, and checks the state that results.
func (j *judge) apply(e event) *Violation {
	j.tally.Revisions++
	var violation *Violation
	switch object := e.object.(type) {
	case *corev1.Node:
		j.sizes[object.Name] = resourcesOf(object.Status.Allocatable)
	case *corev1.Pod:
		violation = j.applyPod(object, e.deleted)
	case *v1alpha1.SplittableTask:
		violation = j.applyTask(object, e.deleted)
	}
	if violation = cmp.Or(violation, j.checkCapacity()); violation != nil {
		violation.Detail += fmt.Sprintf(" (at revision %d)", e.revision)
	}
	return violation
}

func (j *judge) applyTask(object *v1alpha1.SplittableTask, deleted bool) *Violation {
	task := j.tasks[object.UID]
	if task == nil {
		task = &taskRecord{SplittableTask: &v1alpha1.SplittableTask{}, done: map[types.UID]span{}}
		j.tasks[object.UID] = task
		j.tally.Tasks++
	}
	succeeded := object.Status.Phase == v1alpha1.PhaseSucceeded
	if succeeded && task.Status.Phase != v1alpha1.PhaseSucceeded {
		j.tally.Succeeded++
	}
	task.SplittableTask = object
	if deleted {
		delete(j.tasks, object.UID)
	}
	_, doomed := object.Labels[DoomedLabel]
	switch {
	case object.Status.Failures > task.crashes:
		return violated(RetryCharged, "task %s counts %d failures, but %d of its pods crashed",
			task.Name, object.Status.Failures, task.crashes)
	case object.Status.Phase == v1alpha1.PhaseFailed:
		return violated(Unfinished, "task %s failed: %s", task.Name, object.Status.Reason)
	case deleted && !succeeded && !doomed:
		return violated(Unfinished, "task %s was deleted while %s", task.Name, object.Status.Phase)
	}
	return cmp.Or(task.checkCover(), task.checkResults())
}

func (j *judge) applyPod(object *corev1.Pod, deleted bool) *Violation {
	before, pod := j.pods[object.UID], newPodRecord(object)
	if before == nil {
		before = &podRecord{Pod: &corev1.Pod{}, gated: true}
		j.count(pod)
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
	if deleted || pod.task == "" || !pod.live() {
		return nil
	}
	if violation := j.checkAlone(pod); violation != nil || task == nil {
		return violation
	}
	return cmp.Or(task.checkNotDone(pod), task.checkOnPlan(pod))
}

func (j *judge) count(pod *podRecord) {
	if pod.task == "" {
		j.tally.OrdinaryPods++
	} else {
		j.tally.ShardPods++
	}
}
