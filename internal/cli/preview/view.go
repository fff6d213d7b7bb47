package preview

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/dra"
	"splittable.dev/splittable/pkg/capacity"
)

// View says what a report measures, and how it groups nodes. The zero View measures CPU, in no groups.
type View struct {
	// Device is the extended resource to measure instead of CPU.
	Device corev1.ResourceName
	// Levels are node labels, the widest first.
	Levels []string
}

// ViewOf measures a device if all the tasks are split by it, and has the levels of the task with the most.
func ViewOf(tasks []*v1alpha1.SplittableTask) View {
	var view View
	splitBy := sets.New[corev1.ResourceName]()
	for _, task := range tasks {
		if view.Device = ""; task.Spec.Devices != nil {
			view.Device = task.Spec.Devices.Resource
		}
		splitBy.Insert(view.Device)
		if topology := task.Spec.Topology; topology != nil && len(topology.Levels) > len(view.Levels) {
			view.Levels = topology.Levels
		}
	}
	if len(splitBy) > 1 {
		view.Device = ""
	}
	return view
}

// Of picks the amount that the view measures, CPU in millicores.
func (v View) Of(amounts capacity.Resources) int64 {
	return amounts.Get(cmp.Or(v.Device, corev1.ResourceCPU))
}

// Format writes such an amount as a number.
func (v View) Format(amount int64) string {
	if v.Device != "" {
		return strconv.FormatInt(amount, 10)
	}
	return text.Cores(amount)
}

// Noun follows such a number. It is safe for a terminal.
func (v View) Noun() string { return cmp.Or(text.Safe(string(v.Device)), "CPU") }

// Shows is false of a node that lacks the view's device.
func (v View) Shows(room capacity.NodeRoom) bool { return v.Device == "" || v.Of(room.Allocatable) > 0 }

// NoPodSlot excludes a node that runs as many pods as it may.
const NoPodSlot capacity.Exclusion = "out of pod slots"

// Excluded says why a task with no tolerations cannot use a node, if it cannot. A task for
// a device tolerates the taint of that name, as the ExtendedResourceToleration admission plugin has it.
func (v View) Excluded(room capacity.NodeRoom) capacity.Exclusion {
	eligibility := plainPod
	if v.Device != "" {
		eligibility = capacity.NewEligibility(&corev1.Pod{Spec: corev1.PodSpec{
			Tolerations: []corev1.Toleration{DeviceToleration(v.Device)},
		}})
	}
	if cause := eligibility.Check(room.Node); cause != "" {
		return cause
	}
	if room.Free.Pods == 0 && room.Allocatable.MilliCPU > 0 {
		return NoPodSlot
	}
	return ""
}

var plainPod = capacity.NewEligibility(&corev1.Pod{})

// DeviceToleration is for the taint that keeps other pods off the nodes that have a device.
func DeviceToleration(device corev1.ResourceName) corev1.Toleration {
	return corev1.Toleration{
		Key: string(device), Operator: corev1.TolerationOpExists, Effect: corev1.TaintEffectNoSchedule,
	}
}

// Domain is a node's value for each level. The value of a missing label is empty.
type Domain []string

// DomainOf returns the node's domain at the narrowest level.
func (v View) DomainOf(node *corev1.Node) Domain {
	domain := make(Domain, len(v.Levels))
	for i, level := range v.Levels {
		domain[i] = node.Labels[level]
	}
	return domain
}

// Labelled reports whether the node has every level's label.
func (d Domain) Labelled() bool { return !slices.Contains(d, "") }

// String joins the values by slashes.
func (d Domain) String() string {
	values := make([]string, len(d))
	for i, value := range d {
		values[i] = cmp.Or(value, "<none>")
	}
	return strings.Join(values, "/")
}

// Compare puts rack-2 before rack-10, and a missing label last.
func (d Domain) Compare(other Domain) int {
	return slices.CompareFunc(d, other, func(a, b string) int {
		if a == "" || b == "" {
			return cmp.Compare(len(b), len(a))
		}
		const digits = "0123456789"
		return cmp.Or(strings.Compare(strings.TrimRight(a, digits), strings.TrimRight(b, digits)),
			cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	})
}

// Devices lists the extended resources that some node offers. It leaves out the
// implicit names of device classes, which mostly repeat another resource.
func Devices(rooms []capacity.NodeRoom) []corev1.ResourceName {
	names := sets.New[corev1.ResourceName]()
	for _, room := range rooms {
		for name := range room.Allocatable.Scalars {
			if strings.Contains(string(name), "/") && !dra.IsImplicitName(name) {
				names.Insert(name)
			}
		}
	}
	return sets.List(names)
}
