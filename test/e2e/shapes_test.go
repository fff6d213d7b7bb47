package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// These tests are of tasks with a topology, devices, equal shards or a flexible size.

const (
	gpuResource = "example.com/gpu"
	zoneLevel   = "example.com/zone"
	rackLevel   = "example.com/rack"
)

// addRackedNodes creates a node for each word, such as "a/1:8": its zone, its rack and its cores.
func addRackedNodes(e *harness.Env, words string) {
	for word := range strings.FieldsSeq(words) {
		path, cpu, _ := strings.Cut(word, ":")
		node := e.Node(cpu)
		node.Labels[zoneLevel], node.Labels[rackLevel], _ = strings.Cut(path, "/")
		e.Must(e.Sandbox.AddNodes(e.Context(), node))
	}
}

func addGPUNodes(e *harness.Env, gpus ...int) {
	var nodes []*corev1.Node
	for _, count := range gpus {
		node := e.Node("64")
		node.Status.Allocatable[gpuResource] = *amountOf(fmt.Sprint(count))
		node.Status.Capacity[gpuResource] = *amountOf(fmt.Sprint(count))
		nodes = append(nodes, node)
	}
	e.Must(e.Sandbox.AddNodes(e.Context(), nodes...))
}

func inRacks(required string) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Topology = &v1alpha1.Topology{Levels: []string{zoneLevel, rackLevel}, Required: required}
	}
}

func byGPUs(count int32) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Devices = &v1alpha1.Devices{Resource: gpuResource, Count: count}
	}
}

// variableOf lists a variable's value in each of the task's pods, by index.
func variableOf(e *harness.Env, task *v1alpha1.SplittableTask, name string) string {
	var values []string
	for _, shard := range task.Status.Shards {
		pod := e.PodNamed(shard.Pod)
		e.Refresh(pod)
		variables := pod.Spec.Containers[0].Env
		values = append(values, variables[slices.IndexFunc(variables, func(v corev1.EnvVar) bool { return v.Name == name })].Value)
	}
	return strings.Join(values, " ")
}

func requireVariables(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask, want map[string]string) {
	t.Helper()
	for name, values := range want {
		if got := variableOf(e, task, name); got != values {
			t.Errorf("%s is %q, want %q", name, got, values)
		}
	}
}

func TestTopologyHoldsThroughAReplacement(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	addRackedNodes(e, "a/2:4 a/1:4 a/2:4 b/1:8")
	task := startTask(e, "near", "12", inRacks(zoneLevel))
	requireVariables(t, e, task, map[string]string{"SHARD_TOPOLOGY": "a/1 a/2 a/2", "SHARD_FIRST_RANK": "0 4 8"})
	if got := task.Status.Plan.Topology; len(got) != 2 || got[0].Domains != 1 || got[1].Domains != 2 || got[1].LowerBound != 2 {
		t.Errorf("the plan says %+v", got)
	}

	lost := task.Status.Shards[0]
	e.Delete(nodeNamed(lost.Node))
	waitMessage(e, task, v1alpha1.ReasonInsufficientCapacity, "1 outside a, the required domain of its other shards")
	addRackedNodes(e, "a/2:4")
	waitReplaced(e, task, lost)
	requireVariables(t, e, task, map[string]string{"SHARD_TOPOLOGY": "a/2 a/2 a/2"})
}

func TestTopologyWaitsForOneDomain(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	addRackedNodes(e, "a/1:4 a/1:4")
	running := startTask(e, "running", "3")
	addRackedNodes(e, "b/1:4")
	strict := e.Task("strict", "8", inRacks(rackLevel))
	e.Create(strict)
	waitMessage(e, strict, v1alpha1.ReasonNoDomainFits, "the best domain of "+rackLevel+", a/1, has room for 5")
	e.Delete(strict)

	patient := e.Task("patient", "8", inRacks(""))
	patient.Spec.Shards.MaxWait = new(intstr.FromString("1h"))
	e.Create(patient)
	waitMessage(e, patient, v1alpha1.ReasonWaitingForBetterCut, "it would get 2 domains of "+zoneLevel+" now")
	e.Finish(running)
	e.WaitPhase(patient, v1alpha1.PhaseRunning)
	requireVariables(t, e, patient, map[string]string{"SHARD_TOPOLOGY": "a/1 a/1"})
}

