package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/extender"
	"splittable.dev/splittable/test/harness"
)

const (
	roomIsReserved = "had room reserved for a SplittableTask"
	// lastingReservations keeps the controller from giving up on shards that a test holds back.
	lastingReservations = "controller.startDeadline=1h"
)

// extended is a test's pool, with ordinary pods going to a scheduler that calls the extender.
type extended struct {
	*harness.Env
	t         *testing.T
	scheduler string
}

// runReservationScenarios runs them one at a time: in a busy cluster, other
// pods' events would wake a pod that the extender had forgotten.
func runReservationScenarios(t *testing.T, e *harness.Env, scheduler string) {
	for _, scenario := range []struct {
		name string
		run  func(extended)
	}{
		{"burst", extended.burstCannotEatAReservation},
		{"forged", extended.forgedShardGetsNothing},
		{"priority", extended.onlyHigherPriorityPasses},
		{"wake", extended.heldPodWaitsQuietlyThenBinds},
		{"prioritize", extended.largeHolesStayWhole},
		{"preempt", extended.preemptionIsNeverInVain},
		{"wake a preemptor", extended.heldPreemptorIsWoken},
	} {
		t.Run(scenario.name, func(t *testing.T) { scenario.run(extended{e.Sub(t), t, scheduler}) })
	}
}

func (x extended) submit(name, cpu string, edits ...func(*corev1.Pod)) *corev1.Pod {
	pod := x.Pod(name, cpu, edits...)
	pod.Spec.SchedulerName = x.scheduler
	x.Create(pod)
	return pod
}

// reserve plans a task whose pods wait behind a gate of the user's.
func (x extended) reserve(cpu string) *v1alpha1.SplittableTask {
	task := x.Task("reserving", cpu)
	task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "example.com/hold"}}
	x.Create(task)
	x.WaitFor(task, "to have all its pods", func() bool {
		return len(task.Status.Shards) > 0 && !slices.ContainsFunc(task.Status.Shards, func(s v1alpha1.Shard) bool { return s.PodUID == "" })
	})
	return task
}

// start lifts that gate, and requires the same pods to run.
func (x extended) start(task *v1alpha1.SplittableTask) {
	x.t.Helper()
	for _, shard := range task.Status.Shards {
		pod := x.PodNamed(shard.Pod)
		x.Update(pod, func() {
			pod.Spec.SchedulingGates = slices.DeleteFunc(pod.Spec.SchedulingGates, func(gate corev1.PodSchedulingGate) bool {
				return gate.Name != v1alpha1.SchedulingGate
			})
		})
	}
	x.WaitPhase(task, v1alpha1.PhaseRunning)
	x.AssertPlaced(task)
	x.AssertNoOvercommit()
}

func (x extended) waitHeldBack(pod *corev1.Pod) {
	x.t.Helper()
	x.WaitFor(pod, "to be held back", func() bool { return pod.Spec.NodeName != "" || heldByReservation(pod) })
	if pod.Spec.NodeName != "" {
		x.t.Fatalf("%s was bound to %s", pod.Name, pod.Spec.NodeName)
	}
}

func heldByReservation(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Reason == corev1.PodReasonUnschedulable && strings.Contains(c.Message, roomIsReserved)
	})
}

func (x extended) calls(verb string) float64 {
	return x.Metric("splittable_extender_request_seconds_count", "verb="+verb)
}

// atPriority makes a class, and returns an edit that puts a pod in it.
func atPriority(e *harness.Env, value int32) func(*corev1.Pod) {
	class := createPriorityClass(e, value)
	return func(pod *corev1.Pod) { pod.Spec.PriorityClassName = class }
}

func (x extended) burstCannotEatAReservation() {
	const burst, spare = 50, 6
	x.AddNodes(10, 10, 10)
	task := x.reserve("24")
	for i := range burst {
		x.submit(fmt.Sprint("burst-", i), "1", func(pod *corev1.Pod) { pod.Labels = map[string]string{"burst": ""} })
	}
	x.Eventually("the spare cores to fill and the other pods to be held back", func() error {
		var pods corev1.PodList
		x.Must(x.Client.List(x.t.Context(), &pods, client.InNamespace(x.Namespace), client.HasLabels{"burst"}))
		bound, held := 0, 0
		for _, pod := range pods.Items {
			if pod.Spec.NodeName != "" {
				bound++
			} else if heldByReservation(&pod) {
				held++
			}
		}
		if bound > spare {
			x.t.Fatalf("%d pods were bound to %d spare cores", bound, spare)
		}
		if bound < spare || bound+held < burst {
			return fmt.Errorf("%d are bound and %d held back", bound, held)
		}
		return nil
	})
	x.start(task)
}

