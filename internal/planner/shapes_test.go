package planner

import (
	"fmt"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// These fixtures are for tasks with a topology, devices, equal shards or a flexible size.

const gpu corev1.ResourceName = "nvidia.com/gpu"

var levelLabels = []string{"zone", "rack", "shelf"}

// nodesOf makes a node for each word, such as "a/r1:16" or "a/r1:16+4": its values
// of levelLabels, then its cores, then its GPUs. All but the cores may be left out.
func nodesOf(words string) []capacity.NodeRoom {
	nodes := emptyNodes(repeated("0", len(strings.Fields(words)))...)
	for i, word := range strings.Fields(words) {
		path, size, labelled := strings.Cut(word, ":")
		if !labelled {
			path, size = "", word
		}
		for level, value := range strings.Split(path, "/") {
			if value != "" {
				nodes[i].Node.Labels[levelLabels[level]] = value
			}
		}
		cpu, gpus, _ := strings.Cut(size, "+")
		free := capacity.FromList(list("cpu", cpu, "memory", "64Gi", "pods", "110", string(gpu), "0"+gpus))
		nodes[i].Allocatable, nodes[i].Free, nodes[i].FreeOfTasks = free, free, free
	}
	return nodes
}

func within(levels ...string) edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Topology = &v1alpha1.Topology{Levels: levels} }
}

// requiring must follow within.
func requiring(level string) edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Topology.Required = level }
}

func needingGPUs(devices v1alpha1.Devices) edit {
	devices.Resource = gpu
	return func(task *v1alpha1.SplittableTask) { task.Spec.Devices = devices.DeepCopy() }
}

func gpus(count int32) edit { return needingGPUs(v1alpha1.Devices{Count: count}) }

func equalShards(task *v1alpha1.SplittableTask) { task.Spec.Shards.Equal = true }

func atLeast(cpu string) edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.MinTotalCPU = amount(cpu) }
}

// gpuOutline is like outline, with each shard written as "node=gpus/cpu".
func gpuOutline(decisions []Decision) string {
	var lines []string
	for _, decision := range decisions {
		var words []string
		if decision.Wait != nil {
			words = append(words, decision.Wait.Reason)
		}
		for _, s := range decision.Shards {
			words = append(words, s.Node+"="+strconv.Itoa(int(s.Devices))+"/"+s.CPU.String())
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return strings.Join(lines, "; ")
}

// halfLost gives a task of 8 cores one shard that runs on n0, and one that waits for a node.
func halfLost(task *v1alpha1.SplittableTask) {
	task.Status.Attempts = 1
	task.Status.Shards = []v1alpha1.Shard{
		{Index: 0, Node: "n0", CPU: *amount("4"), Phase: v1alpha1.ShardRunning, End: 4000},
		{Index: 1, CPU: *amount("4"), Phase: v1alpha1.ShardWaiting, Start: 4000, End: 8000},
	}
}

func levelPlans(decision Decision) string { return fmt.Sprint(decision.Plan.Topology) }
