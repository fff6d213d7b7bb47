package report

import (
	"fmt"
	"strconv"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/text"
)

// outOf writes "96/192" for a task that was granted less than it asked for.
func outOf(granted, asked string) string {
	if granted == asked {
		return asked
	}
	return granted + "/" + asked
}

func cpuCell(task *v1alpha1.SplittableTask) string {
	granted := task.CurrentSize().CPU
	return outOf(text.Cores(granted.MilliValue()), text.Cores(task.Spec.CPU.MilliValue()))
}

// devicesCell is empty for a task that is split by CPU.
func devicesCell(task *v1alpha1.SplittableTask) string {
	devices := task.Spec.Devices
	if devices == nil {
		return ""
	}
	return string(devices.Resource) + "=" + outOf(count(task.CurrentSize().Devices), count(devices.Count))
}

func count(n int32) string { return strconv.Itoa(int(n)) }

// describeSize gives, say, "8 nvidia.com/gpu, 64 CPU, 512Gi of memory".
func describeSize(task *v1alpha1.SplittableTask, size v1alpha1.Size) string {
	var parts []string
	if devices := task.Spec.Devices; devices != nil {
		parts = append(parts, fmt.Sprintf("%d %s", size.Devices, devices.Resource))
	}
	parts = append(parts, text.Cores(size.CPU.MilliValue())+" CPU")
	if size.Memory != nil {
		parts = append(parts, text.Bytes(size.Memory.Value())+" of memory")
	}
	return strings.Join(parts, ", ")
}

// sizeFacts says what the task asks for and, if it is flexible, what it would accept and what it got.
func sizeFacts(task *v1alpha1.SplittableTask) text.Table {
	spec := &task.Spec
	asked, least := v1alpha1.Size{CPU: spec.CPU, Memory: spec.Memory}, ""
	if spec.MinTotalCPU != nil {
		least = text.Cores(spec.MinTotalCPU.MilliValue()) + " CPU"
	}
	if devices := spec.Devices; devices != nil {
		if asked.Devices = devices.Count; devices.MinTotal != nil {
			least = fmt.Sprintf("%d %s", *devices.MinTotal, devices.Resource)
		}
	}
	table := text.Table{{"Size:", fmt.Sprintf("%s, %d work items", describeSize(task, asked), spec.TotalWork())}}
	if least != "" {
		table.Add("At least:", least)
		if len(task.Status.Shards) > 0 {
			table.Add("Granted:", describeSize(task, task.CurrentSize()))
		}
	}
	return table
}
