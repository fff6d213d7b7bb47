package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

const minRunTime = 3 * time.Second

func TestPreemptionBetweenTasks(t *testing.T) {
	t.Parallel()
	box := harness.Private(t, sandbox.Options{Set: []string{
		"preemption.enabled=true", "preemption.minRunTime=" + minRunTime.String(), "controller.startDeadline=2m",
	}})
	// This goes first and alone, since `plan` shows every task's victims.
	t.Run("fewest", func(t *testing.T) { testOnlyTheNeededVictimStops(t, box.Sub(t)) })
	t.Run("together", func(t *testing.T) {
		for name, test := range map[string]func(*testing.T, *harness.Env){
			"stranger": testAVictimInAnotherNamespace,
			"never":    testATaskThatMayNotPreempt,
			"deleted":  testAPreemptorWaitsForThePodsOfADeletedVictim,
		} {
			t.Run(name, func(t *testing.T) { t.Parallel(); test(t, box.Sub(t)) })
		}
	})
	t.Run("new leader", func(t *testing.T) { testFreedRoomIsKeptAcrossLeaders(t, box.Sub(t)) })
}

func ofClass(name string) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.PriorityClassName = name }
}

// slowToStop keeps a task's pods on their nodes until the test ends them.
var slowToStop = harness.AnnotateShards(sandbox.AnnotationTerminateFor, "1h")

func conditionOfTask(t *testing.T, task *v1alpha1.SplittableTask, kind string) *metav1.Condition {
	t.Helper()
	condition := meta.FindStatusCondition(task.Status.Conditions, kind)
	if condition == nil {
		t.Fatalf("%s has no condition %s", task.Name, kind)
	}
	return condition
}

func requireUndisturbed(t *testing.T, e *harness.Env, tasks ...*v1alpha1.SplittableTask) {
	t.Helper()
	for _, task := range tasks {
		if e.Refresh(task); task.Status.Phase != v1alpha1.PhaseRunning || task.Status.Attempts != 1 {
			t.Errorf("%s is %s after %d attempts", task.Name, task.Status.Phase, task.Status.Attempts)
		}
	}
}

func testOnlyTheNeededVictimStops(t *testing.T, e *harness.Env) {
	e.AddNodes(4, 4, 4, 4)
	high, middle := ofClass(createPriorityClass(e, 100)), ofClass(createPriorityClass(e, 50))
	victim := startTask(e, "victim", "8", withoutRetries)
	started := conditionOfTask(t, victim, v1alpha1.ConditionRunning).LastTransitionTime
	spared := startTask(e, "spared", "8", middle)
	done := victim.Status.Shards[0]
	e.ExitPod(done.Pod, 0)
	waitShardPhase(e, victim, 0, v1alpha1.ShardSucceeded)
	younger := e.Task("younger", "8")
	e.Create(younger)
	e.WaitUnplanned(younger, v1alpha1.ReasonInsufficientCapacity)

	urgent := e.Task("urgent", "8", high)
	startPlugin(t, e, manifestOf(e, urgent.DeepCopy()), "plan", "-f", "-", "--preemption", "--min-run-time=0").
		exits(0, `^WOULD STOP.*\nvictim +0 +4 +urgent \(priority 100\)\n\n`)
	e.Create(urgent)
	e.WaitPhase(urgent, v1alpha1.PhaseRunning)
	e.AssertPlaced(urgent)
	e.AssertNoOvercommit()
	waitEvents(t, e, victim, v1alpha1.ReasonPreempted)
	e.Refresh(victim)
	evicted := conditionOfTask(t, victim, v1alpha1.ConditionEvicted)
	if !strings.Contains(evicted.Message, "task urgent") || evicted.LastTransitionTime.Sub(started.Time) < minRunTime {
		t.Errorf("the victim ran from %v, and then: %v", started, evicted)
	}

	// The victim is older, so it goes first, and only for the range that it had not finished.
	e.Finish(urgent)
	e.Finish(victim)
	if status := victim.Status; status.Failures != 0 || status.Preemptions != 1 || status.Shards[0].PodUID != done.PodUID {
		t.Errorf("the victim ended with %+v", status)
	}
	e.Finish(younger)
	requireUndisturbed(t, e, spared)
}

