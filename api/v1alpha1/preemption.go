package v1alpha1

import "k8s.io/apimachinery/pkg/types"

// The reasons that have to do with preemption between tasks.
const (
	// ReasonPreempted, on the Planned and Evicted conditions, means that the task was
	// stopped to make room for one of higher priority.
	ReasonPreempted = "Preempted"
	// ReasonWaitingForVictims, on the StartBlocked condition, means that the task's
	// plan uses the room of tasks that have not stopped yet.
	ReasonWaitingForVictims = "WaitingForVictims"
)

// MaxVictims is the most tasks that one plan can stop.
const MaxVictims = 1000

// Victim is a task whose room a plan uses. It has no name here, because it may
// be in another namespace.
type Victim struct {
	// uid is the task's UID.
	// +required
	UID types.UID `json:"uid"`

	// preemptions is the task's status.preemptions once it has been told to stop.
	// So one entry stops it only once.
	// +optional
	Preemptions int32 `json:"preemptions,omitempty"`
}
