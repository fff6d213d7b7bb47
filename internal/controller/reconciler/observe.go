package reconciler

import (
	"context"
	"fmt"
	"maps"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// The watch has watchPatience to show a pod that was just created. Meanwhile the
// cache is checked at doubling intervals.
const (
	watchPatience  = 5 * time.Second
	firstLookDelay = 5 * time.Millisecond
)

// observe reads the state of the task's pods and nodes from the cache. One that is
// missing there may only be late, so it counts as gone only once the API server says so.
func (r *reconcileState) observe(ctx context.Context, creation creation) (lifecycle.Observed, error) {
	observed := lifecycle.Observed{
		Now: time.Now(), GoneNodes: sets.New[string](),
		Created: r.progress.created, TakenNames: creation.taken, Refusal: creation.refusal,
	}
	observed.Pods, observed.GonePods = r.Cache.Pods(r.key)
	maps.DeleteFunc(observed.Pods, func(_ types.UID, pod *corev1.Pod) bool { return shard.IsPlaceholder(pod) })
	for _, one := range r.task.Status.Shards {
		if !one.Phase.HoldsRoom() {
			continue
		}
		if err := r.confirmPod(ctx, one, &observed); err != nil {
			return observed, err
		}
		if err := r.confirmNode(ctx, one.Node, &observed); err != nil {
			return observed, err
		}
	}
	observed.SetupFailures = r.pollEvents(ctx, observed)
	return observed, nil
}

func (r *reconcileState) confirmPod(ctx context.Context, one v1alpha1.Shard, observed *lifecycle.Observed) error {
	if observed.Pods[one.PodUID] != nil || observed.GonePods.Has(one.PodUID) {
		return nil
	}
	if overdueAt := r.progress.lastCreation.Add(watchPatience); one.PodUID == "" || observed.Now.Before(overdueAt) {
		if observed.Now.Before(overdueAt) {
			// The gates wait for this pod, so look again without the merge window.
			delay := max(firstLookDelay, observed.Now.Sub(r.progress.lastCreation))
			r.lookForPodsAt = taskstatus.Earliest(overdueAt, observed.Now.Add(delay))
		}
		return nil
	}
	pod, err := r.Clients.Core.CoreV1().Pods(r.task.Namespace).Get(ctx, one.Pod, metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err), err == nil && pod.UID != one.PodUID:
		observed.GonePods.Insert(one.PodUID)
	case err != nil:
		return fmt.Errorf("reading pod %s: %w", one.Pod, err)
	default:
		// If its labels and owner were removed, the watch will never report it.
		observed.Pods[pod.UID] = pod
		r.again(observed.Now.Add(watchPatience))
	}
	return nil
}

func (r *reconcileState) confirmNode(ctx context.Context, name string, observed *lifecycle.Observed) error {
	if observed.GoneNodes.Has(name) || r.Cache.Ledger.HasNode(name) {
		return nil
	}
	_, err := r.Clients.Core.CoreV1().Nodes().Get(ctx, name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		observed.GoneNodes.Insert(name)
	} else if err != nil {
		return fmt.Errorf("reading node %s: %w", name, err)
	}
	return nil
}
