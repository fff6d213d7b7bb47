package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

// SplittableTaskStatus is all that is stored about a task's plan and progress.
type SplittableTaskStatus struct {
	// phase is Pending (waits for room), Starting (has a plan), Running,
	// Suspended, Succeeded or Failed.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// reason says in one word why the task waits, cannot start or has failed.
	// +optional
	Reason string `json:"reason,omitempty"`

	// message explains reason. If there is no reason, it sums up the plan.
	// +optional
	Message string `json:"message,omitempty"`

	// observedGeneration is the generation of the spec that this status is for.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// conditions are Planned, StartBlocked (present while a pod cannot start),
	// Running, Suspended, Complete, FailureTarget (the task will fail once its pods
	// have stopped) and Failed.
	// +optional
	// +listType=map
	// +listMapKey=type
	// +kubebuilder:validation:MaxItems=16
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// shardCount is the length of shards.
	// +optional
	ShardCount int32 `json:"shardCount,omitempty"`

	// shards are the shard-to-node bindings, by index. Their ranges cover the
	// work exactly once. A shard with a node and no bound pod is a reservation.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	Shards []Shard `json:"shards,omitempty"`

	// granted is what the shards' shares add up to. It is set only for a task
	// with minTotalCPU or devices.minTotal, while it has shards.
	// +optional
	Granted *Size `json:"granted,omitempty"`

	// plan describes the latest plan.
	// +optional
	Plan *Plan `json:"plan,omitempty"`

	// sizeLocked is true while the size and template cannot be edited: the task
	// holds room, has pods that have not stopped, or has finished.
	// +optional
	SizeLocked bool `json:"sizeLocked,omitempty"`

	// restarting is true while all shards are being stopped. None is planned
	// again until they all have.
	// +optional
	Restarting bool `json:"restarting,omitempty"`

	// attempts counts the times that pods were given new names. It makes the
	// last part of each name.
	// +optional
	Attempts int32 `json:"attempts,omitempty"`

	// failures counts the shard failures that were charged to backoffLimit.
	// +optional
	Failures int32 `json:"failures,omitempty"`

	// unchargedFailures counts the times that podFailurePolicy ignored a failure or
	// node pressure evicted a shard. It lengthens the delay after the next one. With
	// recovery Shard, a shard's success resets it.
	// +optional
	UnchargedFailures int32 `json:"unchargedFailures,omitempty"`

	// requeues counts the plans given up since the task last started whole. It
	// lengthens the delay before the next one.
	// +optional
	Requeues int32 `json:"requeues,omitempty"`

	// preemptions counts the times that the task was stopped to make room for
	// one of higher priority.
	// +optional
	Preemptions int32 `json:"preemptions,omitempty"`

	// victims are the tasks whose room the plan uses, and that have not stopped
	// yet. The plan's pods are created once none is left.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	Victims []Victim `json:"victims,omitempty"`

	// handovers counts the new leaders that found the task waiting. Raising it
	// voids any plan that the leader before them still had on its way.
	// +optional
	Handovers int32 `json:"handovers,omitempty"`

	// retryAfter is when the task may next be planned, after a failure or a
	// plan that was given up.
	// +optional
	RetryAfter *metav1.Time `json:"retryAfter,omitempty"`

	// avoidedNodes recently refused or lost a shard, and are left out of plans
	// for a while.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	AvoidedNodes []AvoidedNode `json:"avoidedNodes,omitempty"`

	// kueue is set while Kueue has admitted the task.
	// +optional
	Kueue *KueueAdmission `json:"kueue,omitempty"`

	// betterCutWait is set once the task has waited for a better cut.
	// +optional
	BetterCutWait *BetterCutWait `json:"betterCutWait,omitempty"`

	// scaleUp is set while the task asks the autoscaler for nodes, and after a
	// request that failed.
	// +optional
	ScaleUp *ScaleUpStatus `json:"scaleUp,omitempty"`

	// startTime is when the controller first saw the task, or saw it resumed. Under
	// Kueue, it is when the task was last admitted.
	// +optional
	StartTime *metav1.Time `json:"startTime,omitempty"`

	// startingSince is when the task got room, until all its shards have started.
	// If a shard is lost meanwhile, it moves past the time that init containers ran.
	// +optional
	StartingSince *metav1.Time `json:"startingSince,omitempty"`

	// completionTime is when the task succeeded.
	// +optional
	CompletionTime *metav1.Time `json:"completionTime,omitempty"`
}

