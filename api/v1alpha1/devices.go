package v1alpha1

import corev1 "k8s.io/api/core/v1"

// Devices says how many devices a task needs, and how many one shard may have.
//
// +kubebuilder:validation:XValidation:rule="!has(self.step) || self.step < 1 || self.count % self.step == 0",message="must divide count",fieldPath=".step"
// +kubebuilder:validation:XValidation:rule="!has(self.step) || !has(self.max) || self.step <= self.max",message="must not exceed max",fieldPath=".step"
// +kubebuilder:validation:XValidation:rule="!has(self.min) || !has(self.max) || self.min <= self.max",message="must not exceed max",fieldPath=".min"
// +kubebuilder:validation:XValidation:rule="!has(self.min) || self.min <= self.count",message="must not exceed count",fieldPath=".min"
// +kubebuilder:validation:XValidation:rule="!has(self.minTotal) || self.minTotal <= self.count",message="must not exceed count",fieldPath=".minTotal"
type Devices struct {
	// resource is an extended resource, such as nvidia.com/gpu.
	// +required
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=317
	// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([-a-z0-9.]*[a-z0-9])?/[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$') && !self.startsWith('requests.') && (!self.contains('kubernetes.io/') || self.startsWith('deviceclass.resource.kubernetes.io/'))",message="must be an extended resource, such as nvidia.com/gpu"
	Resource corev1.ResourceName `json:"resource"`

	// count is the total that the shards' devices add up to.
	// +required
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000000
	Count int32 `json:"count"`

	// minTotal lets the task start with fewer than count devices, but at least
	// this many, instead of waiting. CPU and memory shrink in proportion.
	// +optional
	// +kubebuilder:validation:Minimum=1
	MinTotal *int32 `json:"minTotal,omitempty"`

	// step is the number that every shard's devices are a multiple of. It must
	// divide count. The default is 1.
	// +optional
	// +kubebuilder:validation:Minimum=1
	Step *int32 `json:"step,omitempty"`

	// min is the fewest devices of one shard.
	// +optional
	// +kubebuilder:validation:Minimum=1
	Min *int32 `json:"min,omitempty"`

	// max is the most devices of one shard. A node may then hold several shards.
	// +optional
	// +kubebuilder:validation:Minimum=1
	Max *int32 `json:"max,omitempty"`
}
