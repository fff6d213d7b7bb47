package planner

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

type edit = func(*v1alpha1.SplittableTask)

func amount(text string) *resource.Quantity { return new(resource.MustParse(text)) }

// list takes names and amounts in turn.
func list(pairs ...string) corev1.ResourceList {
	resources := corev1.ResourceList{}
	for pair := range slices.Chunk(pairs, 2) {
		resources[corev1.ResourceName(pair[0])] = resource.MustParse(pair[1])
	}
	return resources
}

// emptyNodes makes nodes n0, n1, ... with this much CPU, 64Gi and 110 pod slots.
func emptyNodes(cpus ...string) []capacity.NodeRoom {
	nodes := make([]capacity.NodeRoom, len(cpus))
	for i, cpu := range cpus {
		name, room := fmt.Sprintf("n%d", i), capacity.FromList(list("cpu", cpu, "memory", "64Gi", "pods", "110"))
		node := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{"name": name}}}
		nodes[i] = capacity.NodeRoom{Node: node, Allocatable: room, Free: room, FreeOfTasks: room}
	}
	return nodes
}

func taskOf(cpu string, edits ...edit) *v1alpha1.SplittableTask {
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "task"}}
	task.Spec.CPU, task.Spec.Template.Spec.Containers = *amount(cpu), []corev1.Container{{Name: "worker"}}
	for _, edit := range edits {
		edit(task)
	}
	return task
}

// candidateIn profiles a task as if admission changed nothing.
func candidateIn(t *testing.T, bounds sizing.LimitRanges, task *v1alpha1.SplittableTask) Candidate {
	t.Helper()
	probe, err := podcost.Probe(task, bounds, "")
	if err != nil {
		t.Fatal(err)
	}
	return Candidate{Task: task, Profile: podcost.NewProfile(task, bounds, probe)}
}

func inputOf(t *testing.T, nodes []capacity.NodeRoom, tasks ...*v1alpha1.SplittableTask) Input {
	t.Helper()
	in := Input{Nodes: nodes, Now: noon, StarvationWait: time.Minute}
	for _, task := range tasks {
		in.Waiting = append(in.Waiting, candidateIn(t, sizing.LimitRanges{}, task))
	}
	return in
}

// outline writes each decision as its reason, or as "node=cpu ...".
func outline(decisions []Decision) string {
	var lines []string
	for _, decision := range decisions {
		var words []string
		if decision.Wait != nil {
			words = append(words, decision.Wait.Reason)
		}
		for _, s := range decision.Shards {
			words = append(words, s.Node+"="+s.CPU.String())
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return strings.Join(lines, "; ")
}

func onlyOn(node string) edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.NodeSelector = map[string]string{"name": node}
	}
}

func limited(limits v1alpha1.ShardLimits) edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Shards = limits }
}

func withMemory(total string) edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Memory = amount(total) }
}

func requesting(pairs ...string) edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.Containers[0].Resources.Requests = list(pairs...)
	}
}

func waitingFor(wait time.Duration) edit {
	return func(task *v1alpha1.SplittableTask) {
		Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonInsufficientCapacity}}.Apply(task, noon.Add(-wait))
	}
}

func plan(t *testing.T, in Input) []Decision {
	t.Helper()
	decisions, err := Plan(t.Context(), in)
	if err != nil {
		t.Fatal(err)
	}
	return decisions
}

func urgent(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.Priority = new(int32(10)) }

func inOtherNamespace(task *v1alpha1.SplittableTask) { task.Namespace = "other" }

func avoiding(node string, until time.Duration) edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Status.AvoidedNodes = []v1alpha1.AvoidedNode{{Name: node, Until: metav1.NewTime(noon.Add(until))}}
	}
}

// quotaOf is an unused quota in the namespace of taskOf. It takes names and amounts in turn.
func quotaOf(hard ...string) []corev1.ResourceQuota {
	return []corev1.ResourceQuota{{
		ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "q"}, Spec: corev1.ResourceQuotaSpec{Hard: list(hard...)},
	}}
}

// runningOn adds a task to the input that has all the free CPU of these nodes.
func runningOn(in *Input, nodes ...int) *v1alpha1.SplittableTask {
	task := taskOf("1", inOtherNamespace)
	for i, node := range nodes {
		free := &in.Nodes[node].Free
		task.Status.Shards = append(task.Status.Shards, v1alpha1.Shard{
			Index: int32(i), Node: in.Nodes[node].Node.Name, Phase: v1alpha1.ShardRunning,
			CPU: sizing.Quantity(corev1.ResourceCPU, free.MilliCPU),
		})
		free.MilliCPU = 0
	}
	in.Tasks = append(in.Tasks, task)
	return task
}

// counts writes each decision as its reason, or as its number of shards.
func counts(decisions []Decision) string {
	var words []string
	for _, decision := range decisions {
		if decision.Wait != nil {
			words = append(words, decision.Wait.Reason)
		} else {
			words = append(words, fmt.Sprint(len(decision.Shards)))
		}
	}
	return strings.Join(words, "; ")
}

func repeated(cpu string, count int) []string { return slices.Repeat([]string{cpu}, count) }
