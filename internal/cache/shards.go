package cache

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// maxContainerMessageBytes leaves space for our own words in the task's message.
const maxContainerMessageBytes = 640

// shardRecord holds the fields that trimShard keeps. A corev1.Pod takes over a kilobyte even when it is empty.
type shardRecord struct {
	metav1.ObjectMeta
	node  string
	gates []corev1.PodSchedulingGate
	// hostfile names the ConfigMap of the only volume that is kept, or is empty.
	hostfile string

	phase                          corev1.PodPhase
	reason, message, nominatedNode string
	observedGeneration             int64
	conditions                     []corev1.PodCondition
	initContainers, containers     []corev1.ContainerStatus
}

// newShardRecord takes a trimmed pod, or nil.
func newShardRecord(pod *corev1.Pod) *shardRecord {
	if pod == nil {
		return nil
	}
	spec, status := &pod.Spec, &pod.Status
	record := &shardRecord{
		ObjectMeta: pod.ObjectMeta, node: spec.NodeName, gates: spec.SchedulingGates,
		phase: status.Phase, reason: status.Reason, message: status.Message, nominatedNode: status.NominatedNodeName,
		observedGeneration: status.ObservedGeneration, conditions: status.Conditions,
		initContainers: status.InitContainerStatuses, containers: status.ContainerStatuses,
	}
	if volume := shard.HostfileVolume(pod); volume != nil {
		record.hostfile = volume.ConfigMap.Name
	}
	return record
}

// pod undoes newShardRecord. The result shares its maps and slices with the record.
func (r *shardRecord) pod() *corev1.Pod {
	if r == nil {
		return nil
	}
	pod := &corev1.Pod{
		ObjectMeta: r.ObjectMeta,
		Spec:       corev1.PodSpec{NodeName: r.node, SchedulingGates: r.gates},
		Status: corev1.PodStatus{
			Phase: r.phase, Reason: r.reason, Message: r.message, NominatedNodeName: r.nominatedNode,
			ObservedGeneration: r.observedGeneration, Conditions: r.conditions,
			InitContainerStatuses: r.initContainers, ContainerStatuses: r.containers,
		},
	}
	if r.hostfile != "" {
		pod.Spec.Volumes = []corev1.Volume{shard.NewHostfileVolume(r.hostfile)}
	}
	return pod
}

func (r *shardRecord) isPlaceholder() bool {
	return shard.IsPlaceholder(&corev1.Pod{ObjectMeta: r.ObjectMeta})
}

// onNode reports whether the pod takes up room.
func (r *shardRecord) onNode() bool {
	return r.node != "" && !shard.Ended(&corev1.Pod{Status: corev1.PodStatus{Phase: r.phase}})
}

// mayBeBound reports whether a shard's binding may be under way. Even a gate does not rule
// that out, since the watch may not show its removal yet. Only the pod's deletion does.
func (r *shardRecord) mayBeBound() bool {
	return r.node == "" && r.DeletionTimestamp == nil && slices.Contains(r.Finalizers, v1alpha1.TrackingFinalizer)
}

// trimShard keeps what a task's lifecycle reads. It returns nil for other pods.
// What comes from the template is left out, because each shard repeats it.
func trimShard(pod *corev1.Pod) *corev1.Pod {
	_, labelled := pod.Labels[v1alpha1.TaskUIDLabel]
	if !labelled && ownerOf(pod).UID == "" && !slices.Contains(pod.Finalizers, v1alpha1.TrackingFinalizer) {
		return nil
	}
	trimmed := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: pod.Namespace, Name: pod.Name, UID: pod.UID,
			ResourceVersion: pod.ResourceVersion, Generation: pod.Generation,
			OwnerReferences: pod.OwnerReferences, Finalizers: pod.Finalizers,
			DeletionTimestamp: pod.DeletionTimestamp, DeletionGracePeriodSeconds: pod.DeletionGracePeriodSeconds,
		},
		Spec: corev1.PodSpec{NodeName: pod.Spec.NodeName},
		Status: corev1.PodStatus{
			Phase: pod.Status.Phase, Reason: pod.Status.Reason, Message: pod.Status.Message,
			NominatedNodeName: pod.Status.NominatedNodeName, ObservedGeneration: pod.Status.ObservedGeneration,
			InitContainerStatuses: trimStatuses(pod.Status.InitContainerStatuses),
			ContainerStatuses:     trimStatuses(pod.Status.ContainerStatuses),
		},
	}
	if gate := (corev1.PodSchedulingGate{Name: v1alpha1.SchedulingGate}); slices.Contains(pod.Spec.SchedulingGates, gate) {
		trimmed.Spec.SchedulingGates = []corev1.PodSchedulingGate{gate}
	}
	if owner := metav1.GetControllerOfNoCopy(pod); owner == nil || owner.Kind != v1alpha1.Kind {
		trimmed.Labels = map[string]string{v1alpha1.TaskUIDLabel: pod.Labels[v1alpha1.TaskUIDLabel]}
		trimmed.Annotations = map[string]string{v1alpha1.TaskNameAnnotation: TaskNameOf(pod)}
	}
	if shard.IsPlaceholder(pod) {
		trimmed.Labels = map[string]string{v1alpha1.PlaceholderLabel: pod.Labels[v1alpha1.PlaceholderLabel]}
	}
	if volume := shard.HostfileVolume(pod); volume != nil {
		trimmed.Spec.Volumes = []corev1.Volume{*volume}
	}
	for _, condition := range pod.Status.Conditions {
		// podFailurePolicy may ask for any condition of a failed pod.
		if pod.Status.Phase == corev1.PodFailed ||
			condition.Type == corev1.DisruptionTarget || condition.Status != corev1.ConditionTrue {
			trimmed.Status.Conditions = append(trimmed.Status.Conditions, condition)
		}
	}
	return trimmed
}

// trimStatuses keeps a container's message only if it says why the container could not
// start, and then only its beginning. A message may take kilobytes.
func trimStatuses(statuses []corev1.ContainerStatus) []corev1.ContainerStatus {
	var trimmed []corev1.ContainerStatus
	for _, status := range statuses {
		state := corev1.ContainerState{Running: status.State.Running}
		if waiting := status.State.Waiting; waiting != nil {
			state.Waiting = &corev1.ContainerStateWaiting{Reason: waiting.Reason}
			if waiting.Reason != "" {
				state.Waiting.Message = taskstatus.ClipTo(waiting.Message, maxContainerMessageBytes)
			}
		}
		if exit := status.State.Terminated; exit != nil {
			state.Terminated = &corev1.ContainerStateTerminated{
				ExitCode: exit.ExitCode, Reason: exit.Reason, FinishedAt: exit.FinishedAt,
			}
			// These are containerd's and Docker's reasons for a command that cannot be run.
			if exit.Reason == "StartError" || exit.Reason == "ContainerCannotRun" {
				state.Terminated.Message = taskstatus.ClipTo(exit.Message, maxContainerMessageBytes)
			}
		}
		trimmed = append(trimmed, corev1.ContainerStatus{
			Name: status.Name, State: state, Ready: status.Ready, RestartCount: status.RestartCount,
		})
	}
	return trimmed
}
