package cache

import (
	"cmp"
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
	"splittable.dev/splittable/pkg/capacity"
)

// podRecord is what the informer keeps in place of a pod. Even a trimmed
// corev1.Pod takes kilobytes, too much for every pod of a large cluster.
type podRecord struct {
	usage  *capacity.Pod
	traits *constraints.Pod
	// shard is set only if the pod claims to belong to a task.
	shard *shardRecord
}

func newPodRecord(pod *corev1.Pod) *podRecord {
	usage := capacity.NewPod(pod)
	return &podRecord{usage: usage, traits: constraints.NewPod(pod, usage), shard: newShardRecord(trimShard(pod))}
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
	for uid, record := range c.pods[key] {
		present[uid] = record.pod()
	}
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
	uid, pod := record.usage.UID, record.shard.pod()
	// After a relist, a deletion brings the same object again, which readers may be using.
	if earlier := c.pods[c.owners[uid]][uid]; pod != nil && earlier != record.shard {
		c.rules.KeepHistory(earlier.pod(), pod, time.Now())
		*record.shard = *newShardRecord(pod)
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
			c.pods[key] = map[types.UID]*shardRecord{}
		}
		c.pods[key][uid], c.owners[uid] = record.shard, key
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
