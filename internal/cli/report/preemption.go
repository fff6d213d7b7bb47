package report

import (
	"fmt"
	"strconv"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
)

// Victims lists the tasks that the plans would stop. It is empty if there are none.
func Victims(preemptions []preview.Preemption) string {
	if len(preemptions) == 0 {
		return ""
	}
	var all []*v1alpha1.SplittableTask
	for _, one := range preemptions {
		all = append(append(all, one.Task), one.Victims...)
	}
	name := preview.Namer(all)
	table := text.Table{{"WOULD STOP", "PRIORITY", "CPU", "FOR"}}
	for _, one := range preemptions {
		for _, victim := range one.Victims {
			var milliCPU int64
			for _, shard := range victim.Status.Shards {
				if shard.Phase.HoldsRoom() {
					milliCPU += shard.CPU.MilliValue()
				}
			}
			label := name(victim)
			if victim.Status.Restarting {
				label += " (stopping already)"
			}
			table.Add(label, strconv.Itoa(int(victim.Status.Plan.Priority)), text.Cores(milliCPU),
				fmt.Sprintf("%s (priority %d)", name(one.Task), one.Task.Status.Plan.Priority))
		}
	}
	return table.String()
}
