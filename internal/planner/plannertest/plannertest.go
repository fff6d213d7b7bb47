// Package plannertest builds clusters for the tests of packages that use the planner.
// Their free capacity comes from a real ledger.
package plannertest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
)

// Now is the time of every pass.
var Now = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

// Edit changes a new task.
type Edit = func(*v1alpha1.SplittableTask)

// Cluster may be changed between passes.
type Cluster struct {
	Nodes []*corev1.Node
	Pods  []*corev1.Pod
	// Tasks are oldest first.
	Tasks  []*v1alpha1.SplittableTask
	Quotas []corev1.ResourceQuota
	// Devices has those of DRA drivers, by node.
	Devices map[string][]capacity.Device

	t testing.TB
}

// New returns a cluster with a node for each number of cores.
func New(t testing.TB, cores ...int) *Cluster {
	c := &Cluster{t: t}
	for _, count := range cores {
		c.AddNode(count)
	}
	return c
}

// List takes names and amounts in turn.
func List(pairs ...string) corev1.ResourceList {
	list := corev1.ResourceList{}
	for pair := range slices.Chunk(pairs, 2) {
		list[corev1.ResourceName(pair[0])] = resource.MustParse(pair[1])
	}
	return list
}

// AddNode adds the next of n0, n1 and so on, with 64Gi of memory.
func (c *Cluster) AddNode(cores int) *corev1.Node {
	name := fmt.Sprint("n", len(c.Nodes))
	node := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{corev1.LabelHostname: name}}}
	node.Status.Allocatable = List("cpu", fmt.Sprint(cores), "memory", "64Gi", "pods", "110")
	c.Nodes = append(c.Nodes, node)
	return node
}

// Submit adds a waiting task in the namespace "team". Its UID is its name.
func (c *Cluster) Submit(name string, cores int, edits ...Edit) *v1alpha1.SplittableTask {
	task := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{
		Namespace: "team", Name: name, UID: types.UID(name),
		CreationTimestamp: metav1.NewTime(Now.Add(-24*time.Hour + time.Duration(len(c.Tasks))*time.Second)),
	}}
	task.Spec.CPU = *resource.NewQuantity(int64(cores), resource.DecimalSI)
	task.Spec.Template.Spec.Containers = []corev1.Container{{Name: "worker"}}
	for _, edit := range edits {
		edit(task)
	}
	c.Tasks = append(c.Tasks, task)
	return task
}

// Run adds a task that has run for an hour where the planner puts it. It returns nil if the task does not fit.
func (c *Cluster) Run(name string, cores int, edits ...Edit) *v1alpha1.SplittableTask {
	task := c.Submit(name, cores, edits...)
	in := c.Input()
	in.Waiting, in.Now = []planner.Candidate{c.Candidate(task)}, Now.Add(-time.Hour)
	decision := c.Plan(in)[0]
	if decision.Wait != nil {
		c.Tasks = c.Tasks[:len(c.Tasks)-1]
		return nil
	}
	decision.Apply(task, in.Now)
	for i := range task.Status.Shards {
		one := &task.Status.Shards[i]
		pod := shard.NewBuilder(task, sizing.LimitRanges{}, "").Pod(*one)
		pod.UID, pod.Spec.NodeName = types.UID(one.Pod), one.Node
		one.Phase, one.PodUID, c.Pods = v1alpha1.ShardRunning, pod.UID, append(c.Pods, pod)
	}
	task.Status.StartingSince = nil
	taskstatus.Summarize(task, in.Now)
	return task
}

// Candidate profiles a task as if admission changed nothing.
func (c *Cluster) Candidate(task *v1alpha1.SplittableTask) planner.Candidate {
	c.t.Helper()
	probe, err := podcost.Probe(task, sizing.LimitRanges{}, "")
	if err != nil {
		c.t.Fatal(err)
	}
	return planner.Candidate{Task: task, Profile: podcost.NewProfile(task, sizing.LimitRanges{}, probe)}
}

