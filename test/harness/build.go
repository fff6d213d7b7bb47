package harness

import (
	"fmt"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
)

const (
	// PoolKey is the key of the label and the taint on a test's nodes. The value is the test's namespace.
	PoolKey = "test.splittable.dev/pool"
	// BundledScheduler is the scheduler that calls the extender in the shared sandbox.
	BundledScheduler = "splittable-scheduler"
)

// Node describes the next node of the test's pool, with 1Ti of memory and 110 pod slots.
func (e *Env) Node(cpu string, edits ...func(*corev1.Node)) *corev1.Node {
	node := sandbox.Node(fmt.Sprintf("%s-n%d", e.Namespace, e.nodes.Add(1)-1), cpu, "1Ti")
	node.Labels[PoolKey] = e.Namespace
	node.Spec.Taints = []corev1.Taint{{Key: PoolKey, Value: e.Namespace, Effect: corev1.TaintEffectNoSchedule}}
	return edited(node, edits)
}

// AddNodes creates a node of the pool for each number of cores.
func (e *Env) AddNodes(cores ...int) []*corev1.Node {
	e.t.Helper()
	nodes := make([]*corev1.Node, len(cores))
	for i, count := range cores {
		nodes[i] = e.Node(strconv.Itoa(count))
	}
	e.Must(e.Sandbox.AddNodes(e.t.Context(), nodes...))
	return nodes
}

// Confine lets a pod onto the test's nodes, and onto no others.
func (e *Env) Confine(spec *corev1.PodSpec) {
	if spec.NodeSelector == nil {
		spec.NodeSelector = map[string]string{}
	}
	spec.NodeSelector[PoolKey] = e.Namespace
	spec.Tolerations = append(spec.Tolerations, corev1.Toleration{
		Key: PoolKey, Value: e.Namespace, Effect: corev1.TaintEffectNoSchedule,
	})
}

func (e *Env) podSpec() corev1.PodSpec {
	if e.Sandbox.Real != nil {
		return e.realPodSpec()
	}
	spec := corev1.PodSpec{Containers: []corev1.Container{{Name: "worker", Image: "busybox"}}}
	e.Confine(&spec)
	return spec
}

// Pod describes an ordinary pod in the pool, for the cluster's default scheduler.
func (e *Env) Pod(name, cpu string, edits ...func(*corev1.Pod)) *corev1.Pod {
	pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: name}, Spec: e.podSpec()}
	pod.Spec.Containers[0].Resources.Requests = corev1.ResourceList{corev1.ResourceCPU: resource.MustParse(cpu)}
	return edited(pod, edits)
}

// OnNode sets a pod's nodeName, so that no scheduler sees it.
func OnNode(name string) func(*corev1.Pod) {
	return func(pod *corev1.Pod) { pod.Spec.NodeName = name }
}

// ViaBundledScheduler sends an ordinary pod through the extender.
func ViaBundledScheduler(pod *corev1.Pod) { pod.Spec.SchedulerName = BundledScheduler }

// Task describes a task in the pool. Its one container, "worker", runs until told otherwise.
func (e *Env) Task(name, cpu string, edits ...func(*v1alpha1.SplittableTask)) *v1alpha1.SplittableTask {
	return edited(&v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: name},
		Spec: v1alpha1.SplittableTaskSpec{
			CPU: resource.MustParse(cpu), Template: corev1.PodTemplateSpec{Spec: e.podSpec()},
		},
	}, edits)
}

// AnnotateShards sets an annotation on a task's pods, such as sandbox.AnnotationRunFor.
func AnnotateShards(key, value string) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) {
		metav1.SetMetaDataAnnotation(&task.Spec.Template.ObjectMeta, key, value)
	}
}

func edited[T any](object *T, edits []func(*T)) *T {
	for _, edit := range edits {
		edit(object)
	}
	return object
}
