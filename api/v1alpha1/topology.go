package v1alpha1

// MaxTopologyLevels is the most levels that a topology can have.
const MaxTopologyLevels = 8

// Topology says which groups of nodes, called domains, a task should stay within.
//
// +kubebuilder:validation:XValidation:rule="!has(self.required) || self.required in self.levels",message="must be one of levels",fieldPath=".required"
type Topology struct {
	// levels are node labels, the widest first, such as a zone's and then a
	// rack's. The task spans as few domains of the first level as it can, then of
	// the next, and then has as few shards as it can.
	// +required
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=8
	// +kubebuilder:validation:items:MaxLength=317
	// +kubebuilder:validation:items:Pattern=`^([a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$`
	// +kubebuilder:validation:XValidation:rule="self.all(a, self.exists_one(b, a == b))",message="must not repeat a label"
	Levels []string `json:"levels"`

	// required is one of the levels. All shards are then in one domain of that
	// level, or the task waits. Nodes that lack its label, or a wider level's,
	// are not used.
	// +optional
	// +kubebuilder:validation:MaxLength=317
	Required string `json:"required,omitempty"`
}

// LevelPlan says how many domains of one topology level a plan spans.
type LevelPlan struct {
	// level is the node label.
	// +required
	Level string `json:"level"`

	// domains is the number that this task spans.
	// +required
	Domains int32 `json:"domains"`

	// maxDomains is the most that any task of the batch spans, among those with
	// the same levels.
	// +required
	MaxDomains int32 `json:"maxDomains"`

	// lowerBound is proven: no plan for those tasks has a smaller maxDomains.
	// +required
	LowerBound int32 `json:"lowerBound"`
}
