package v1alpha1

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// The rules that compare quantities first step around exponents of three digits
// or more. Each field's own rule refuses those, but parsing one could take hours.
//
// The rule for containerName goes through the containers by index, since a loop over
// a list with no bound exceeds the API server's cost limit. The controller checks a
// template that has more than eight.

// SplittableTask is a batch workload given as a total of CPU. It is cut into
// pods, called shards, that are sized to the room that nodes have.
//
// +kubebuilder:object:root=true
// +kubebuilder:metadata:annotations="argocd.argoproj.io/sync-options=Prune=false,Delete=false"
// +kubebuilder:resource:shortName=st
// +kubebuilder:subresource:status
// +kubebuilder:printcolumn:name="CPU",type=string,JSONPath=`.spec.cpu`
// +kubebuilder:printcolumn:name="Shards",type=integer,JSONPath=`.status.shardCount`
// +kubebuilder:printcolumn:name="Phase",type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=`.status.reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Message",type=string,priority=1,JSONPath=`.status.message`
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || !string(self.spec.cpu).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.cpu)).compareTo(quantity(string(oldSelf.spec.cpu))) == 0",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.cpu"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || (has(self.spec.memory) ? has(oldSelf.spec.memory) && !string(self.spec.memory).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.memory)).compareTo(quantity(string(oldSelf.spec.memory))) == 0 : !has(oldSelf.spec.memory))",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.memory"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || (self.spec.shards.maxCount == oldSelf.spec.shards.maxCount && (has(self.spec.shards.cpuStep) ? has(oldSelf.spec.shards.cpuStep) && !string(self.spec.shards.cpuStep).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.shards.cpuStep)).compareTo(quantity(string(oldSelf.spec.shards.cpuStep))) == 0 : !has(oldSelf.spec.shards.cpuStep)) && (has(self.spec.shards.minCPU) ? has(oldSelf.spec.shards.minCPU) && !string(self.spec.shards.minCPU).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.shards.minCPU)).compareTo(quantity(string(oldSelf.spec.shards.minCPU))) == 0 : !has(oldSelf.spec.shards.minCPU)) && (has(self.spec.shards.maxCPU) ? has(oldSelf.spec.shards.maxCPU) && !string(self.spec.shards.maxCPU).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.shards.maxCPU)).compareTo(quantity(string(oldSelf.spec.shards.maxCPU))) == 0 : !has(oldSelf.spec.shards.maxCPU)))",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.shards"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || self.spec.template == oldSelf.spec.template",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.template"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || ((has(self.spec.container) ? has(oldSelf.spec.container) && self.spec.container == oldSelf.spec.container : !has(oldSelf.spec.container)) && self.spec.?limitToShare.orValue(false) == oldSelf.spec.?limitToShare.orValue(false))",message="container and limitToShare cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec"
// +kubebuilder:validation:XValidation:rule="oldSelf.?status.?shardCount.orValue(0) == 0 || self.spec.recovery == oldSelf.spec.recovery",message="cannot change while the task has shards",fieldPath=".spec.recovery"
// +kubebuilder:validation:XValidation:rule="oldSelf.?status.?shardCount.orValue(0) == 0 || (has(self.spec.workItems) ? has(oldSelf.spec.workItems) && self.spec.workItems == oldSelf.spec.workItems : !has(oldSelf.spec.workItems) && (oldSelf.?status.?sizeLocked.orValue(false) || !string(self.spec.cpu).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.cpu)).compareTo(quantity(string(oldSelf.spec.cpu))) == 0))",message="cannot change while ranges of the work are planned or finished (when it is not set, it follows cpu)",fieldPath=".spec.workItems"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || (has(self.spec.devices) ? has(oldSelf.spec.devices) && self.spec.devices == oldSelf.spec.devices : !has(oldSelf.spec.devices))",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.devices"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || (has(self.spec.topology) ? has(oldSelf.spec.topology) && self.spec.topology == oldSelf.spec.topology : !has(oldSelf.spec.topology))",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.topology"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.?sizeLocked.orValue(false) || (has(self.spec.minTotalCPU) ? has(oldSelf.spec.minTotalCPU) && !string(self.spec.minTotalCPU).matches('[eE].?[0-9]{3}') && quantity(string(self.spec.minTotalCPU)).compareTo(quantity(string(oldSelf.spec.minTotalCPU))) == 0 : !has(oldSelf.spec.minTotalCPU))",message="cannot change once the task is planned: suspend it and wait for its pods to stop, or create a new task",fieldPath=".spec.minTotalCPU"
// +kubebuilder:validation:XValidation:rule="oldSelf.?status.?shardCount.orValue(0) == 0 || self.spec.shards.?equal.orValue(false) == oldSelf.spec.shards.?equal.orValue(false)",message="cannot change while the task has shards",fieldPath=".spec.shards.equal"
// +kubebuilder:validation:XValidation:rule="oldSelf.?status.?shardCount.orValue(0) == 0 || has(self.spec.devices) == has(oldSelf.spec.devices)",message="cannot be added or removed while the task has shards",fieldPath=".spec.devices"
type SplittableTask struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// spec says how large the task is and what its shards run.
	// +required
	Spec SplittableTaskSpec `json:"spec"`

	// status holds the plan and the progress. Only the controller writes it.
	// +optional
	Status SplittableTaskStatus `json:"status,omitzero"`
}