// Input is that of a pass over all waiting tasks.
func (c *Cluster) Input() planner.Input {
	ledger, store := capacity.NewLedger(), &constraints.Store{}
	for _, node := range c.Nodes {
		ledger.SetNode(node)
		ledger.SetDevices(node.Name, c.Devices[node.Name])
	}
	for _, pod := range c.Pods {
		usage := capacity.NewPod(pod)
		ledger.SetPod(usage)
		store.SetPod(constraints.NewPod(pod, usage))
	}
	in := planner.Input{Tasks: slices.Clone(c.Tasks), Quotas: c.Quotas, Now: Now, StarvationWait: time.Minute}
	for _, task := range c.Tasks {
		ledger.SetReservations(task.UID, extender.Reservations(task))
		if taskstatus.NeedsPlan(task) {
			in.Waiting = append(in.Waiting, c.Candidate(task))
		}
	}
	in.Nodes, in.Terminating, in.Constraints = ledger.Snapshot(), ledger.Terminating(), store.Snapshot()
	return in
}

// Plan runs the planner.
func (c *Cluster) Plan(in planner.Input) []planner.Decision {
	c.t.Helper()
	decisions, err := planner.Plan(c.t.Context(), in)
	if err != nil {
		c.t.Fatal(err)
	}
	return decisions
}

// SetQuota gives the namespace "team" a quota of cores.
func (c *Cluster) SetQuota(used, hard int) {
	c.Quotas = []corev1.ResourceQuota{{
		ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "cores"},
		Spec:       corev1.ResourceQuotaSpec{Hard: List("cpu", fmt.Sprint(hard))},
		Status:     corev1.ResourceQuotaStatus{Used: List("cpu", fmt.Sprint(used))},
	}}
}

// Priority sets that of a task's pods.
func Priority(value int32) Edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.Priority = &value }
}

// OnlyOn confines a task to one node.
func OnlyOn(node string) Edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.NodeSelector = map[string]string{corev1.LabelHostname: node}
	}
}

// InOnePiece forbids splitting a task.
func InOnePiece(task *v1alpha1.SplittableTask) { task.Spec.Shards.MaxCount = new(int32(1)) }

// WithHostPort lets a node have only one shard of such tasks.
func WithHostPort(task *v1alpha1.SplittableTask) {
	task.Spec.Template.Spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: 22, HostPort: 22}}
}

// WithResourceClaim gives each shard a claim for DRA devices.
func WithResourceClaim(task *v1alpha1.SplittableTask) {
	spec := &task.Spec.Template.Spec
	spec.ResourceClaims = []corev1.PodResourceClaim{{Name: "gpu", ResourceClaimTemplateName: new("gpu")}}
	spec.Containers[0].Resources.Claims = []corev1.ResourceClaim{{Name: "gpu"}}
}

// The names that GPUs and InOneRack use.
const (
	GPU  = "example.com/gpu"
	Rack = "example.com/rack"
)

// GPUs splits a task by devices.
func GPUs(count int32) Edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Devices = &v1alpha1.Devices{Resource: GPU, Count: count}
	}
}

// InOneRack gives a task a required topology.
func InOneRack(task *v1alpha1.SplittableTask) {
	task.Spec.Topology = &v1alpha1.Topology{Levels: []string{Rack}, Required: Rack}
}

// AtLeast gives a task a flexible size.
func AtLeast(cores int64) Edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.MinTotalCPU = resource.NewQuantity(cores, resource.DecimalSI)
	}
}

// Starving makes a task one that has waited for an hour.
func Starving(task *v1alpha1.SplittableTask) {
	planner.Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonInsufficientCapacity}}.Apply(task, Now.Add(-time.Hour))
}

// Outline writes each decision as its reason, as "postponed", or as "node=cpu ... -victim ...".
func Outline(decisions []planner.Decision) string {
	var lines []string
	for _, decision := range decisions {
		var words []string
		if decision.Wait != nil {
			words = append(words, decision.Wait.Reason)
		} else if decision.Postponed() {
			words = append(words, "postponed")
		}
		for _, one := range decision.Shards {
			words = append(words, one.Node+"="+one.CPU.String())
		}
		for _, victim := range decision.Victims {
			words = append(words, "-"+string(victim.UID))
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return strings.Join(lines, "; ")
}