func testAVictimInAnotherNamespace(t *testing.T, e *harness.Env) {
	e.AddNodes(4)
	other := e.Sub(t)
	victim := startTask(e, "victim", "4", slowToStop)
	urgent := e.Task("secret-project", "4", ofClass(createPriorityClass(other, 100)))
	urgent.Namespace = other.Namespace
	e.Create(urgent)
	waitReason(e, victim, v1alpha1.ReasonPreempted, "stopped to make room")
	waitReason(e, urgent, v1alpha1.ReasonWaitingForVictims, "waits for 1 task to stop")
	waitEvents(t, e, victim, v1alpha1.ReasonPreempted)
	if seen := e.Kubectl("get", "st,pods,events", "-o", "yaml"); strings.Contains(seen, urgent.Name) ||
		strings.Contains(seen, other.Namespace) || !strings.Contains(seen, "a task in another namespace") {
		t.Errorf("the victim's namespace shows:\n%s", seen)
	}
	if seen := other.Kubectl("get", "st,pods,events", "-o", "yaml"); strings.Contains(seen, "name: victim") ||
		strings.Contains(urgent.Status.Message, e.Namespace) {
		t.Errorf("the preemptor's namespace shows:\n%s", seen)
	}
	e.ExitPod(victim.Status.Shards[0].Pod, 143)
	e.WaitPhase(urgent, v1alpha1.PhaseRunning)
}

func testATaskThatMayNotPreempt(_ *testing.T, e *harness.Env) {
	e.AddNodes(4)
	never := &schedulingv1.PriorityClass{
		ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Value: 100, PreemptionPolicy: new(corev1.PreemptNever),
	}
	e.Create(never)
	high := ofClass(createPriorityClass(e, 200))
	running := startTask(e, "running", "4")
	patient, tooLarge := e.Task("patient", "4", ofClass(never.Name)), e.Task("too-large", "5", high)
	e.Create(patient, tooLarge)
	e.WaitUnplanned(patient, v1alpha1.ReasonInsufficientCapacity)
	e.WaitUnplanned(tooLarge, v1alpha1.ReasonInsufficientCapacity)
	e.Consistently("nothing to be stopped", minRunTime+aWhile, func() error {
		if e.Refresh(running); running.Status.Phase != v1alpha1.PhaseRunning {
			return fmt.Errorf("the task is %s", running.Status.Phase)
		}
		return nil
	})
}

func expectNoPods(e *harness.Env, tasks ...*v1alpha1.SplittableTask) {
	e.Consistently("no pod to be created", aWhile, func() error {
		for _, task := range tasks {
			if pods := e.Pods(task); len(pods) > 0 {
				return fmt.Errorf("there is %s", pods[0].Name)
			}
		}
		return nil
	})
}

func testAPreemptorWaitsForThePodsOfADeletedVictim(t *testing.T, e *harness.Env) {
	e.AddNodes(4)
	victim := startTask(e, "victim", "4", slowToStop)
	pod := e.PodNamed(victim.Status.Shards[0].Pod)
	urgent := e.Task("urgent", "4", ofClass(createPriorityClass(e, 100)))
	e.Create(urgent)
	waitReason(e, victim, v1alpha1.ReasonPreempted, "stopped to make room")
	e.Delete(victim)
	expectNoPods(e, urgent)
	e.Must(e.Client.Delete(t.Context(), pod, client.GracePeriodSeconds(0)))
	e.WaitPhase(urgent, v1alpha1.PhaseRunning)
	requireUndisturbed(t, e, urgent)
}

// One victim stops at once and the other slowly, so half of the room lies free for a while.
func testFreedRoomIsKeptAcrossLeaders(t *testing.T, e *harness.Env) {
	e.AddNodes(4, 4)
	high := ofClass(createPriorityClass(e, 100))
	quick, slow := startTask(e, "quick", "4"), startTask(e, "slow", "4", slowToStop)
	before := e.Metric("splittable_preemptions_total")
	urgent := e.Task("urgent", "8", high)
	e.Create(urgent)
	waitReason(e, slow, v1alpha1.ReasonPreempted, "stopped to make room")
	e.WaitFor(urgent, "to wait for one victim", func() bool { return len(urgent.Status.Victims) == 1 })
	if got := e.Metric("splittable_preemptions_total") - before; got != 2 {
		t.Errorf("the metric rose by %v", got)
	}

	controller := e.Sandbox.Replicas()[0].Controller
	controller.Stop()
	rival, pod := e.Task("rival", "4", high), e.Pod("ordinary", "4", harness.ViaBundledScheduler)
	e.Create(rival)
	e.Must(controller.Start())
	e.WaitUnplanned(rival, v1alpha1.ReasonInsufficientCapacity)
	e.Create(pod)
	e.Eventually("the extender to refuse the pod", func() error {
		if message := e.WaitUnschedulable(pod); !strings.Contains(message, "reserved for a SplittableTask") {
			return fmt.Errorf("the scheduler says: %s", message)
		}
		return nil
	})
	expectNoPods(e, urgent, rival, quick)

	e.ExitPod(slow.Status.Shards[0].Pod, 143)
	e.WaitPhase(urgent, v1alpha1.PhaseRunning)
	requireUndisturbed(t, e, urgent)
	e.AssertNoOvercommit()
	for _, victim := range []*v1alpha1.SplittableTask{quick, slow} {
		if e.Refresh(victim); victim.Status.Preemptions != 1 || victim.Status.Failures != 0 {
			t.Errorf("%s has the status %+v", victim.Name, victim.Status)
		}
	}
}