// SplittableTaskList is a list of SplittableTasks.
//
// +kubebuilder:object:root=true
type SplittableTaskList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []SplittableTask `json:"items"`
}

// SplittableTaskSpec says how large a task is and what its shards run.
//
// +kubebuilder:validation:XValidation:rule="!has(self.shards.cpuStep) || string(self.cpu).matches('[eE].?[0-9]{3}') || string(self.shards.cpuStep).matches('[eE].?[0-9]{3}') || [self.cpu, self.shards.cpuStep].map(q, quantity(string(q)).asApproximateFloat()).exists(f, f < 0.00099 || f > 1000000.0) || int(quantity(string(self.cpu)).asApproximateFloat() * 1000.0 + 0.5) % int(quantity(string(self.shards.cpuStep)).asApproximateFloat() * 1000.0 + 0.5) == 0",message="must divide cpu",fieldPath=".shards.cpuStep"
// +kubebuilder:validation:XValidation:rule="!has(self.shards.minCPU) || string(self.shards.minCPU).matches('[eE].?[0-9]{3}') || string(self.cpu).matches('[eE].?[0-9]{3}') || !quantity(string(self.shards.minCPU)).isGreaterThan(quantity(string(self.cpu)))",message="must not exceed cpu",fieldPath=".shards.minCPU"
// +kubebuilder:validation:XValidation:rule="!has(self.container) || self.container == \"\" || !has(self.template.spec) || self.template.spec.containers.exists(c, c.name == self.container)",message="must name one of template.spec.containers",fieldPath=".container"
// +kubebuilder:validation:XValidation:rule="!has(self.devices) || !has(self.minTotalCPU)",message="must not be set with devices: use devices.minTotal",fieldPath=".minTotalCPU"
// +kubebuilder:validation:XValidation:rule="!has(self.devices) || !has(self.shards.cpuStep)",message="must not be set with devices: use devices.step",fieldPath=".shards.cpuStep"
// +kubebuilder:validation:XValidation:rule="!has(self.devices) || !has(self.shards.minCPU)",message="must not be set with devices: use devices.min",fieldPath=".shards.minCPU"
// +kubebuilder:validation:XValidation:rule="!has(self.devices) || !has(self.shards.maxCPU)",message="must not be set with devices: use devices.max",fieldPath=".shards.maxCPU"
// +kubebuilder:validation:XValidation:rule="!has(self.minTotalCPU) || string(self.minTotalCPU).matches('[eE].?[0-9]{3}') || string(self.cpu).matches('[eE].?[0-9]{3}') || !quantity(string(self.minTotalCPU)).isGreaterThan(quantity(string(self.cpu)))",message="must not exceed cpu",fieldPath=".minTotalCPU"
// +kubebuilder:validation:XValidation:rule="!has(self.devices) || string(self.cpu).matches('[eE].?[0-9]{3}') || quantity(string(self.cpu)).asApproximateFloat() * 1000.0 + 0.5 >= double(self.devices.count)",message="must be at least 1m for each of devices.count",fieldPath=".cpu"
// +kubebuilder:validation:XValidation:rule="!has(self.podFailurePolicy) || self.template.?spec.?restartPolicy.orValue(\"\") != 'OnFailure'",message="needs template.spec.restartPolicy to be Never",fieldPath=".podFailurePolicy"
// +kubebuilder:validation:XValidation:rule="!has(self.podFailurePolicy) || !has(self.template.spec) || size(self.template.spec.containers) > 8 || has(self.template.spec.initContainers) && size(self.template.spec.initContainers) > 8 || self.podFailurePolicy.rules.all(r, !has(r.onExitCodes) || !has(r.onExitCodes.containerName) || [0, 1, 2, 3, 4, 5, 6, 7].exists(i, i < size(self.template.spec.containers) && self.template.spec.containers[i].name == r.onExitCodes.containerName || has(self.template.spec.initContainers) && i < size(self.template.spec.initContainers) && self.template.spec.initContainers[i].name == r.onExitCodes.containerName))",message="each containerName must name one of the template's containers or init containers",fieldPath=".podFailurePolicy.rules"
type SplittableTaskSpec struct {
	// cpu is the total that the shards' shares add up to, such as 200, "2.5"
	// or 2500m. With devices, it is divided in proportion to them.
	// +required
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^([0-9]+m|[0-9]+[kM]?|[0-9]*[.][0-9]{1,3}0*k?)$') && quantity(string(self)).isGreaterThan(quantity('0')) && !quantity(string(self)).isGreaterThan(quantity('1M'))",message="must be a number of cores from 1m to 1000000 in whole millicores, such as 200, \"2.5\" or 2500m"
	CPU resource.Quantity `json:"cpu"`

	// minTotalCPU lets the task start with less than cpu, but at least this much,
	// instead of waiting. Memory shrinks in proportion.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^([0-9]+m|[0-9]+[kM]?|[0-9]*[.][0-9]{1,3}0*k?)$') && quantity(string(self)).isGreaterThan(quantity('0')) && !quantity(string(self)).isGreaterThan(quantity('1M'))",message="must be a number of cores from 1m to 1000000 in whole millicores, such as 200, \"2.5\" or 2500m"
	MinTotalCPU *resource.Quantity `json:"minTotalCPU,omitempty"`

	// devices splits the task by an extended resource, such as GPUs, instead of
	// by CPU. CPU, memory and work items follow in proportion.
	// +optional
	Devices *Devices `json:"devices,omitempty"`

	// memory is a total too, divided among the shards in proportion to CPU.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9]*[.]?[0-9]+([KMGTPE]i|[kMGTPE]|[eE][0-9]{1,2})?$') && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Ei')) <= 0",message="must be an amount from 1Mi to 1Ei, such as 400Gi"
	Memory *resource.Quantity `json:"memory,omitempty"`

	// workItems is the size of the range [0, workItems) that is divided among
	// the shards in proportion to CPU. The default is the task's millicores.
	// +optional
	// +kubebuilder:validation:Minimum=1
	WorkItems *int64 `json:"workItems,omitempty"`

	// shards limits how the task may be cut.
	// +optional
	// +kubebuilder:default={}
	Shards ShardLimits `json:"shards,omitzero"`

	// topology keeps the shards within few zones, racks or other groups of nodes.
	// +optional
	Topology *Topology `json:"topology,omitempty"`

	// container names the container that gets the share. The default is the
	// first one.
	// +optional
	// +kubebuilder:validation:MaxLength=63
	Container string `json:"container,omitempty"`

	// limitToShare sets that container's CPU and memory limits equal to its
	// requests, which the kubelet requires for exclusive cores.
	// +optional
	LimitToShare bool `json:"limitToShare,omitempty"`

	// recovery says what restarts when a shard fails or loses its room: Shard
	// (the default) places only that share again, Task restarts every shard on
	// a new plan.
	// +optional
	// +kubebuilder:default=Shard
	Recovery Recovery `json:"recovery,omitempty"`

	// backoffLimit is how many shard failures are retried before the task
	// fails. Lost room does not count. The default is 6.
	// +optional
	// +kubebuilder:default=6
	// +kubebuilder:validation:Minimum=0
	BackoffLimit *int32 `json:"backoffLimit,omitempty"`

	// podFailurePolicy lets a pod's exit code or condition fail the task at once,
	// or spare it a retry. As with a Job, restartPolicy must be Never.
	// +optional
	PodFailurePolicy *PodFailurePolicy `json:"podFailurePolicy,omitempty"`

	// scaleUp asks the cluster's autoscaler for nodes when the task lacks room.
	// The default is the chart's scaleUp.default, which is false unless it was changed.
	// +optional
	ScaleUp *bool `json:"scaleUp,omitempty"`

	// suspend stops the task's pods and frees its room until it is set back to
	// false. With recovery Shard, finished ranges stay finished.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// activeDeadlineSeconds fails the task this long after status.startTime. As
	// with a Job, time spent waiting counts, and resuming restarts the clock.
	// +optional
	// +kubebuilder:validation:Minimum=1
	ActiveDeadlineSeconds *int64 `json:"activeDeadlineSeconds,omitempty"`

	// ttlSecondsAfterFinished deletes the task and its pods this long after it
	// has succeeded or failed.
	// +optional
	// +kubebuilder:validation:Minimum=0
	TTLSecondsAfterFinished *int32 `json:"ttlSecondsAfterFinished,omitempty"`

	// template is the pod that each shard runs. What it requests is paid once
	// per shard, on top of the share. restartPolicy defaults to Never. See
	// `kubectl explain pod` for its fields.
	// +required
	// +kubebuilder:validation:XValidation:rule="has(self.spec) && size(self.spec.containers) > 0",message="needs at least one container in spec.containers"
	// +kubebuilder:validation:XValidation:rule="self.?spec.?nodeName.orValue(\"\") == \"\"",message="must not be set, since the planner chooses the nodes: use nodeSelector or affinity",fieldPath=".spec.nodeName"
	// +kubebuilder:validation:XValidation:rule="self.?spec.?restartPolicy.orValue(\"\") in [\"\", 'Never', 'OnFailure']",message="must be Never or OnFailure",fieldPath=".spec.restartPolicy"
	// +kubebuilder:validation:XValidation:rule="self.?spec.?hostname.orValue(\"\") == \"\" && self.?spec.?subdomain.orValue(\"\") == \"\"",message="hostname and subdomain must not be set, since each shard gets its own",fieldPath=".spec"
	Template corev1.PodTemplateSpec `json:"template"`
}

