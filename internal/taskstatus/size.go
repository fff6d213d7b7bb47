package taskstatus

import (
	"fmt"
	"strconv"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
)

// DescribeSize writes the task's size in the resource that it is split by, such
// as "192 CPU" or, if it was granted less, "16 of 24 nvidia.com/gpu".
func DescribeSize(task *v1alpha1.SplittableTask) string {
	size := task.CurrentSize()
	got, full, noun := Cores(size.CPU.MilliValue()), Cores(task.Spec.CPU.MilliValue()), "CPU"
	if devices := task.Spec.Devices; devices != nil {
		got, full, noun = strconv.Itoa(int(size.Devices)), strconv.Itoa(int(devices.Count)), string(devices.Resource)
	}
	if got != full {
		return got + " of " + full + " " + noun
	}
	return got + " " + noun
}

// describeDomains is to be appended to a message. It is empty for a task without a topology.
func describeDomains(plan *v1alpha1.Plan) string {
	if plan == nil || len(plan.Topology) == 0 {
		return ""
	}
	var levels []string
	for _, level := range plan.Topology {
		levels = append(levels, fmt.Sprintf("%s of %s", Plural(int(level.Domains), "domain"), level.Level))
	}
	return ", in " + strings.Join(levels, " and ")
}