func TestDevicesAreSplitAndReplaced(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	addGPUNodes(e, 5, 3)
	task := startTask(e, "train", "10", byGPUs(8), func(task *v1alpha1.SplittableTask) { task.Spec.Memory = amountOf("64Gi") })
	requireVariables(t, e, task, map[string]string{
		"SHARD_DEVICES": "5 3", "TASK_DEVICES": "8 8", "SHARD_MILLICPU": "6250 3750", "SHARD_FIRST_RANK": "0 5",
	})
	pod := e.PodNamed(task.Status.Shards[1].Pod)
	e.Refresh(pod)
	if got := pod.Spec.Containers[0].Resources; !got.Limits[gpuResource].Equal(*amountOf("3")) || got.Requests.Memory().String() != "24Gi" {
		t.Errorf("the second pod has %v", got)
	}
	if got := mountedHostfile(e, pod); !strings.Contains(got, "slots=5\n") || !strings.HasSuffix(got, "slots=3\n") {
		t.Errorf("the hostfile is %q", got)
	}

	// The parts of a split replacement take over its ranks.
	lost := task.Status.Shards[0]
	addGPUNodes(e, 4, 1)
	waitSchedulerUpToDate(e)
	e.Delete(nodeNamed(lost.Node))
	waitReplaced(e, task, lost)
	requireVariables(t, e, task, map[string]string{"SHARD_DEVICES": "4 3 1", "SHARD_FIRST_RANK": "0 5 4"})
	e.AssertNoOvercommit()
}

func TestDevicesCountInQuotas(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	addGPUNodes(e, 8, 8)
	createQuota(e, "gpus", "requests."+gpuResource, "12")
	first := startTask(e, "first", "8", byGPUs(8))
	second := e.Task("second", "8", byGPUs(8))
	e.Create(second)
	waitMessage(e, second, v1alpha1.ReasonQuotaExceeded, "needs 8 of requests."+gpuResource)
	requireHoldsNothing(t, e, second)
	e.Finish(first)
	e.WaitPhase(second, v1alpha1.PhaseRunning)
}

func TestDevicesAreReservedAgainstOtherPods(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	addGPUNodes(e, 8)
	task := e.Task("gated", "1", byGPUs(7))
	task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "example.com/hold"}}
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseStarting)
	needing := func(count string) func(*corev1.Pod) {
		return func(pod *corev1.Pod) { pod.Spec.Containers[0].Resources.Limits = listOf(gpuResource, count) }
	}
	large, small := e.Pod("large", "1", harness.ViaBundledScheduler, needing("2")), e.Pod("small", "1", harness.ViaBundledScheduler, needing("1"))
	e.Create(large)
	if message := e.WaitUnschedulable(large); !strings.Contains(message, "reserved") {
		t.Errorf("the scheduler says %q", message)
	}
	e.Create(small)
	e.WaitRunning(small)
}

func TestEqualShardIsReplacedWhole(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(5, 4)
	task := startTask(e, "equal", "8", func(task *v1alpha1.SplittableTask) { task.Spec.Shards.Equal = true })
	lost := task.Status.Shards[0]
	e.AddNodes(2, 2)
	e.Delete(nodeNamed(lost.Node))
	waitMessage(e, task, v1alpha1.ReasonShardLimits, "a replacement is never split")
	e.AddNodes(4)
	waitReplaced(e, task, lost)
	requireVariables(t, e, task, map[string]string{"SHARD_CPUS": "4 4"})
}

func TestFlexibleSizeChangesOnlyOnARestart(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 2)
	task := startTask(e, "flexible", "16", func(task *v1alpha1.SplittableTask) { task.Spec.MinTotalCPU = amountOf("4") })
	requireVariables(t, e, task, map[string]string{"TASK_MILLICPU": "6000 6000"})
	if got := e.Kubectl("get", "st", "-o", "wide"); !strings.Contains(got, "6 of 16 CPU in 2 shards") {
		t.Errorf("kubectl get printed %q", got)
	}

	e.AddNodes(16)
	lost := task.Status.Shards[1]
	evictPod(t, e, lost.Pod)
	waitReplaced(e, task, lost)
	if got := task.Status.Granted.CPU.String(); got != "6" {
		t.Errorf("after a replacement it has %s CPU", got)
	}

	e.Update(task, func() { task.Spec.Suspend = true })
	e.WaitFor(task, "to give its size up", func() bool { return task.Status.Granted == nil })
	e.Update(task, func() { task.Spec.Suspend = false })
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	requireVariables(t, e, task, map[string]string{"TASK_MILLICPU": "16000"})
}
