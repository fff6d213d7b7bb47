package watcher

import (
	"slices"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// CrashCode is the exit code of a pod that fails by its own fault.
const CrashCode = 1

type podRecord struct {
	*corev1.Pod
	// task is empty for any pod but a shard's.
	task types.UID
	// standsFor is the task of a placeholder.
	standsFor types.UID
	// work is what the container is told to do, whatever the task's status says.
	work span
	// node is where the pod is bound or, until then, pinned.
	node  string
	gated bool
	// A resident is an ordinary pod that was bound before the first task came. The controller
	// has had time to see it, so every plan must count it.
	resident bool
}

func newPodRecord(pod *corev1.Pod) *podRecord {
	record := &podRecord{
		Pod: pod, task: types.UID(pod.Labels[v1alpha1.TaskUIDLabel]),
		standsFor: types.UID(pod.Labels[v1alpha1.PlaceholderLabel]),
		node:      pod.Spec.NodeName, gated: len(pod.Spec.SchedulingGates) > 0,
		work: span{variable(pod, "SHARD_START"), variable(pod, "SHARD_END")},
	}
	if affinity := pod.Spec.Affinity; record.node == "" && record.task != "" && affinity != nil {
		required := affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution
		record.node = required.NodeSelectorTerms[0].MatchFields[0].Values[0]
	}
	return record
}

// variable returns a numeric environment variable of the pod's first container, or -1.
func variable(pod *corev1.Pod, name string) int64 {
	for _, variable := range pod.Spec.Containers[0].Env {
		if value, err := strconv.ParseInt(variable.Value, 10, 64); err == nil && variable.Name == name {
			return value
		}
	}
	return -1
}

// Ended reports whether a pod can no longer run: it has succeeded or failed, or it
// was deleted while unbound, after which the API server refuses to bind it.
func Ended(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed ||
		(pod.Spec.NodeName == "" && pod.DeletionTimestamp != nil)
}

// live reports whether the pod runs, or could start without any further action by the controller.
func (p *podRecord) live() bool { return !p.gated && !Ended(p.Pod) }

func (p *podRecord) crashed() bool {
	return slices.ContainsFunc(p.Status.ContainerStatuses, func(container corev1.ContainerStatus) bool {
		return container.State.Terminated != nil && container.State.Terminated.ExitCode == CrashCode
	})
}
