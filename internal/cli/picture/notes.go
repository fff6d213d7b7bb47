package picture

import (
	"fmt"
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/pkg/capacity"
)

const (
	// mostNotes is how many other resources stand beside a bar.
	mostNotes = 2
	// longestNoun shortens the name of a device there.
	longestNoun = 16
)

// notedResources are those to give figures of beside the bars. Beside devices that is CPU. Beside
// CPU it is the devices that the featured tasks use or, if there are no such tasks, all devices.
func notedResources(
	view preview.View, rooms []capacity.NodeRoom, featured []*v1alpha1.SplittableTask,
) []corev1.ResourceName {
	if view.Device != "" {
		return []corev1.ResourceName{corev1.ResourceCPU}
	}
	offered := preview.Devices(rooms)
	if len(featured) == 0 {
		return offered
	}
	var names []corev1.ResourceName
	for _, task := range featured {
		if devices := task.Spec.Devices; devices != nil {
			names = append(names, devices.Resource)
		}
		for name := range task.Status.Plan.Requests(v1alpha1.Shard{}) {
			if slices.Contains(offered, name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// notes gives, say, ", 3 of 8 gpu".
func (n *Node) notes(names []corev1.ResourceName) (notes string) {
	noted := 0
	for _, name := range names {
		all, free := n.allocatable.Get(name), max(0, n.free.Get(name))
		if all == 0 || noted == mostNotes {
			continue
		}
		if noted++; name == corev1.ResourceCPU {
			notes += fmt.Sprintf(", %s of %s CPU", text.Cores(free), text.Cores(all))
		} else {
			notes += fmt.Sprintf(", %d of %d %s", free, all, text.Shorten(text.Safe(path.Base(string(name))), longestNoun))
		}
	}
	return notes
}
