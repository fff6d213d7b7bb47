package workload

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
)

// MiBPerCore is the memory that tasks and their baselines ask for with each core.
const MiBPerCore = 2048

// Node is a node and what ordinary pods take of it.
type Node struct {
	Name       string
	Size, Used Shape
}

// Cluster is some nodes under a background load.
type Cluster []Node

// NodeName is as long as a cloud provider's.
func NodeName(i int) string {
	return fmt.Sprintf("ip-10-0-%d-%d.eu-west-1.compute.internal", i/250, i%250)
}

// Free is what the background load leaves.
func (n Node) Free() Shape {
	return Shape{n.Size.MilliCPU - n.Used.MilliCPU, n.Size.MemoryMiB - n.Used.MemoryMiB}
}

// UsableCores is the largest share of a task that fits on the node, with its memory.
func (n Node) UsableCores() int64 {
	return min(n.Free().MilliCPU/1000, n.Free().MemoryMiB/MiBPerCore)
}

// UsableCores is the largest task that fits on the cluster.
func (c Cluster) UsableCores() (cores int64) {
	for _, node := range c {
		cores += node.UsableCores()
	}
	return cores
}

// Nodes returns the objects to create.
func (c Cluster) Nodes() []*corev1.Node {
	nodes := make([]*corev1.Node, len(c))
	for i, node := range c {
		nodes[i] = sandbox.Node(node.Name, fmt.Sprint(node.Size.MilliCPU, "m"), fmt.Sprint(node.Size.MemoryMiB, "Mi"))
	}
	return nodes
}

// Background returns the load as one bound pod for each node that has any.
func (c Cluster) Background() []*corev1.Pod {
	var pods []*corev1.Pod
	for i, node := range c {
		if node.Used != (Shape{}) {
			pod := Pod(fmt.Sprint("background-", i), node.Used)
			pod.Spec.NodeName, pod.Annotations = node.Name, map[string]string{sandbox.AnnotationStayPending: ""}
			pods = append(pods, pod)
		}
	}
	return pods
}

// Ledger counts the nodes and their load.
func (c Cluster) Ledger() *capacity.Ledger {
	ledger := capacity.NewLedger()
	for _, node := range c.Nodes() {
		ledger.SetNode(node)
	}
	for _, pod := range c.Background() {
		ledger.SetPod(capacity.NewPod(pod))
	}
	return ledger
}

// Cores is the shape of a task's share.
func Cores(cores int64) Shape { return Shape{cores * 1000, cores * MiBPerCore} }

func (s Shape) requests() corev1.ResourceList {
	return corev1.ResourceList{
		corev1.ResourceCPU:    *resource.NewMilliQuantity(s.MilliCPU, resource.DecimalSI),
		corev1.ResourceMemory: *resource.NewQuantity(s.MemoryMiB<<20, resource.BinarySI),
	}
}

func workerSpec() corev1.PodSpec {
	return corev1.PodSpec{
		RestartPolicy: corev1.RestartPolicyNever,
		Containers:    []corev1.Container{{Name: "worker", Image: "example.com/worker:1"}},
	}
}

// Pod is a plain pod of one container.
func Pod(name string, size Shape) *corev1.Pod {
	pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: name}, Spec: workerSpec()}
	pod.Spec.Containers[0].Resources.Requests = size.requests()
	return pod
}

// Task asks for cores and their memory, in shares of at most maxShare cores unless that is 0.
func Task(name string, cores, maxShare int64) *v1alpha1.SplittableTask {
	total := Cores(cores).requests()
	task := &v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: name},
		Spec: v1alpha1.SplittableTaskSpec{
			CPU: *total.Cpu(), Memory: total.Memory(), Template: corev1.PodTemplateSpec{Spec: workerSpec()},
		},
	}
	if maxShare > 0 {
		task.Spec.Shards.MaxCPU = resource.NewQuantity(maxShare, resource.DecimalSI)
	}
	return task
}

// Candidate readies a task for the planner, as if admission changed nothing.
func Candidate(task *v1alpha1.SplittableTask) (planner.Candidate, error) {
	task.UID = types.UID(task.Name)
	bounds := sizing.NewLimitRanges(nil)
	probe, err := podcost.Probe(task, bounds, "")
	if err != nil {
		return planner.Candidate{}, fmt.Errorf("task %s: %w", task.Name, err)
	}
	return planner.Candidate{Task: task, Profile: podcost.NewProfile(task, bounds, probe)}, nil
}
