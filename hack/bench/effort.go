package main

import (
	"fmt"
	"time"

	"splittable.dev/splittable/hack/sandbox"
)

// effort is CPU time by process. It shows what bounds a figure on a small machine.
type effort struct{ apiServer, schedulers, splittable time.Duration }

// effort is what the running processes have used since they started.
func (l live) effort() effort {
	used := func(process *sandbox.Process) time.Duration {
		spent, _ := cpuTime(process.PID()) // One that is stopped uses none.
		return spent
	}
	total := effort{apiServer: used(l.APIServer), schedulers: used(l.Scheduler)}
	for _, replica := range l.Replicas() {
		if replica.Scheduler != nil {
			total.schedulers += used(replica.Scheduler.Process)
		}
		total.splittable += used(replica.Controller.Process)
	}
	return total
}

func (e effort) since(before effort) effort {
	return effort{e.apiServer - before.apiServer, e.schedulers - before.schedulers, e.splittable - before.splittable}
}

const effortHeader = "CPU ms a pod: API server, scheduler, Splittable"

func (e effort) perPod(pods int) string {
	each := func(total time.Duration) float64 { return total.Seconds() * 1000 / float64(pods) }
	return fmt.Sprintf("%.1f, %.1f, %.1f", each(e.apiServer), each(e.schedulers), each(e.splittable))
}
