package v1alpha1

import corev1 "k8s.io/api/core/v1"

// PodFailurePolicy says what a failed pod means for its task, as a Job's does.
type PodFailurePolicy struct {
	// rules are tried in order, and the first that matches decides. If none does,
	// a pod that failed by itself uses a retry and one that lost its node does not.
	// +required
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=20
	Rules []PodFailurePolicyRule `json:"rules"`
}

// PodFailurePolicyRule has an action, and one of onExitCodes and onPodConditions.
//
// +kubebuilder:validation:XValidation:rule="has(self.onExitCodes) != has(self.onPodConditions)",message="needs exactly one of onExitCodes and onPodConditions"
type PodFailurePolicyRule struct {
	// action is FailTask (the task fails at once), Ignore (the shard runs again
	// after a delay, and uses no retry) or Count (it uses a retry).
	// +required
	Action PodFailurePolicyAction `json:"action"`

	// onExitCodes matches a pod by its containers' exit codes.
	// +optional
	OnExitCodes *PodFailurePolicyOnExitCodes `json:"onExitCodes,omitempty"`

	// onPodConditions matches a pod that has any of these conditions.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=20
	OnPodConditions []PodFailurePolicyOnPodCondition `json:"onPodConditions,omitempty"`
}

// PodFailurePolicyOnExitCodes matches a pod if one of its containers or init
// containers exited with a matching code. Code 0 never matches.
//
// +kubebuilder:validation:XValidation:rule="self.operator != 'In' || !(0 in self.values)",message="must not include 0 with the operator In",fieldPath=".values"
type PodFailurePolicyOnExitCodes struct {
	// containerName limits the rule to one of the template's containers or init
	// containers.
	// +optional
	// +kubebuilder:validation:MaxLength=63
	ContainerName *string `json:"containerName,omitempty"`

	// operator is In (the code is one of values) or NotIn (it is none of them).
	// +required
	Operator ExitCodeOperator `json:"operator"`

	// values are exit codes.
	// +required
	// +listType=set
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=255
	// +kubebuilder:validation:items:Minimum=-2147483648
	// +kubebuilder:validation:items:Maximum=2147483647
	Values []int32 `json:"values"`
}

// PodFailurePolicyOnPodCondition matches one of a pod's conditions.
type PodFailurePolicyOnPodCondition struct {
	// type is the condition's type, such as DisruptionTarget.
	// +required
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=316
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?$`
	Type corev1.PodConditionType `json:"type"`

	// status is True (the default), False or Unknown.
	// +optional
	// +kubebuilder:default="True"
	// +kubebuilder:validation:Enum="True";"False";"Unknown"
	Status corev1.ConditionStatus `json:"status,omitempty"`
}

// PodFailurePolicyAction is what a matching rule does.
//
// +kubebuilder:validation:Enum=FailTask;Ignore;Count
type PodFailurePolicyAction string

// The actions of a pod failure policy.
const (
	PodFailurePolicyActionFailTask PodFailurePolicyAction = "FailTask"
	PodFailurePolicyActionIgnore   PodFailurePolicyAction = "Ignore"
	PodFailurePolicyActionCount    PodFailurePolicyAction = "Count"
)

// ExitCodeOperator relates an exit code to a rule's values.
//
// +kubebuilder:validation:Enum=In;NotIn
type ExitCodeOperator string

// The operators of onExitCodes.
const (
	ExitCodeIn    ExitCodeOperator = "In"
	ExitCodeNotIn ExitCodeOperator = "NotIn"
)
