package cache

import (
	"cmp"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

// maxContainerMessageBytes leaves space for our own words in the task's message.
const maxContainerMessageBytes = 640

// podRecord is what the informer keeps in place of a pod. Even a trimmed
// corev1.Pod takes kilobytes, too much for every pod of a large cluster.
type podRecord struct {
	usage  *capacity.Pod
	traits *constraints.Pod
	// shard is set only if the pod claims to belong to a task.
	shard *corev1.Pod
}

func newPodRecord(pod *corev1.Pod) *podRecord {
	usage := capacity.NewPod(pod)
	return &podRecord{usage: usage, traits: constraints.NewPod(pod, usage), shard: trimShard(pod)}
}

// GetObjectMeta gives the informer its key.
func (r *podRecord) GetObjectMeta() metav1.Object {
	return &metav1.ObjectMeta{Namespace: r.usage.Namespace, Name: r.usage.Name}
}

func (r *podRecord) GetUID() types.UID { return r.usage.UID }

func (*podRecord) GetObjectKind() schema.ObjectKind { return schema.EmptyObjectKind }

// DeepCopyObject need not copy, as a record never changes.
func (r *podRecord) DeepCopyObject() runtime.Object { return r }

// Pods returns the pods that claim to be the task's, and those known to be deleted.
// A pod that had ended before it was deleted is in both, so that its outcome is not lost.
func (c *Cache) Pods(key Key) (present map[types.UID]*corev1.Pod, gone sets.Set[types.UID]) {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	present, gone = make(map[types.UID]*corev1.Pod, len(c.pods[key])), sets.New[types.UID]()
	maps.Copy(present, c.pods[key])
	if entry := c.tasks[key]; entry != nil {
		for _, pod := range entry.gonePods {
			gone.Insert(pod.UID)
			if shard.Ended(pod) {
				present[pod.UID] = pod
			}
		}
	}
	return present, gone
}

func (c *Cache) setPod(record *podRecord) {
	c.noteConstraints(c.Constraints.SetPod(record.traits))
	c.Ledger.SetPod(record.usage)
	c.index(record, false)
}

func (c *Cache) deletePod(record *podRecord) {
	c.noteConstraints(c.Constraints.DeletePod(record.traits))
	c.Ledger.DeletePod(record.usage)
	c.index(record, true)
}

// index files a pod under the task that it claims. The claim may change, since
// a pod's labels and owners can be edited.
func (c *Cache) index(record *podRecord, deleted bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	uid, pod := record.usage.UID, record.shard
	// After a relist, a deletion brings the same object again, which readers may be using.
	if earlier := c.pods[c.owners[uid]][uid]; pod != nil && earlier != pod {
		c.rules.KeepHistory(earlier, pod, time.Now())
	}
	var affected []Key
	if key, known := c.owners[uid]; known {
		affected = append(affected, key)
		delete(c.owners, uid)
		if delete(c.pods[key], uid); len(c.pods[key]) == 0 {
			delete(c.pods, key)
		}
		if entry := c.tasks[key]; entry != nil && deleted && pod != nil && namesPod(entry.Task, pod) {
			entry.gonePods[pod.Name] = pod
		}
	}
	if pod != nil && !deleted {
		key := ownerOf(pod)
		if c.pods[key] == nil {
			c.pods[key] = map[types.UID]*corev1.Pod{}
		}
		c.pods[key][uid], c.owners[uid] = pod, key
		affected = append(affected, key)
	}
	for _, key := range slices.Compact(affected) {
		var task *v1alpha1.SplittableTask
		if entry := c.tasks[key]; entry != nil {
			task = entry.Task
		}
		c.notify(func(l Listener) { l.PodsChanged(key, task) })
	}
}

// namesPod reports whether the task's status names the pod, or may be about to
// record its UID.
func namesPod(task *v1alpha1.SplittableTask, pod *corev1.Pod) bool {
	for i := range task.Status.Shards {
		if shard := &task.Status.Shards[i]; shard.Pod == pod.Name {
			return shard.PodUID == "" || shard.PodUID == pod.UID
		}
	}
	return false
}

func ownerOf(pod *corev1.Pod) Key {
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil && owner.Kind == v1alpha1.Kind {
		return Key{pod.Namespace, owner.UID}
	}
	return Key{pod.Namespace, types.UID(cmp.Or(pod.Labels[v1alpha1.TaskUIDLabel], pod.Labels[v1alpha1.PlaceholderLabel]))}
}

// TaskNameOf is the name of the task that a pod claims, or empty.
func TaskNameOf(pod *corev1.Pod) string {
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil && owner.Kind == v1alpha1.Kind {
		return owner.Name
	}
	return pod.Annotations[v1alpha1.TaskNameAnnotation]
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
