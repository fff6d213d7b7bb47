package lifecycle

import (
	"cmp"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
)

// Action is something to do to a pod.
type Action string

// The actions.
const (
	// Ungate lets the scheduler have the pod.
	Ungate Action = "ungate"
	// Delete stops the pod gracefully.
	Delete Action = "delete"
	// ForceDelete is for a pod whose node, and so its kubelet, is gone.
	ForceDelete Action = "force-delete"
	// Discard deletes a pod whose outcome no longer matters.
	Discard Action = "discard"
	// Release removes the tracking finalizer.
	Release Action = "release"
)

// PodActions is the actions due to one pod, in order.
type PodActions struct {
	Pod     *corev1.Pod
	Actions []Action
}

// Actions returns what must be done to the pods, given the task's stored status.
func Actions(task *v1alpha1.SplittableTask, observed Observed) []PodActions {
	var due []PodActions
	recorded, awaited := sets.New[types.UID](), sets.New[string]()
	mayUngate := allCreated(task, observed)
	for _, one := range task.Status.Shards {
		if one.Phase == v1alpha1.ShardPending && one.PodUID == "" {
			awaited.Insert(one.Pod)
		}
		if pod := observed.Pods[one.PodUID]; pod != nil {
			recorded.Insert(pod.UID)
			due = appendActions(due, pod, shardActions(one, pod, mayUngate, observed))
		}
	}
	for _, pod := range observed.Pods {
		if !recorded.Has(pod.UID) && !awaited.Has(pod.Name) {
			due = appendActions(due, pod, strayActions(task, pod))
		}
	}
	return due
}

// OrphanActions returns what must be done to pods whose task is gone or going.
// Deleting the bound ones is left to the garbage collector, which knows whether
// the user wanted them kept.
func OrphanActions(pods map[types.UID]*corev1.Pod) []PodActions {
	var due []PodActions
	for _, pod := range pods {
		switch {
		case shard.IsPlaceholder(pod) && pod.DeletionTimestamp == nil:
			due = appendActions(due, pod, []Action{Discard})
		case !tracked(pod):
		case pod.Spec.NodeName == "" && pod.DeletionTimestamp == nil:
			due = appendActions(due, pod, []Action{Discard, Release})
		default:
			due = appendActions(due, pod, []Action{Release})
		}
	}
	return due
}

// HostfilesInUse names those that the task's live pods mount. That is known only
// once every pod that was made for a shard has been seen.
func HostfilesInUse(task *v1alpha1.SplittableTask, observed Observed) (names sets.Set[string], known bool) {
	for _, one := range task.Status.Shards {
		uid := cmp.Or(one.PodUID, observed.Created[one.Pod])
		if one.Phase.HoldsRoom() && uid != "" && observed.Pods[uid] == nil {
			return nil, false
		}
	}
	names = sets.New[string]()
	for _, pod := range observed.Pods {
		if volume := shard.HostfileVolume(pod); volume != nil && !shard.Ended(pod) {
			names.Insert(volume.ConfigMap.Name)
		}
	}
	return names, true
}

func appendActions(due []PodActions, pod *corev1.Pod, actions []Action) []PodActions {
	if len(actions) == 0 {
		return due
	}
	return append(due, PodActions{Pod: pod, Actions: actions})
}

// allCreated reports whether every planned shard's pod is recorded and seen.
func allCreated(task *v1alpha1.SplittableTask, observed Observed) bool {
	for _, one := range task.Status.Shards {
		if one.Phase == v1alpha1.ShardPending && observed.Pods[one.PodUID] == nil {
			return false
		}
	}
	return true
}

func shardActions(one v1alpha1.Shard, pod *corev1.Pod, mayUngate bool, observed Observed) []Action {
	switch {
	case one.Phase == v1alpha1.ShardPending && mayUngate && gated(pod):
		return []Action{Ungate}
	case !one.Phase.HoldsRoom() && tracked(pod):
		return []Action{Release}
	case one.Phase != v1alpha1.ShardTerminating || shard.Ended(pod):
		return nil
	}
	switch grace := pod.DeletionGracePeriodSeconds; {
	case grace != nil && *grace == 0:
		// No kubelet will report an outcome, so there is none to wait for.
		return []Action{Release}
	case observed.GoneNodes.Has(one.Node):
		return []Action{ForceDelete}
	case pod.DeletionTimestamp == nil:
		return []Action{Delete}
	}
	return nil
}

// strayActions handles a pod that status does not, or no longer, name. One that
// failed by its own fault is kept for its logs.
func strayActions(task *v1alpha1.SplittableTask, pod *corev1.Pod) []Action {
	if !tracked(pod) {
		return nil
	}
	cause, _ := lossOf(pod)
	useless := gated(pod) || (shard.Ended(pod) && cause != "")
	switch {
	case useless && pod.DeletionTimestamp == nil && metav1.IsControlledBy(pod, task):
		return []Action{Discard, Release}
	case shard.Ended(pod) || pod.DeletionTimestamp != nil:
		return []Action{Release}
	}
	return nil
}
