package watcher

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	markerName  = "watch-marker"
	markerLabel = "chaos.splittable.dev/marker"
)

// stream is one resource's watch. Its marker is an idle object that is patched now and then, so that
// the watch reports a recent revision even when nothing else changes.
type stream struct {
	list   client.ObjectList
	marker client.Object
}

func newStreams() []stream {
	meta := metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: markerName}
	meta.Labels = map[string]string{markerLabel: ""}
	spec := corev1.PodSpec{SchedulerName: "nobody", Containers: []corev1.Container{{Name: "idle", Image: "busybox"}}}
	task := &v1alpha1.SplittableTask{ObjectMeta: *meta.DeepCopy()}
	task.Spec.CPU.Set(1)
	task.Spec.Suspend, task.Spec.Template.Spec = true, *spec.DeepCopy()
	node := &corev1.Node{ObjectMeta: *meta.DeepCopy(), Spec: corev1.NodeSpec{Unschedulable: true}}
	node.Namespace = ""
	return []stream{
		{&corev1.PodList{}, &corev1.Pod{ObjectMeta: meta, Spec: spec}},
		{&corev1.NodeList{}, node},
		{&v1alpha1.SplittableTaskList{}, task},
	}
}

func newWorkloadStream() stream {
	list, marker := &unstructured.UnstructuredList{}, &unstructured.Unstructured{}
	list.SetGroupVersionKind(WorkloadKind.GroupVersion().WithKind("WorkloadList"))
	const spec = `spec: {active: false, podSets: [{name: main, template: {spec: {containers: [{name: idle}]}}}]}`
	if err := yaml.Unmarshal([]byte(spec), &marker.Object); err != nil {
		panic(err)
	}
	marker.SetGroupVersionKind(WorkloadKind)
	marker.SetNamespace(metav1.NamespaceDefault)
	marker.SetName(markerName)
	marker.SetLabels(map[string]string{markerLabel: ""})
	return stream{list, marker}
}
