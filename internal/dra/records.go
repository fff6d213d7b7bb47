package dra

import (
	"cmp"

	resourcev1 "k8s.io/api/resource/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/ptr"
)

// Slice is what an inventory keeps of a ResourceSlice.
type Slice struct {
	name                   string
	pool                   poolID
	generation, sliceCount int64
	counters               []resourcev1.CounterSet
	devices                []*device
	// nodes are those that have one of the devices to themselves.
	nodes []string
}

type device struct {
	*resourcev1.Device
	id deviceID
	// node is empty for a device that several nodes may reach.
	node string
	// selections remembers, by class name, what the class's selectors said.
	selections map[string]selection
}

// NewSlice makes the record of a ResourceSlice, with which it shares memory.
func NewSlice(source *resourcev1.ResourceSlice) *Slice {
	spec := &source.Spec
	slice := &Slice{
		name: source.Name, pool: poolID{spec.Driver, spec.Pool.Name},
		generation: spec.Pool.Generation, sliceCount: spec.Pool.ResourceSliceCount, counters: spec.SharedCounters,
	}
	nodes := sets.New[string]()
	for i := range spec.Devices {
		one := &spec.Devices[i]
		node := ptr.Deref(cmp.Or(spec.NodeName, one.NodeName), "")
		slice.devices = append(slice.devices, &device{Device: one, id: deviceID{slice.pool, one.Name}, node: node})
		nodes.Insert(node)
	}
	slice.nodes = sets.List(nodes.Delete(""))
	return slice
}

// Claim is what an inventory keeps of a ResourceClaim.
type Claim struct {
	name    types.NamespacedName
	devices []deviceID
	// pod is set if the scheduler made the claim for that pod's extended resources.
	pod types.UID
}

// NewClaim makes the record of a ResourceClaim.
func NewClaim(source *resourcev1.ResourceClaim) *Claim {
	claim := &Claim{name: types.NamespacedName{Namespace: source.Namespace, Name: source.Name}}
	if source.Status.Allocation == nil {
		return claim
	}
	for _, result := range source.Status.Allocation.Devices.Results {
		// Administrative access leaves a device free for others.
		if !ptr.Deref(result.AdminAccess, false) {
			claim.devices = append(claim.devices, deviceID{poolID{result.Driver, result.Pool}, result.Device})
		}
	}
	owner := metav1.GetControllerOfNoCopy(source)
	if source.Annotations[resourcev1.ExtendedResourceClaimAnnotation] == "true" && owner != nil && owner.Kind == "Pod" {
		// Pods in hand-written files have no UID, and go by their names.
		claim.pod = cmp.Or(owner.UID, types.UID(source.Namespace+"/"+owner.Name))
	}
	return claim
}

// TaintRule is what an inventory keeps of a DeviceTaintRule.
type TaintRule struct {
	name string
	// selector is nil if the rule keeps no device from being allocated.
	selector *resourcev1.DeviceTaintSelector
}

// NewTaintRule makes the record of a DeviceTaintRule.
func NewTaintRule(source *resourcev1.DeviceTaintRule) *TaintRule {
	rule := &TaintRule{name: source.Name}
	if prevents(source.Spec.Taint) {
		rule.selector = source.Spec.DeviceSelector
	}
	return rule
}

func (r *TaintRule) taints(id deviceID) bool {
	s := r.selector
	return s != nil && ptr.Deref(s.Driver, id.driver) == id.driver && ptr.Deref(s.Pool, id.name) == id.name &&
		ptr.Deref(s.Device, id.device) == id.device
}
