package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// PlaceholderLabel marks a placeholder's pod, and holds its task's UID.
const PlaceholderLabel = "splittable.dev/placeholder-for"

// The reasons of a false Planned condition that have to do with an autoscaler.
const (
	// ReasonScalingUp means that the task has asked the autoscaler for nodes.
	ReasonScalingUp = "ScalingUp"
	// ReasonScaleUpFailed means that the last request did not bring enough, and
	// that the next is not due yet.
	ReasonScaleUpFailed = "ScaleUpFailed"
)

// ScaleUpStatus is a task's request to the cluster's autoscaler, or what is left of the last one.
type ScaleUpStatus struct {
	// placeholders are the pods that ask for the task's room, and hold it until
	// the task has a plan. The request is open while there are any.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=1000
	Placeholders []Placeholder `json:"placeholders,omitempty"`

	// since is when the request was opened.
	// +optional
	Since metav1.Time `json:"since,omitzero"`

	// sizedAt is when the placeholders that have no node got their present size.
	// +optional
	SizedAt metav1.Time `json:"sizedAt,omitzero"`

	// generation is that of the spec that the request is for.
	// +optional
	Generation int64 `json:"generation,omitempty"`

	// waitingShards is the number of shards that the request is for, or 0 if it is
	// for the whole task.
	// +optional
	WaitingShards int32 `json:"waitingShards,omitempty"`

	// named counts the placeholders so far. It makes the last part of each name.
	// +optional
	Named int32 `json:"named,omitempty"`

	// failure says why the request did not bring all the room.
	// +optional
	Failure string `json:"failure,omitempty"`

	// failures counts the requests that failed in a row. It lengthens the delay
	// before the next one.
	// +optional
	Failures int32 `json:"failures,omitempty"`

	// retryAfter is when the next request may be opened.
	// +optional
	RetryAfter *metav1.Time `json:"retryAfter,omitempty"`
}

// Placeholder is an idle pod that requests as much as a shard of its size would.
type Placeholder struct {
	// pod is its name.
	// +required
	Pod string `json:"pod"`

	// size is the share that it stands for.
	// +required
	Size Size `json:"size"`
}

// ScalingUp reports whether the task has an open request to the autoscaler.
func (t *SplittableTask) ScalingUp() bool {
	return t.Status.ScaleUp != nil && len(t.Status.ScaleUp.Placeholders) > 0
}
