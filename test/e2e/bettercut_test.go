package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/util/intstr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// fragment starts a task on each of three large nodes, which leaves only nine nodes of one core.
func fragment(e *harness.Env) (running []*v1alpha1.SplittableTask) {
	e.AddNodes(8, 8, 8)
	for i := range 3 {
		running = append(running, e.Task(fmt.Sprint("running-", i), "8"))
		e.Create(running[i])
	}
	for _, task := range running {
		e.WaitPhase(task, v1alpha1.PhaseRunning)
	}
	e.AddNodes(slices.Repeat([]int{1}, 9)...)
	return running
}

func waitCutMetric(e *harness.Env, outcome string) {
	e.Eventually("the metrics of the wait", func() error {
		waits := e.Metric("splittable_better_cut_wait_seconds_count", "outcome="+outcome)
		if waits != 1 {
			return fmt.Errorf("they count %v waits", waits)
		}
		return nil
	})
}

func testTaskWaitsForABetterCut(t *testing.T, e *harness.Env) {
	t.Helper()
	running := fragment(e)
	task := e.Task("patient", "8")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonWaitingForBetterCut, "it would get 8 shards now", "at most 5")
	message := e.WaitUnplanned(task, v1alpha1.ReasonWaitingForBetterCut)
	requireHoldsNothing(t, e, task)

	_, foretold := previewOf(t, e, manifestOf(e, e.Task("patient", "8")))
	if planned := meta.FindStatusCondition(foretold.Status.Conditions, v1alpha1.ConditionPlanned); planned.Message != message {
		t.Errorf("plan says %q, and the controller %q", planned.Message, message)
	}
	startTask(e, "later", "1")

	e.Finish(running[0])
	if e.WaitPhase(task, v1alpha1.PhaseRunning); len(task.Status.Shards) != 1 {
		t.Errorf("after the wait it has %d shards, want 1", len(task.Status.Shards))
	}
	waitEvents(t, e, task, v1alpha1.ReasonWaitingForBetterCut, v1alpha1.ReasonPlanned)
	waitCutMetric(e, "Improved")
}

func testMaxWaitOutlastsEditsAndLeaders(t *testing.T, e *harness.Env) {
	t.Helper()
	fragment(e)
	task := e.Task("impatient", "8")
	e.Create(task)
	e.WaitUnplanned(task, v1alpha1.ReasonWaitingForBetterCut)
	since := task.Status.BetterCutWait.Since

	controller := e.Sandbox.Replicas()[0].Controller
	controller.Stop()
	e.Must(controller.Start())
	e.WaitFor(task, "to be taken over", func() bool { return task.Status.Handovers > 0 })
	maxWait := time.Since(since.Time).Truncate(time.Second) + 4*time.Second
	e.Update(task, func() { task.Spec.Shards.MaxWait = new(intstr.FromString(maxWait.String())) })

	e.WaitPhase(task, v1alpha1.PhaseRunning)
	if status := task.Status; len(status.Shards) != 8 || !status.BetterCutWait.Since.Equal(&since) ||
		status.Plan.Time.Time.Before(since.Add(maxWait)) {
		t.Errorf("it waited from %v for %v, and has %d shards since %v", since, maxWait, len(status.Shards), status.Plan.Time)
	}
	waitCutMetric(e, "Expired")
	// This is the new leader's only plan.
	if ratio := e.Metric("splittable_task_shards_to_bound_ratio_sum"); ratio != 8 {
		t.Errorf("the metrics give %v times the bound, want 8", ratio)
	}
}
