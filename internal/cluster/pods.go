package cluster

import (
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/capacity"
)

// podRecord is what the informer keeps in place of a pod. Even a trimmed
// corev1.Pod takes kilobytes, too much for every pod of a large cluster.
type podRecord struct {
	usage *capacity.Pod
	// shard is set only if the pod claims to belong to a task.
	shard *corev1.Pod
}

func newPodRecord(pod *corev1.Pod) *podRecord {
	return &podRecord{usage: capacity.NewPod(pod), shard: trimShard(pod)}
}

// GetObjectMeta gives the informer its key.
func (r *podRecord) GetObjectMeta() metav1.Object {
	return &metav1.ObjectMeta{Namespace: r.usage.Namespace, Name: r.usage.Name}
}

func (r *podRecord) GetUID() types.UID { return r.usage.UID }

func (*podRecord) GetObjectKind() schema.ObjectKind { return schema.EmptyObjectKind }

// DeepCopyObject need not copy, as a record never changes.
func (r *podRecord) DeepCopyObject() runtime.Object { return r }

func (m *Mirror) setPod(record *podRecord) {
	m.Ledger.SetPod(record.usage)
	m.index(record, false)
}

func (m *Mirror) deletePod(record *podRecord) {
	m.Ledger.DeletePod(record.usage)
	m.index(record, true)
}

// index files a pod under the task that it claims. The claim may change, since
// a pod's labels and owners can be edited.
func (m *Mirror) index(record *podRecord, deleted bool) {
	uid, pod := record.usage.UID, record.shard
	var affected []Key
	listener := m.change(func() {
		// After a relist, a deletion brings the very pod that readers hold.
		if earlier := m.pods[m.owners[uid]][uid]; pod != nil && earlier != pod {
			lifecycle.KeepHistory(earlier, pod, time.Now())
		}
		if key, known := m.owners[uid]; known {
			affected = append(affected, key)
			delete(m.owners, uid)
			if delete(m.pods[key], uid); len(m.pods[key]) == 0 {
				delete(m.pods, key)
			}
			if entry := m.tasks[key]; entry != nil && deleted && pod != nil {
				entry.gonePods[uid] = pod
			}
		}
		if pod != nil && !deleted {
			key := ownerOf(pod)
			if m.pods[key] == nil {
				m.pods[key] = map[types.UID]*corev1.Pod{}
			}
			m.pods[key][uid], m.owners[uid] = pod, key
			affected = append(affected, key)
		}
	})
	for _, key := range slices.Compact(affected) {
		listener.SurroundingsChanged(key)
	}
}

func ownerOf(pod *corev1.Pod) Key {
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil && owner.Kind == v1alpha1.Kind {
		return Key{pod.Namespace, owner.UID}
	}
	return Key{pod.Namespace, types.UID(pod.Labels[v1alpha1.TaskUIDLabel])}
}

// TaskNameOf is the name of the task that a pod claims, or empty.
func TaskNameOf(pod *corev1.Pod) string {
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil && owner.Kind == v1alpha1.Kind {
		return owner.Name
	}
	return pod.Annotations[v1alpha1.TaskNameAnnotation]
}

// trimShard keeps what a task's lifecycle reads. It is nil for other pods.
func trimShard(pod *corev1.Pod) *corev1.Pod {
	if _, labelled := pod.Labels[v1alpha1.TaskUIDLabel]; !labelled && ownerOf(pod).UID == "" && !slices.Contains(pod.Finalizers, v1alpha1.TrackingFinalizer) {
		return nil
	}
	trimmed := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: pod.Namespace, Name: pod.Name, UID: pod.UID, ResourceVersion: pod.ResourceVersion, Generation: pod.Generation,
			OwnerReferences: pod.OwnerReferences, Finalizers: pod.Finalizers,
			DeletionTimestamp: pod.DeletionTimestamp, DeletionGracePeriodSeconds: pod.DeletionGracePeriodSeconds,
		},
		Spec: corev1.PodSpec{NodeName: pod.Spec.NodeName, SchedulingGates: pod.Spec.SchedulingGates},
		Status: corev1.PodStatus{
			Phase: pod.Status.Phase, Reason: pod.Status.Reason, Message: pod.Status.Message, NominatedNodeName: pod.Status.NominatedNodeName,
			ObservedGeneration:    pod.Status.ObservedGeneration,
			InitContainerStatuses: trimStatuses(pod.Status.InitContainerStatuses), ContainerStatuses: trimStatuses(pod.Status.ContainerStatuses),
		},
	}
	if owner := metav1.GetControllerOfNoCopy(pod); owner == nil || owner.Kind != v1alpha1.Kind {
		trimmed.Labels = map[string]string{v1alpha1.TaskUIDLabel: pod.Labels[v1alpha1.TaskUIDLabel]}
		trimmed.Annotations = map[string]string{v1alpha1.TaskNameAnnotation: TaskNameOf(pod)}
	}
	if volume := shard.HostfileVolume(pod); volume != nil {
		trimmed.Spec.Volumes = []corev1.Volume{*volume}
	}
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.DisruptionTarget || condition.Status != corev1.ConditionTrue {
			trimmed.Status.Conditions = append(trimmed.Status.Conditions, condition)
		}
	}
	return trimmed
}

func trimStatuses(statuses []corev1.ContainerStatus) []corev1.ContainerStatus {
	var trimmed []corev1.ContainerStatus
	for _, status := range statuses {
		trimmed = append(trimmed, corev1.ContainerStatus{Name: status.Name, State: status.State, Ready: status.Ready, RestartCount: status.RestartCount})
	}
	return trimmed
}
