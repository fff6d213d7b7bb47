package kueue

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// The types below have only the fields that we use. Kueue's own would bring the requirements
// of its whole module into ours. No such object is ever written back whole: see [Write].

// GroupVersion is the version of Kueue's API that is used. Kueue serves it from 0.15 on.
var GroupVersion = schema.GroupVersion{Group: "kueue.x-k8s.io", Version: "v1beta2"}

// DefaultQueue is the LocalQueue that takes its namespace's unlabelled jobs.
const DefaultQueue = "default"

// Kueue's labels and annotations.
const (
	priorityClassLabel = "kueue.x-k8s.io/priority-class"
	maxExecutionLabel  = "kueue.x-k8s.io/max-exec-time-seconds"
	// jobUIDLabel lets Kueue finish a Workload whose task was deleted with --cascade=orphan.
	jobUIDLabel = "kueue.x-k8s.io/job-uid"
	// provisioningPrefix starts the annotations that become parameters of a ProvisioningRequest.
	provisioningPrefix = "provreq.kueue.x-k8s.io/"
)

// The types of a Workload's conditions.
const (
	conditionQuotaReserved = "QuotaReserved"
	conditionAdmitted      = "Admitted"
	conditionPodsReady     = "PodsReady"
	conditionEvicted       = "Evicted"
	conditionRequeued      = "Requeued"
	conditionFinished      = "Finished"
)

// Workload is Kueue's record of a job.
type Workload struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata"`
	Spec              WorkloadSpec   `json:"spec"`
	Status            WorkloadStatus `json:"status,omitzero"`
}

// WorkloadSpec is what a job asks for. An empty pointer is written as null, which in a patch clears the field.
type WorkloadSpec struct {
	PodSets                     []PodSet          `json:"podSets"`
	QueueName                   string            `json:"queueName"`
	PriorityClassRef            *PriorityClassRef `json:"priorityClassRef"`
	Priority                    int32             `json:"priority"`
	MaximumExecutionTimeSeconds *int32            `json:"maximumExecutionTimeSeconds"`
	Active                      bool              `json:"active"`
}

// PodSet is a number of equal pods.
type PodSet struct {
	Name     string                 `json:"name"`
	Template corev1.PodTemplateSpec `json:"template"`
	Count    int32                  `json:"count"`
	// MinCount allows partial admission, unless it is zero.
	MinCount int32 `json:"minCount,omitempty"`
}

// PriorityClassRef names a PriorityClass or a WorkloadPriorityClass.
type PriorityClassRef struct {
	Group string `json:"group"`
	Kind  string `json:"kind"`
	Name  string `json:"name"`
}

// WorkloadStatus is written by Kueue, by admission checks and by the job's controller.
type WorkloadStatus struct {
	Conditions      []metav1.Condition `json:"conditions"`
	Admission       *Admission         `json:"admission"`
	AdmissionChecks []AdmissionCheck   `json:"admissionChecks"`
	ReclaimablePods []ReclaimablePods  `json:"reclaimablePods"`
	RequeueState    struct {
		RequeueAt *metav1.Time `json:"requeueAt"`
	} `json:"requeueState"`
	AccumulatedPastExecutionTimeSeconds int32 `json:"accumulatedPastExecutionTimeSeconds"`
}

// Admission is a reservation of quota.
type Admission struct {
	ClusterQueue      string             `json:"clusterQueue"`
	PodSetAssignments []PodSetAssignment `json:"podSetAssignments"`
}

// PodSetAssignment is one pod set's part of an Admission.
type PodSetAssignment struct {
	Flavors map[corev1.ResourceName]string `json:"flavors"`
	Count   *int32                         `json:"count"`
	// Either of these means that Kueue places the pods itself.
	TopologyAssignment     *struct{} `json:"topologyAssignment"`
	DelayedTopologyRequest string    `json:"delayedTopologyRequest"`
}

// AdmissionCheck is the state of a check that comes between reservation and admission.
type AdmissionCheck struct {
	Name          string         `json:"name"`
	State         string         `json:"state"`
	Message       string         `json:"message"`
	PodSetUpdates []PodSetUpdate `json:"podSetUpdates"`
}

// PodSetUpdate is what a check adds to the pods.
type PodSetUpdate struct {
	Labels       map[string]string   `json:"labels"`
	Annotations  map[string]string   `json:"annotations"`
	NodeSelector map[string]string   `json:"nodeSelector"`
	Tolerations  []corev1.Toleration `json:"tolerations"`
}

// ReclaimablePods is how many of a pod set's Count need no quota any more.
type ReclaimablePods struct {
	Name  string `json:"name"`
	Count int32  `json:"count"`
}

// ResourceFlavor is a kind of node that has quota of its own.
type ResourceFlavor struct {
	metav1.ObjectMeta `json:"metadata"`
	Spec              struct {
		NodeLabels  map[string]string   `json:"nodeLabels"`
		Tolerations []corev1.Toleration `json:"tolerations"`
	} `json:"spec"`
}

// WorkloadPriorityClass is a priority that counts only in Kueue.
type WorkloadPriorityClass struct {
	metav1.ObjectMeta `json:"metadata"`
	Value             int32 `json:"value"`
}

func (w *Workload) is(condition string) bool {
	return meta.IsStatusConditionTrue(w.Status.Conditions, condition)
}

// condition returns an empty condition for one that is missing.
func (w *Workload) condition(kind string) metav1.Condition {
	if condition := meta.FindStatusCondition(w.Status.Conditions, kind); condition != nil {
		return *condition
	}
	return metav1.Condition{}
}

// assignment is that of our one pod set. It is empty while no quota is reserved.
func (w *Workload) assignment() PodSetAssignment {
	if w.Status.Admission == nil || len(w.Status.Admission.PodSetAssignments) == 0 {
		return PodSetAssignment{}
	}
	return w.Status.Admission.PodSetAssignments[0]
}

// podSet returns ours. Kueue's CRD requires at least one.
func (w *Workload) podSet() PodSet { return w.Spec.PodSets[0] }

func (w *Workload) reclaimable() int32 {
	if len(w.Status.ReclaimablePods) == 0 {
		return 0
	}
	return w.Status.ReclaimablePods[0].Count
}

// chargedPods is how many pods Kueue counts against the quota. It takes the
// reclaimable ones off the spec's count, even after a partial admission.
func (w *Workload) chargedPods() int32 {
	pods := w.podSet().Count - w.reclaimable()
	if admitted := w.assignment().Count; admitted != nil {
		return min(pods, *admitted)
	}
	return pods
}
