package kueue

import (
	"errors"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

const preemptsLower = "preemption: {withinClusterQueue: LowerPriority}"

// slowToStop makes a task's pods run on after their deletion, until the test ends them.
var slowToStop = harness.AnnotateShards(sandbox.AnnotationTerminateFor, "1h")

func noRetries(task *v1alpha1.SplittableTask) { task.Spec.BackoffLimit = new(int32(0)) }

// waitStopping waits until the pod of each unfinished shard is being deleted, and returns their names.
func (e *team) waitStopping(task *v1alpha1.SplittableTask) (pods []string) {
	e.t.Helper()
	e.waitReason(task, v1alpha1.ReasonEvictedByKueue, "")
	for _, shard := range task.Status.Shards {
		if pod := e.PodNamed(shard.Pod); shard.Phase != v1alpha1.ShardSucceeded {
			e.WaitFor(pod, "to be deleted", func() bool { return pod.DeletionTimestamp != nil })
			pods = append(pods, pod.Name)
		}
	}
	return pods
}

func preemptionByAJob(e *team) {
	e.AddNodes(4, 4, 4)
	e.addQueue(queue{name: "q", cpu: 12, spec: preemptsLower})
	e.add("WorkloadPriorityClass", e.Namespace, "value: 100")
	task := e.queued("victim", "12", slowToStop, noRetries)
	e.Create(task)
	e.waitRunning(task)
	finished := task.Status.Shards[0]
	e.ExitPod(finished.Pod, 0)
	e.waitUsage("cpu", "8")
	workload := e.workload(task)

	job := e.job("urgent", "4")
	job.Labels[priorityLabel], job.Spec.Parallelism = e.Namespace, new(int32(2))
	e.Create(job)
	pods := e.waitStopping(task)
	e.ExitPod(pods[0], 143)
	e.Consistently("the Job to wait for the last pod to stop", aWhile, func() error {
		if e.Refresh(job); !*job.Spec.Suspend {
			return errors.New("it was admitted")
		}
		return nil
	})
	e.changeLeader(func() { e.ExitPod(pods[1], 143) })
	e.waitJobRuns(job)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "insufficient unused quota")
	if evicted := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionEvicted); evicted == nil {
		e.t.Error("the task no longer says that it was evicted")
	}

	// What is left of the task needs only 8 cores.
	e.setQuota(8)
	e.Must(e.Client.Delete(e.t.Context(), job, client.PropagationPolicy(metav1.DeletePropagationBackground)))
	e.waitRunning(task)
	e.waitUsage("cpu", "8")
	if kept := task.Status.Shards[0]; kept.Phase != v1alpha1.ShardSucceeded || kept.Pod != finished.Pod {
		e.t.Errorf("the finished shard is now %+v", kept)
	}
	if e.workload(task).GetUID() != workload.GetUID() {
		e.t.Error("the task has a new Workload, and so lost its place in the queue")
	}
	e.waitCondition(task, "PodsReady=True/Started")
	e.Finish(task)
	e.AssertPlaced(task)
}

func preemptionOfAJob(e *team) {
	e.AddNodes(4, 4)
	e.addQueue(queue{name: "q", cpu: 8, spec: preemptsLower})
	job := e.job("victim", "4")
	e.Create(job)
	e.waitJobRuns(job)

	task := e.queued("urgent", "8", labelled(priorityLabel, e.Namespace))
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "WorkloadPriorityClass "+e.Namespace+", which does not exist")
	e.add("WorkloadPriorityClass", e.Namespace, "value: 100")
	e.workload(task)
	e.changeLeader(func() { e.waitCondition(job, "Evicted=True/Preempted") })
	e.waitRunning(task)
	e.AssertPlaced(task)
	e.AssertNoOvercommit()

	e.Finish(task)
	e.waitJobRuns(job)
}

func borrowing(e *team) {
	lender := newTeam(e.t, e.Env)
	cohort := "cohortName: " + e.Namespace
	e.addQueue(queue{name: "q", cpu: 4, spec: cohort})
	lender.addQueue(queue{name: "q", cpu: 8, sharedFlavor: e.Namespace, spec: cohort + ", preemption: {reclaimWithinCohort: Any}"})
	e.AddNodes(6, 6)
	lender.AddNodes(4, 4)
	borrower := e.queued("borrower", "12", noRetries)
	e.Create(borrower)
	e.waitRunning(borrower)
	e.waitUsage("cpu", "12")

	// The lender takes its quota back, here for a task whose pods have a PriorityClass.
	owner := lender.queued("owner", "8", func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.PriorityClassName = lender.addPriorityClass(-5)
	})
	e.Create(owner)
	var spec struct{ Priority int }
	if e.decode(lender.workload(owner).Object["spec"], &spec); spec.Priority != -5 {
		e.t.Errorf("the Workload's priority is %d, and that of its pods -5", spec.Priority)
	}
	e.changeLeader(func() { e.waitCondition(borrower, "Evicted=True/Preempted") })
	lender.waitRunning(owner)
	e.waitReason(borrower, v1alpha1.ReasonWaitingForKueue, "insufficient unused quota")
	if len(borrower.Status.Shards) > 0 {
		e.t.Errorf("the borrower keeps the shards %v", borrower.Status.Shards)
	}

	lender.Finish(owner)
	e.waitRunning(borrower)
}
