package kueue

import (
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
)

// stopping has the ways in which an administrator takes a running task's quota.
func stopping(e *team) {
	e.AddNodes(4, 4)
	e.addQueue(queue{name: "q", cpu: 8})
	task := e.queued("stopped", "8", noRetries)
	e.Create(task)
	e.waitRunning(task)

	clusterQueue := e.object("ClusterQueue", e.Namespace)
	e.patch(clusterQueue, `{"spec":{"stopPolicy":"HoldAndDrain"}}`)
	e.waitCondition(task, "Requeued=False/ClusterQueueStopped")
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "")
	e.patch(clusterQueue, `{"spec":{"stopPolicy":"None"}}`)
	e.waitRunning(task)

	e.patch(e.workload(task), `{"spec":{"active":false}}`)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "set spec.active of Workload")
	e.waitCondition(task, "Requeued=False/Deactivated")
	e.patch(e.workload(task), `{"spec":{"active":true}}`)
	e.waitRunning(task)

	deleted, attempts := e.workload(task), task.Status.Attempts
	e.Delete(deleted)
	e.WaitFor(task, "to be planned again", func() bool { return task.Status.Attempts > attempts })
	e.waitRunning(task)
	if task.Status.Kueue.WorkloadUID == deleted.GetUID() {
		e.t.Error("the task runs on the quota of a deleted Workload")
	}
}

func suspendEditDelete(e *team) {
	e.AddNodes(4, 4)
	e.addQueue(queue{name: "q", cpu: 12})
	task := e.queued("edited", "16", slowToStop)
	resize := func(cpu string) { e.Update(task, func() { task.Spec.CPU = resource.MustParse(cpu) }) }
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "insufficient")
	first := e.workload(task)

	// The quota allows 12 cores, but the nodes have only 8.
	resize("12")
	e.WaitUnplanned(task, v1alpha1.ReasonInsufficientCapacity)
	if e.workload(task).GetUID() != first.GetUID() {
		e.t.Error("an edit cost the task its place in the queue")
	}
	resize("4")
	e.waitRunning(task)
	e.waitUsage("cpu", "4")

	e.Update(task, func() { task.Spec.Suspend = true })
	pod := e.PodNamed(task.Status.Shards[0].Pod)
	e.WaitFor(pod, "to be deleted", func() bool { return pod.DeletionTimestamp != nil })
	e.waitUsage("cpu", "4")
	e.ExitPod(pod.Name, 143)
	e.waitWorkloads(task, 0)
	e.waitUsage("cpu", "0")

	e.Update(task, func() { task.Spec.Suspend, task.Spec.CPU = false, resource.MustParse("8") })
	e.waitRunning(task)
	e.waitUsage("cpu", "8")

	// Nothing waits for a controller.
	if finalizers := append(e.workload(task).GetFinalizers(), task.Finalizers...); len(finalizers) > 0 {
		e.t.Errorf("found the finalizers %v", finalizers)
	}
	e.Delete(task)
	e.waitWorkloads(task, 0)
	e.waitUsage("cpu", "0")
}

func failure(e *team) {
	e.AddNodes(4, 4)
	task := e.queued("failing", "8", noRetries)
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "LocalQueue q doesn't exist")
	e.addQueue(queue{name: "q", cpu: 8})
	e.waitRunning(task)
	e.ExitPod(task.Status.Shards[0].Pod, 1)
	e.waitCondition(task, "Finished=True/Failed")
	e.waitUsage("cpu", "0")
}
