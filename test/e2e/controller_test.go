package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// TestControllerAlone holds the tests that count or stop the controller, or that
// another test's changes would wake it for, and so cannot share it.
func TestControllerAlone(t *testing.T) {
	t.Parallel()
	box := harness.Private(t, sandbox.Options{Set: []string{"controller.batchQuiet=1s", "controller.batchMax=20s"}})
	t.Run("metrics and logs", func(t *testing.T) { testMetricsAndLogs(t, box.Sub(t)) })
	t.Run("better cut", func(t *testing.T) { testTaskWaitsForABetterCut(t, box.Sub(t)) })
	t.Run("alerts and dashboard", func(t *testing.T) { testMonitoringNamesServedMetrics(t, box.Sub(t)) })
	t.Run("maxWait", func(t *testing.T) { testMaxWaitOutlastsEditsAndLeaders(t, box.Sub(t)) })
	t.Run("one batch", func(t *testing.T) { testOneApplyIsOneBatch(t, box.Sub(t)) })
	t.Run("idle", func(t *testing.T) { testWaitingCostsNoWrites(box.Sub(t)) })
	t.Run("new room", func(t *testing.T) { testNewRoomStartsAWaitingTask(box.Sub(t)) })
	// It tells only when the reply to a write outruns the watch, which is two times in three.
	for range 3 {
		t.Run("slow write", func(t *testing.T) { testReasonChangesBackDuringItsWrite(t, box.Sub(t)) })
	}
	t.Run("several nodes", func(t *testing.T) { testSeveralNodesGoAtOnce(box.Sub(t)) })
	t.Run("outage", func(t *testing.T) { testOutcomesSurviveAnOutage(t, box.Sub(t)) })
}

func testMetricsAndLogs(t *testing.T, e *harness.Env) {
	t.Helper()
	e.AddNodes(4, 4, 3)
	task := startTask(e, "measured", "8")
	lost := task.Status.Shards[0]
	e.AddNodes(4)
	e.Delete(nodeNamed(lost.Node))
	waitReplaced(e, task, lost)
	e.Create(e.Task("waiting", "50"), e.Task("reserving", "3", func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "test.splittable.dev/hold"}}
	}))
	e.Eventually("the metrics", func() error {
		for series, want := range map[string]float64{
			"splittable_waiting_tasks reason=InsufficientCapacity": 1,
			"splittable_leader":                                   1,
			"splittable_waiting_tasks":                            1,
			"splittable_reserved_cpu_cores":                       3,
			"splittable_replans_total cause=NodeDeleted":          1,
			"splittable_plan_wait_seconds_count":                  3,
			"splittable_bind_wait_seconds_count":                  2,
			"splittable_task_shards_count":                        3,
			"splittable_plan_excess_shards_count":                 3,
			"splittable_extender_request_seconds_count verb=bind": 3,
		} {
			fields := strings.Fields(series)
			if got := e.Metric(fields[0], fields[1:]...); got != want {
				return fmt.Errorf("%s is %v, want %v", series, got, want)
			}
		}
		if waited := e.Metric("splittable_longest_wait_seconds", "reason=InsufficientCapacity"); waited <= 0 {
			return fmt.Errorf("the longest wait is %v s", waited)
		}
		return nil
	})

	type logLine struct {
		Reason string
		Task   struct{ Name string }
	}
	var lines []logLine
	for text := range strings.Lines(e.Sandbox.Replicas()[0].Controller.Log()) {
		var line logLine
		if json.Unmarshal([]byte(text), &line) == nil {
			lines = append(lines, line)
		}
	}
	if !slices.ContainsFunc(lines, func(line logLine) bool { return line.Task.Name == task.Name && line.Reason == v1alpha1.ReasonRoomLost }) {
		t.Errorf("no JSON log line reports the lost room: %v", lines)
	}
}

func testOneApplyIsOneBatch(t *testing.T, e *harness.Env) {
	t.Helper()
	e.AddNodes(8, 8, 2, 2, 2, 2)
	// One at a time, the second task would get five shards.
	first, second := e.Task("first", "12"), e.Task("second", "12")
	// A stall between the two creations must not look like a pause to the controller.
	replica := e.Sandbox.Replicas()[0]
	replica.Pause()
	err := errors.Join(e.Client.Create(t.Context(), first), e.Client.Create(t.Context(), second))
	replica.Resume()
	e.Must(err)
	for _, task := range []*v1alpha1.SplittableTask{first, second} {
		e.WaitPhase(task, v1alpha1.PhaseRunning)
		if plan := task.Status.Plan; plan.BatchSize != 2 || plan.MaxShards != 3 || plan.LowerBound != 3 || !plan.Optimal || task.Status.ShardCount != 3 {
			t.Errorf("%s has %d shards by plan %+v", task.Name, task.Status.ShardCount, plan)
		}
	}
}

func testWaitingCostsNoWrites(e *harness.Env) {
	node := e.AddNodes(4)[0]
	running, waiting := startTask(e, "running", "4"), e.Task("waiting", "2")
	e.Create(waiting)
	waitMessage(e, waiting, v1alpha1.ReasonInsufficientCapacity, "0 are free")
	// The lease is renewed by PUT. So is status, which its version gives away.
	writes := func() string {
		e.Refresh(running)
		e.Refresh(waiting)
		text := running.ResourceVersion + " " + waiting.ResourceVersion
		for _, method := range []string{"POST", "PATCH", "DELETE"} {
			text += fmt.Sprint(" ", e.Metric("rest_client_requests_total", "method="+method))
		}
		return text
	}
	waitQuiet(e, writes)
	before, round := writes(), 0
	e.Consistently("no writes", 2*aWhile, func() error {
		round++
		e.Update(node, func() { node.Labels["round"] = fmt.Sprint(round) })
		if after := writes(); after != before {
			return fmt.Errorf("versions and counts went from %s to %s", before, after)
		}
		return nil
	})
}

// waitQuiet waits for the writes of earlier steps, such as events, to have gone out.
func waitQuiet(e *harness.Env, writes func() string) {
	last, repeats := "", 0
	e.Eventually("the controller to go quiet", func() error {
		if now := writes(); now != last {
			last, repeats = now, 0
		}
		if repeats++; repeats < 15 {
			return fmt.Errorf("it is at %s", last)
		}
		return nil
	})
}

func testOutcomesSurviveAnOutage(t *testing.T, e *harness.Env) {
	t.Helper()
	e.AddNodes(4, 4, 4)
	task := startTask(e, "task", "12", withoutRetries)
	done, lost := task.Status.Shards[0], task.Status.Shards[1]
	controller := e.Sandbox.Replicas()[0].Controller
	controller.Stop()
	e.ExitPod(done.Pod, 0)
	for _, name := range []string{done.Pod, lost.Pod} {
		e.Must(e.Client.Delete(t.Context(), e.PodNamed(name), client.GracePeriodSeconds(0)))
	}
	e.Must(controller.Start())
	waitReplaced(e, task, lost)
	if kept := task.Status.Shards[0]; kept.Phase != v1alpha1.ShardSucceeded || kept.PodUID != done.PodUID {
		t.Errorf("the finished shard is now %v", kept)
	}
	e.WaitGone(e.PodNamed(done.Pod), e.PodNamed(lost.Pod))
	e.Finish(task)
}
