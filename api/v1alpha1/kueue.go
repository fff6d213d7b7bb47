package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

// KueueQueueLabel is the label of a task that names the LocalQueue from which Kueue admits it.
const KueueQueueLabel = "kueue.x-k8s.io/queue-name"

// KueueFramework is the entry for tasks in Kueue's integrations.externalFrameworks.
const KueueFramework = "SplittableTask.v1alpha1.splittable.dev"

// The reasons of a false Admitted condition. The Planned condition repeats them.
const (
	// ReasonWaitingForKueue means that Kueue has not admitted the task. The message says why.
	ReasonWaitingForKueue = "WaitingForKueue"
	// ReasonEvictedByKueue means that the task lost its quota, and its pods are being stopped.
	ReasonEvictedByKueue = "EvictedByKueue"
	// ReasonKueueUnsupported means that the task or its flavor needs a feature of Kueue
	// that tasks cannot use.
	ReasonKueueUnsupported = "KueueUnsupported"
)

// ReasonAdmittedByKueue is the reason of a true Admitted condition, and of the false
// Planned condition of a task that has just been admitted.
const ReasonAdmittedByKueue = "AdmittedByKueue"

// KueueAdmission is the quota that Kueue has given to a task, and what comes with it.
type KueueAdmission struct {
	// workload is the name of the task's Workload.
	// +required
	Workload string `json:"workload"`

	// workloadUID is that Workload's UID.
	// +required
	WorkloadUID types.UID `json:"workloadUID"`

	// observedGeneration is the generation of the spec that the quota is for.
	// +required
	ObservedGeneration int64 `json:"observedGeneration"`

	// clusterQueue is the ClusterQueue that admitted the task.
	// +required
	ClusterQueue string `json:"clusterQueue"`

	// flavors are the ResourceFlavors that Kueue chose.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	Flavors []string `json:"flavors,omitempty"`

	// podsAtFullSize is the number of equal pods as which Kueue counts the whole task.
	// +required
	PodsAtFullSize int32 `json:"podsAtFullSize"`

	// pods is how many of those the task has quota for. It is lower after a
	// partial admission, and falls as shards finish.
	// +required
	Pods int32 `json:"pods"`

	// maxShards is the most shards that the quota covers, finished ones included.
	// +required
	MaxShards int32 `json:"maxShards"`

	// nodeSelector is what the flavors and admission checks add to the template's.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// tolerations are what they add to the template's.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	Tolerations []corev1.Toleration `json:"tolerations,omitempty"`

	// labels are what admission checks add to the pods.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// annotations are what admission checks add to the pods.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}
