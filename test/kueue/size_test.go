package kueue

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

func partialAdmission(e *team) {
	e.AddNodes(6, 6, 6, 6)
	e.addQueue(queue{name: "q", cpu: 6, spec: preemptsLower})
	task := e.queued("flexible", "20", func(task *v1alpha1.SplittableTask) {
		task.Spec.MinTotalCPU = new(resource.MustParse("7"))
	})
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "insufficient quota for cpu")
	e.assertTakesNoRoom(task)

	e.changeLeader(func() {
		e.setQuota(14)
		e.waitCondition(task, "Admitted=True/Admitted")
	})
	e.waitRunning(task)
	if granted := task.Status.Granted; granted == nil || granted.CPU.String() != "14" {
		e.t.Fatalf("with a quota of 14 cores, the task was granted %+v", granted)
	}
	e.waitUsage("cpu", "14")

	// Kueue subtracts what is given back from the full size, not from what it admitted.
	finished, left := task.Status.Shards[0], task.Status.Granted.CPU.DeepCopy()
	left.Sub(finished.CPU)
	e.ExitPod(finished.Pod, 0)
	e.waitUsage("cpu", left.String())

	// What is left cannot shrink again, so after a preemption it waits although its minimum would fit.
	workload := e.workload(task)
	e.add("WorkloadPriorityClass", e.Namespace, "value: 100")
	job := e.job("urgent", "1")
	job.Labels[priorityLabel], job.Spec.Parallelism = e.Namespace, new(int32(15-left.Value()))
	e.Create(job)
	e.waitJobRuns(job)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "insufficient unused quota")
	e.Must(e.Client.Delete(e.t.Context(), job, client.PropagationPolicy(metav1.DeletePropagationBackground)))
	e.waitRunning(task)
	e.waitUsage("cpu", left.String())
	if e.workload(task).GetUID() != workload.GetUID() {
		e.t.Error("the task has a new Workload, and so lost its place in the queue")
	}
	e.Finish(task)
	e.waitUsage("cpu", "0")
}

// devices has a task whose count is not a multiple of its most shards, and that finds fewer devices than its quota.
func devices(e *team) {
	const gpu = "example.com/gpu"
	for _, count := range []string{"5", "3"} {
		node := e.Node("32")
		node.Status.Allocatable[gpu], node.Status.Capacity[gpu] = resource.MustParse(count), resource.MustParse(count)
		e.Must(e.Sandbox.AddNodes(e.t.Context(), node))
	}
	e.addQueue(queue{name: "q", cpu: 40, other: map[string]string{gpu: "10"}})
	task := e.queued("gpus", "40", func(task *v1alpha1.SplittableTask) {
		task.Spec.Devices = &v1alpha1.Devices{Resource: gpu, Count: 10}
		task.Spec.Shards.MaxCount = new(int32(4))
	})
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonInsufficientCapacity, gpu)
	e.waitUsage(gpu, "10")

	e.Update(task, func() { task.Spec.Devices.MinTotal = new(int32(4)) })
	e.waitRunning(task)
	e.waitUsage(gpu, "8")
	e.waitUsage("cpu", "32")
}
