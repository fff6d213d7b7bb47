package capacity

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/internal/arith"
)

// Device is one that a Dynamic Resource Allocation (DRA) driver offers on a node.
type Device struct {
	// Resources are the extended resources whose requests it can serve. One that
	// the scheduler would give to no further pod, as when it is tainted, has none.
	Resources []corev1.ResourceName
	// Allocated says that a ResourceClaim has it.
	Allocated bool
	// Pod is set if the scheduler made that claim for a pod's extended resources.
	// The claim's devices then count in place of those requests.
	Pod types.UID
}

// SetDevices replaces a node's DRA devices; nil removes them. They add to the node's
// allocatable resources. As in the scheduler, they do not serve a resource that the
// node's own status offers. The ledger keeps the slice, which must not be changed.
func (l *Ledger) SetDevices(node string, devices []Device) {
	l.update(func() {
		a := l.touch(node)
		if a.devices = nil; len(devices) > 0 {
			a.devices = &deviceAccount{all: devices}
		}
		if a.Node != nil {
			a.setAllocatable()
		}
	})
}

// A deviceAccount is the part of an account that DRA adds. It is nil on a node without devices.
type deviceAccount struct {
	all []Device
	// rivals is [NodeRoom.Rivals]. Snapshots share it, so it is replaced and never changed.
	rivals map[corev1.ResourceName][]corev1.ResourceName
	// allocated is what claims have, by [Device.Pod].
	allocated map[types.UID]Resources
	// uncounted is allocated, less what the pod or its reservation already counts for. It may be negative.
	uncounted map[types.UID]Resources
}

// setAllocatable must be called when the node or its devices have changed.
func (a *account) setAllocatable() {
	allocatable := FromList(a.Node.Status.Allocatable)
	if a.Rivals = nil; a.devices != nil {
		allocatable = allocatable.Plus(a.devices.index(allocatable))
		a.Rivals = a.devices.rivals
	}
	a.reshaped = a.reshaped || !a.Allocatable.Equal(allocatable)
	a.Allocatable = allocatable
}

// index fills in rivals and allocated, and returns how many devices serve each resource.
func (d *deviceAccount) index(advertised Resources) (offered Resources) {
	d.rivals, d.allocated = map[corev1.ResourceName][]corev1.ResourceName{}, map[types.UID]Resources{}
	for _, device := range d.all {
		served := slices.DeleteFunc(slices.Clone(device.Resources), func(name corev1.ResourceName) bool {
			return advertised.Get(name) > 0
		})
		var one Resources
		for _, name := range served {
			one.set(name, 1)
			d.rivals[name] = slices.Compact(slices.Sorted(slices.Values(append(d.rivals[name], served...))))
		}
		offered = offered.Plus(one)
		if device.Allocated {
			d.allocated[device.Pod] = d.allocated[device.Pod].Plus(one)
		}
	}
	return offered
}

// drawnFrom is how much of a resource some requests may take, given their amount of each resource.
func (d *deviceAccount) drawnFrom(name corev1.ResourceName, requested func(corev1.ResourceName) int64) int64 {
	if d == nil || d.rivals[name] == nil {
		return requested(name)
	}
	var sum int64
	for _, rival := range d.rivals[name] {
		sum = arith.SignedAdd(sum, requested(rival))
	}
	return sum
}

// drawn is what requests may take of the devices, for each resource that those serve.
func (d *deviceAccount) drawn(requests Resources) (drawn Resources) {
	for name := range d.rivals {
		drawn.set(name, d.drawnFrom(name, requests.Get))
	}
	return drawn
}

// withRivals charges requests to every resource whose devices they may take.
func (d *deviceAccount) withRivals(requests Resources) Resources {
	if d == nil || len(requests.Scalars) == 0 {
		return requests
	}
	charged := d.drawn(requests)
	return charged.Plus(requests.without(charged))
}

// Cost is what requests take from Free. A DRA device counts under each resource that it may serve.
func (r *NodeRoom) Cost(requests Resources) Resources {
	if len(r.Rivals) == 0 {
		return requests
	}
	return (&deviceAccount{rivals: r.Rivals}).withRivals(requests)
}

// balanceDevices returns the node's allocatable resources less the devices that
// claims have beyond what pods and reservations count for, with and without tasks.
func (l *Ledger) balanceDevices(a *account) (open, openWithoutTasks Resources) {
	open, openWithoutTasks = a.Allocatable, a.Allocatable
	d := a.devices
	if d == nil || a.Node == nil {
		return open, openWithoutTasks
	}
	d.uncounted = make(map[types.UID]Resources, len(d.allocated))
	for id, allocated := range d.allocated {
		requests, counted := l.countedOn(a, id)
		d.uncounted[id] = allocated.Minus(d.drawn(requests))
		open = open.Minus(d.uncounted[id])
		// The claim of a pod that has ended is about to be released.
		if id == "" || counted && len(l.byPod[id]) == 0 {
			openWithoutTasks = openWithoutTasks.Minus(d.uncounted[id])
		}
	}
	return open, openWithoutTasks
}

// countedOn returns what the account counts for a pod: its requests or its reservation.
func (l *Ledger) countedOn(a *account, id types.UID) (requests Resources, counted bool) {
	if id == "" {
		return Resources{}, false
	}
	if i := slices.IndexFunc(a.inForce, func(e *entry) bool { return e.PodUID == id }); i >= 0 {
		return a.inForce[i].Requests, true
	}
	isNominated := slices.ContainsFunc(a.nominated, func(p *Pod) bool { return p.id() == id })
	if pod := l.current(id); pod != nil && pod.Node() == a.name && (pod.state == bound || isNominated) {
		return pod.Requests(), true
	}
	return Resources{}, false
}

// uncountedDevices is what claims take of a resource beyond the account's pods and
// reservations. The scheduler allocates a pod's claim before it asks for the
// binding, so the candidate's own claim is left out.
func (c *candidate) uncountedDevices(a *account, name corev1.ResourceName) (sum int64) {
	if a.devices == nil {
		return 0
	}
	for id, amounts := range a.devices.uncounted {
		if id != c.id && !slices.ContainsFunc(c.leaving, func(p *Pod) bool { return p.id() == id }) {
			sum = arith.SignedAdd(sum, amounts.Get(name))
		}
	}
	return sum
}
