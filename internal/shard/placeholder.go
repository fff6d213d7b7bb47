package shard

import (
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"splittable.dev/splittable/api/v1alpha1"
)

// PlaceholderMeta is the metadata of a placeholder. It lacks a shard's label, by which
// the task's Service selects its pods.
func PlaceholderMeta(task *v1alpha1.SplittableTask, name string) metav1.ObjectMeta {
	meta := ownedMeta(task, name)
	meta.Labels = map[string]string{v1alpha1.PlaceholderLabel: string(task.UID)}
	return meta
}

// IsPlaceholder reports whether the pod claims to be a placeholder. A shard whose template has that label is none.
func IsPlaceholder(pod *corev1.Pod) bool {
	_, isShard := pod.Labels[v1alpha1.TaskUIDLabel]
	return pod.Labels[v1alpha1.PlaceholderLabel] != "" && !isShard
}

// PlaceholderHoldsRoom reports whether a placeholder's pod is on a node, and will stay there.
func PlaceholderHoldsRoom(pod *corev1.Pod) bool {
	return pod.Spec.NodeName != "" && pod.DeletionTimestamp == nil && !Ended(pod)
}

// UniqueName is a DNS label that begins like the task's name, and differs for each task and occasion.
func UniqueName(task *v1alpha1.SplittableTask, purpose, occasion string) string {
	prefix, suffix := ServiceName(task), "-"+purpose+"-"+digest(string(task.UID)+occasion)
	return strings.TrimRight(prefix[:min(len(prefix), validation.DNS1035LabelMaxLength-len(suffix))], "-") + suffix
}