func (x extended) forgedShardGetsNothing() {
	x.AddNodes(8)
	task := x.reserve("8")
	genuine := x.Pods(task)[0]
	forged := x.submit("forged", "8", func(pod *corev1.Pod) {
		pod.Labels, pod.Annotations, pod.Spec.Affinity = maps.Clone(genuine.Labels), maps.Clone(genuine.Annotations), genuine.Spec.Affinity
	})
	x.waitHeldBack(forged)
	x.start(task)
}

func (x extended) onlyHigherPriorityPasses() {
	x.AddNodes(8)
	x.reserve("8")
	x.waitHeldBack(x.submit("equal", "4"))
	x.WaitRunning(x.submit("higher", "4", atPriority(x.Env, 1)))
}

func (x extended) heldPodWaitsQuietlyThenBinds() {
	x.AddNodes(8)
	task := x.reserve("6")
	pod := x.submit("held", "4")
	x.waitHeldBack(pod)
	// The scheduler's own note on the pod earns it another try or two. A spin makes hundreds.
	allowed := x.calls("filter") + 3
	x.Consistently("no retries and no writes", 2*time.Second, func() error {
		x.Refresh(pod)
		if calls := x.calls("filter"); calls > allowed || pod.Annotations[extender.WakeAnnotation] != "" {
			return fmt.Errorf("%v filter calls too many, and annotations %v", calls-allowed, pod.Annotations)
		}
		return nil
	})
	ended := time.Now()
	x.Delete(task)
	x.WaitFor(pod, "to be bound", func() bool { return pod.Spec.NodeName != "" })
	x.t.Logf("bound %v after the task was deleted", time.Since(ended).Round(time.Millisecond))
}

// Left to itself, the scheduler would give each of these pods an empty node.
func (x extended) largeHolesStayWhole() {
	nodes := x.AddNodes(32, 32, 32)
	resident := x.submit("resident", "1", harness.OnNode(nodes[1].Name))
	x.WaitRunning(resident)
	for i := range 3 {
		pod := x.submit(fmt.Sprint("steered-", i), "4")
		if x.WaitRunning(pod); pod.Spec.NodeName != resident.Spec.NodeName {
			x.t.Errorf("%s broke into %s", pod.Name, pod.Spec.NodeName)
		}
	}
}

// The node has 10 cores: 4 for the victim and 3 reserved. Evicting it makes room for 7.
func (x extended) preemptionIsNeverInVain() {
	node := x.AddNodes(10)[0]
	victim := x.submit("victim", "4", harness.OnNode(node.Name), atPriority(x.Env, -1))
	x.WaitRunning(victim)
	task := x.reserve("3")

	before := x.calls("preempt")
	tooLarge := x.submit("too-large", "8")
	x.WaitUnschedulable(tooLarge)
	x.Refresh(victim)
	if victim.DeletionTimestamp != nil || tooLarge.Status.NominatedNodeName != "" {
		x.t.Fatal("a pod was evicted for one that the extender refuses")
	}
	x.Eventually("the preempt verb to have been the cause", func() error {
		if x.calls("preempt") == before {
			return fmt.Errorf("it was called %v times, as before", before)
		}
		return nil
	})
	x.Delete(tooLarge)

	x.WaitRunning(x.submit("fitting", "7"))
	x.WaitGone(victim)
	x.start(task)
}

// The pod fits only without both the victim and the reservation, so filter is never asked about it.
func (x extended) heldPreemptorIsWoken() {
	node := x.AddNodes(10)[0]
	victim := x.submit("victim", "4", harness.OnNode(node.Name), atPriority(x.Env, -1))
	x.WaitRunning(victim)
	task := x.reserve("3")
	preemptor := x.submit("preemptor", "8")
	if message := x.WaitUnschedulable(preemptor); !strings.Contains(message, "no candidate node for preemption") {
		x.t.Errorf("a new replica would not know the pod by its message: %s", message)
	}
	x.Delete(task)
	x.WaitRunning(preemptor)
}
