package v1alpha1

// What a shard's pod carries.
const (
	// TaskUIDLabel holds the task's UID. Its name may be too long for a label.
	TaskUIDLabel = "splittable.dev/task-uid"
	// ShardIndexLabel holds the shard's index.
	ShardIndexLabel = "splittable.dev/shard-index"
	// TaskNameAnnotation holds the task's name.
	TaskNameAnnotation = "splittable.dev/task-name"
	// SchedulingGate holds a pod back until all of its task's pods exist.
	SchedulingGate = "splittable.dev/all-shards-created"
	// TrackingFinalizer keeps a pod until its outcome is in the task's status.
	TrackingFinalizer = "splittable.dev/tracking"
)

// The types of a task's conditions.
const (
	// ConditionAdmitted is present while the task is under Kueue, and true while it has quota.
	ConditionAdmitted = "Admitted"
	// ConditionEvicted is present, and true, from when the whole task was stopped to
	// make room until its next plan.
	ConditionEvicted = "Evicted"

	ConditionPlanned   = "Planned"
	ConditionRunning   = "Running"
	ConditionSuspended = "Suspended"
	ConditionComplete  = "Complete"
	ConditionFailed    = "Failed"
	// ConditionFailureTarget comes before ConditionFailed, while the pods are stopped.
	ConditionFailureTarget = "FailureTarget"
	// ConditionStartBlocked is present, and true, while something is known to keep a planned
	// shard from starting. Its reason is mostly the kubelet's own, such as ErrImagePull,
	// CreateContainerConfigError or FailedMount.
	ConditionStartBlocked = "StartBlocked"
)

// The reasons of a false Planned condition.
const (
	// ReasonInsufficientCapacity means that the usable room is too small.
	ReasonInsufficientCapacity = "InsufficientCapacity"
	// ReasonNoEligibleNodes means that the template's pods may run on no node.
	ReasonNoEligibleNodes = "NoEligibleNodes"
	// ReasonShardLimits means that there is room, but not within spec.shards.
	ReasonShardLimits = "ShardLimits"
	// ReasonUnmetConstraints means that host ports, pod affinity, topology spread
	// or a volume rule out the capacity that is free. The message says which.
	ReasonUnmetConstraints = "UnmetConstraints"
	// ReasonNoDomainFits means that there is room, but not within one domain of
	// spec.topology.required.
	ReasonNoDomainFits = "NoDomainFits"
	// ReasonQueued means that the room is kept for a task that is ahead in the queue.
	ReasonQueued = "Queued"
	// ReasonWaitingForBetterCut means that the task fits, but waits for running
	// tasks to end so that it gets far fewer shards, or spans fewer topology domains.
	ReasonWaitingForBetterCut = "WaitingForBetterCut"
	// ReasonQuotaExceeded means that a ResourceQuota does not allow all the shards.
	ReasonQuotaExceeded = "QuotaExceeded"
	// ReasonAdmissionRefused means that the API server refuses the task's pods.
	ReasonAdmissionRefused = "AdmissionRefused"
	// ReasonSchedulingGated means that a webhook adds a scheduling gate to the task's pods.
	ReasonSchedulingGated = "SchedulingGated"
	// ReasonInvalidSpec means that the spec cannot be run as it stands.
	ReasonInvalidSpec = "InvalidSpec"
	// ReasonShardFailed means that a shard failed and will be retried.
	ReasonShardFailed = "ShardFailed"
	// ReasonRoomLost means that a shard lost its node and will be placed again.
	ReasonRoomLost = "RoomLost"
	// ReasonStartTimeout means that the shards did not all start in time.
	ReasonStartTimeout = "StartTimeout"
	// ReasonSuspended means that spec.suspend is true.
	ReasonSuspended = "Suspended"
	// ReasonResumed means that the task was resumed and is not yet planned.
	ReasonResumed = "Resumed"
)

// The reasons of a true FailureTarget or Failed condition.
const (
	ReasonBackoffLimitExceeded = "BackoffLimitExceeded"
	ReasonDeadlineExceeded     = "DeadlineExceeded"
	ReasonPodFailurePolicy     = "PodFailurePolicy"
)

// The reasons of the other conditions.
const (
	ReasonPlanned          = "Planned"
	ReasonShardsRunning    = "ShardsRunning"
	ReasonShardsNotRunning = "ShardsNotRunning"
	ReasonShardsSucceeded  = "ShardsSucceeded"
)

// The reasons of a StartBlocked condition, beside the kubelet's own.
const (
	ReasonWaitingForClaim = "WaitingForClaim"
	// ReasonContainerWaiting stands for a reason of the kubelet's that is not a single word.
	ReasonContainerWaiting = "ContainerWaiting"
)
