package watcher

import (
	"fmt"
	"slices"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
)

// The checks in this file pass only once the faults have stopped and the cluster
// has had time to settle, so the caller repeats them until they pass.

// Finished checks that every task has succeeded, that its pods have ended and lost their
// finalizers, and that it has no placeholder and no quota from Kueue.
func (w *Watcher) Finished() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.judge.checkFinished()
}

// Empty checks that no task, shard pod, placeholder or Workload is left.
func (w *Watcher) Empty() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.judge.checkEmpty()
}

func (j *judge) checkFinished() error {
	var unfinished, leaked []string
	for _, task := range j.tasks {
		if task.Status.Phase != v1alpha1.PhaseSucceeded {
			unfinished = append(unfinished, fmt.Sprintf("task %s is %s: %s", task.Name, task.Status.Phase, task.Status.Message))
		}
	}
	if len(unfinished) > 0 {
		return violatedBy(Unfinished, unfinished)
	}
	for _, pod := range j.pods {
		switch {
		case pod.standsFor != "":
			leaked = append(leaked, fmt.Sprintf("placeholder %s is left over", pod.Name))
		case pod.task == "":
		case len(pod.Finalizers) > 0:
			leaked = append(leaked, fmt.Sprintf("pod %s keeps its finalizer", pod.Name))
		case !Ended(pod.Pod) || pod.DeletionTimestamp != nil || j.tasks[pod.task] == nil:
			leaked = append(leaked, fmt.Sprintf("pod %s is left over, %s", pod.Name, pod.Status.Phase))
		}
	}
	for _, w := range j.workloads {
		if !w.is("Finished") {
			leaked = append(leaked, fmt.Sprintf("Workload %s is not finished", w.Name))
		}
	}
	return violatedBy(Leak, leaked)
}

func (j *judge) checkEmpty() error {
	var leaked []string
	for _, task := range j.tasks {
		leaked = append(leaked, "task "+task.Name)
	}
	for _, pod := range j.pods {
		if pod.task != "" || pod.standsFor != "" {
			leaked = append(leaked, "pod "+pod.Name)
		}
	}
	for _, w := range j.workloads {
		leaked = append(leaked, "Workload "+w.Name)
	}
	return violatedBy(Leak, leaked)
}

// Gauges are values read from one replica's metrics.
type Gauges struct {
	ReservedCores, WaitingTasks, Goroutines float64
}

// goroutineSlack allows for connections, which come and go.
const goroutineSlack = 8

// Idle looks for leaks in a replica that has no tasks, by comparing it with a newly started replica
// in the same role (leader or standby).
func (g Gauges) Idle(fresh Gauges) error {
	var leaked []string
	if g.ReservedCores != 0 {
		leaked = append(leaked, fmt.Sprintf("%v cores are reserved", g.ReservedCores))
	}
	if g.WaitingTasks != 0 {
		leaked = append(leaked, fmt.Sprintf("%v tasks are said to wait", g.WaitingTasks))
	}
	if g.Goroutines > fresh.Goroutines+goroutineSlack {
		leaked = append(leaked, fmt.Sprintf("%v goroutines have become %v", fresh.Goroutines, g.Goroutines))
	}
	return violatedBy(Leak, leaked)
}

func violatedBy(rule Rule, findings []string) error {
	if len(findings) == 0 {
		return nil
	}
	slices.Sort(findings)
	return violated(rule, "%s", strings.Join(findings, "; "))
}