// ShardLimits limits how a task may be cut.
//
// +kubebuilder:validation:XValidation:rule="!has(self.minCPU) || !has(self.maxCPU) || string(self.minCPU).matches('[eE].?[0-9]{3}') || string(self.maxCPU).matches('[eE].?[0-9]{3}') || !quantity(string(self.minCPU)).isGreaterThan(quantity(string(self.maxCPU)))",message="must not exceed maxCPU",fieldPath=".minCPU"
// +kubebuilder:validation:XValidation:rule="!has(self.cpuStep) || !has(self.maxCPU) || string(self.cpuStep).matches('[eE].?[0-9]{3}') || string(self.maxCPU).matches('[eE].?[0-9]{3}') || !quantity(string(self.cpuStep)).isGreaterThan(quantity(string(self.maxCPU)))",message="must not exceed maxCPU",fieldPath=".cpuStep"
type ShardLimits struct {
	// cpuStep is the unit of every share, and must divide cpu. The default is
	// the largest of 1, 100m, 10m and 1m that divides cpu and does not exceed
	// maxCPU.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^([0-9]+m|[0-9]+[kM]?|[0-9]*[.][0-9]{1,3}0*k?)$') && quantity(string(self)).isGreaterThan(quantity('0')) && !quantity(string(self)).isGreaterThan(quantity('1M'))",message="must be a number of cores from 1m to 1000000 in whole millicores, such as 200, \"2.5\" or 2500m"
	CPUStep *resource.Quantity `json:"cpuStep,omitempty"`

	// minCPU is the smallest share.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^([0-9]+m|[0-9]+[kM]?|[0-9]*[.][0-9]{1,3}0*k?)$') && quantity(string(self)).isGreaterThan(quantity('0')) && !quantity(string(self)).isGreaterThan(quantity('1M'))",message="must be a number of cores from 1m to 1000000 in whole millicores, such as 200, \"2.5\" or 2500m"
	MinCPU *resource.Quantity `json:"minCPU,omitempty"`

	// maxCPU is the largest share. A node may then hold several shards.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^([0-9]+m|[0-9]+[kM]?|[0-9]*[.][0-9]{1,3}0*k?)$') && quantity(string(self)).isGreaterThan(quantity('0')) && !quantity(string(self)).isGreaterThan(quantity('1M'))",message="must be a number of cores from 1m to 1000000 in whole millicores, such as 200, \"2.5\" or 2500m"
	MaxCPU *resource.Quantity `json:"maxCPU,omitempty"`

	// maxCount is the most shards: the task waits rather than split further.
	// The default and the ceiling are 1000.
	// +optional
	// +kubebuilder:default=1000
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000
	MaxCount *int32 `json:"maxCount,omitempty"`

	// equal gives all shards the same share of CPU, or the same number of devices,
	// in as few shards as fit. The replacement of such a shard is never split.
	// +optional
	Equal bool `json:"equal,omitempty"`

	// maxWait is how long the task may wait for running tasks to end, when it
	// could start now but only in far more shards, or in more topology domains,
	// than the cluster could give it.
	// It is a duration such as 90s or 10m; 0 never waits. The default is the
	// chart's controller.maxWait, or 0 for a task with activeDeadlineSeconds.
	// +optional
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="type(self) == int ? self == 0 : duration(self) >= duration('0s')",message="must be 0 or a duration with a unit, such as 90s, 10m or 1h30m"
	MaxWait *intstr.IntOrString `json:"maxWait,omitempty"`
}

// Recovery says what restarts when a shard fails or loses its room.
//
// +kubebuilder:validation:Enum=Shard;Task
type Recovery string

// The kinds of recovery.
const (
	RecoveryShard Recovery = "Shard"
	RecoveryTask  Recovery = "Task"
)
