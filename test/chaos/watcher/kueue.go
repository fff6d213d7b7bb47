package watcher

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// WorkloadKind is the kind of Kueue's Workloads.
var WorkloadKind = schema.GroupVersionKind{Group: "kueue.x-k8s.io", Version: "v1beta2", Kind: "Workload"}

// workload has the fields of a Workload that say how much quota Kueue counts for it.
type workload struct {
	metav1.ObjectMeta `json:"metadata"`
	Spec              struct {
		PodSets []podCount `json:"podSets"`
	} `json:"spec"`
	Status struct {
		Conditions      []metav1.Condition `json:"conditions"`
		ReclaimablePods []podCount         `json:"reclaimablePods"`
		Admission       struct {
			PodSetAssignments []assignment `json:"podSetAssignments"`
		} `json:"admission"`
	} `json:"status"`
}

type podCount struct {
	Count int64 `json:"count"`
}

type assignment struct {
	Count         int64               `json:"count"`
	ResourceUsage corev1.ResourceList `json:"resourceUsage"`
}

func newWorkload(object *unstructured.Unstructured) *workload {
	w := &workload{}
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object.Object, w); err != nil {
		panic(fmt.Sprintf("%s is no Workload: %v", object.GetName(), err))
	}
	return w
}

func (w *workload) task() types.UID { return types.UID(w.Labels[v1alpha1.TaskUIDLabel]) }

func (w *workload) is(condition string) bool {
	return meta.IsStatusConditionTrue(w.Status.Conditions, condition)
}

// quota is what Kueue counts for the Workload, plus the millicore and the byte for each pod that rounding may lose.
func (w *workload) quota() resources {
	assignments := w.Status.Admission.PodSetAssignments
	if !w.is("QuotaReserved") || w.is("Finished") || len(assignments) == 0 {
		return resources{}
	}
	admitted, pods := assignments[0].Count, w.Spec.PodSets[0].Count
	for _, reclaimable := range w.Status.ReclaimablePods {
		pods -= reclaimable.Count
	}
	pods = min(pods, admitted)
	usage := resourcesOf(assignments[0].ResourceUsage)
	return resources{
		(usage.milliCPU/admitted + 1) * pods, (usage.memory/admitted + 1) * pods, usage.devices / admitted * pods,
	}
}

func (t *taskRecord) queued() bool { return t.Labels[v1alpha1.KueueQueueLabel] != "" }

func (j *judge) applyWorkload(w *workload, deleted bool) *Violation {
	before := j.workloads[w.task()]
	if before != nil && before.UID != w.UID {
		return violated(NotAdmitted, "Workloads %s and %s are for the same task", before.Name, w.Name)
	}
	if w.is("Evicted") && before != nil && !before.is("Evicted") {
		j.tally.Evictions++
	}
	j.workloads[w.task()] = w
	if deleted {
		delete(j.workloads, w.task())
		_, j.takenAway[w.UID] = w.Labels[DoomedLabel]
	}
	return j.checkAdmitted(j.tasks[w.task()])
}

// checkAdmitted checks that Kueue counts quota for all of a task's live pods. If a
// user deleted the Workload, nothing can keep its quota until they have stopped.
func (j *judge) checkAdmitted(task *taskRecord) *Violation {
	if task == nil || !task.queued() || j.takenAway[task.lastWorkload] {
		return nil
	}
	var used, quota resources
	for _, pod := range j.pods {
		if pod.task == task.UID && pod.live() {
			used = used.plus(requestsOf(&pod.Spec))
		}
	}
	if w := j.workloads[task.UID]; w != nil {
		quota = w.quota()
	}
	if used.exceeds(quota) {
		return violated(NotAdmitted, "the pods of task %s have %s, but Kueue counts %s", task.Name, used, quota)
	}
	return nil
}