// Shard is one part of a task.
type Shard struct {
	// index is the shard's place in the list, and its SHARD_INDEX.
	// +required
	Index int32 `json:"index"`

	// node is where the shard is planned. It is empty while the shard is Waiting.
	// +optional
	Node string `json:"node,omitempty"`

	// cpu is the shard's share of spec.cpu.
	// +required
	CPU resource.Quantity `json:"cpu"`

	// memory is the shard's share of spec.memory.
	// +optional
	Memory *resource.Quantity `json:"memory,omitempty"`

	// devices is the shard's share of spec.devices.count.
	// +optional
	Devices int32 `json:"devices,omitempty"`

	// topology is the node's value for each label in spec.topology.levels, joined
	// by slashes. The value of a missing label is empty.
	// +optional
	Topology string `json:"topology,omitempty"`

	// start is the first work item of the shard.
	// +required
	Start int64 `json:"start"`

	// end is one past its last work item. It equals start when there are too
	// few items to go round.
	// +required
	End int64 `json:"end"`

	// pod is the name of the shard's pod.
	// +optional
	Pod string `json:"pod,omitempty"`

	// podUID is set once the pod exists. Only that pod may use the shard's room.
	// +optional
	PodUID types.UID `json:"podUID,omitempty"`

	// phase is Waiting (needs a node), Pending (has one), Running, Terminating
	// (its pod is being stopped), Succeeded, Failed, or Stopped (the task failed
	// first).
	// +required
	Phase ShardPhase `json:"phase"`
}

// Size is the sum of some shards' shares.
type Size struct {
	// cpu is their CPU.
	// +required
	CPU resource.Quantity `json:"cpu"`

	// memory is their part of spec.memory.
	// +optional
	Memory *resource.Quantity `json:"memory,omitempty"`

	// devices is their number of devices.
	// +optional
	Devices int32 `json:"devices,omitempty"`
}

// Plan says how good a plan is, and what its shards cost beyond their shares.
type Plan struct {
	// time is when the plan was made.
	// +optional
	Time metav1.Time `json:"time,omitzero"`

	// strategy is the algorithm that made it.
	// +required
	Strategy string `json:"strategy"`

	// batchSize is the number of tasks that were placed together.
	// +required
	BatchSize int32 `json:"batchSize"`

	// maxShards is the shard count of the batch's most fragmented task.
	// +required
	MaxShards int32 `json:"maxShards"`

	// lowerBound is proven: no plan for the batch has a smaller maxShards.
	// +required
	LowerBound int32 `json:"lowerBound"`

	// optimal is true when maxShards is proven to be the smallest possible.
	// +required
	Optimal bool `json:"optimal"`

	// topology has an entry for each of spec.topology.levels.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=8
	Topology []LevelPlan `json:"topology,omitempty"`

	// deviceResource is the resource that the shards' devices are of.
	// +optional
	DeviceResource corev1.ResourceName `json:"deviceResource,omitempty"`

	// priority is that of the shards' pods. A reservation holds back only pods
	// of this priority or lower.
	// +optional
	Priority int32 `json:"priority,omitempty"`

	// perShard is what each pod requests on top of its share, after admission.
	// +optional
	PerShard corev1.ResourceList `json:"perShard,omitempty"`

	// floor is the least that each pod requests, where an init container needs
	// more than perShard.
	// +optional
	Floor corev1.ResourceList `json:"floor,omitempty"`
}

// BetterCutWait records a task's wait for a cut with fewer shards.
type BetterCutWait struct {
	// since is when the task first could have started, and waited instead.
	// shards.maxWait counts from here, and nothing resets it.
	// +required
	Since metav1.Time `json:"since"`

	// starved is true if the task had waited for capacity so long that later
	// tasks must leave it what it needs. They must then do so until it starts.
	// +optional
	Starved bool `json:"starved,omitempty"`
}

// AvoidedNode is a node that plans leave out for a while.
type AvoidedNode struct {
	// name is the node's name.
	// +required
	Name string `json:"name"`

	// until is when the node may be used again.
	// +required
	Until metav1.Time `json:"until"`
}

// Phase sums up a task's state.
type Phase string

// The phases of a task.
const (
	PhasePending   Phase = "Pending"
	PhaseStarting  Phase = "Starting"
	PhaseRunning   Phase = "Running"
	PhaseSuspended Phase = "Suspended"
	PhaseSucceeded Phase = "Succeeded"
	PhaseFailed    Phase = "Failed"
)

// ShardPhase sums up a shard's state.
type ShardPhase string

// The phases of a shard.
const (
	ShardWaiting     ShardPhase = "Waiting"
	ShardPending     ShardPhase = "Pending"
	ShardRunning     ShardPhase = "Running"
	ShardTerminating ShardPhase = "Terminating"
	ShardSucceeded   ShardPhase = "Succeeded"
	ShardFailed      ShardPhase = "Failed"
	ShardStopped     ShardPhase = "Stopped"
)
