package controller

import (
	"context"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/lifecycle"
)

// The watch has watchPatience to show a pod that was just created. Meanwhile the
// mirror is checked at doubling intervals.
const (
	watchPatience  = 5 * time.Second
	firstLookDelay = 5 * time.Millisecond
)

// readWorld gathers the task's surroundings from the mirror. What is missing
// there may only be late, so it counts as gone once the API server says so.
func (r *round) readWorld(ctx context.Context, creation creation) (lifecycle.World, error) {
	world := lifecycle.World{
		Now: time.Now(), GoneNodes: sets.New[string](),
		Created: r.progress.created, TakenNames: creation.taken, Refusal: creation.refusal,
	}
	world.Pods, world.GonePods = r.mirror.Pods(r.key)
	for _, one := range r.task.Status.Shards {
		if !one.Phase.HoldsRoom() {
			continue
		}
		if err := r.confirmPod(ctx, one, &world); err != nil {
			return world, err
		}
		if err := r.confirmNode(ctx, one.Node, &world); err != nil {
			return world, err
		}
	}
	return world, nil
}

func (r *round) confirmPod(ctx context.Context, one v1alpha1.Shard, world *lifecycle.World) error {
	if world.Pods[one.PodUID] != nil || world.GonePods.Has(one.PodUID) {
		return nil
	}
	if overdueAt := r.progress.lastCreation.Add(watchPatience); one.PodUID == "" || world.Now.Before(overdueAt) {
		if world.Now.Before(overdueAt) {
			// The gates wait for this pod, so look again without the merge window.
			r.lookForPodsAt = earliest(overdueAt, world.Now.Add(max(firstLookDelay, world.Now.Sub(r.progress.lastCreation))))
		}
		return nil
	}
	pod, err := r.clients.Core.CoreV1().Pods(r.task.Namespace).Get(ctx, one.Pod, metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err), err == nil && pod.UID != one.PodUID:
		world.GonePods.Insert(one.PodUID)
	case err != nil:
		return fmt.Errorf("reading pod %s: %w", one.Pod, err)
	default:
		// If its labels and owner were removed, the watch will never report it.
		world.Pods[pod.UID] = pod
		r.again(world.Now.Add(watchPatience))
	}
	return nil
}

func (r *round) confirmNode(ctx context.Context, name string, world *lifecycle.World) error {
	if world.GoneNodes.Has(name) || r.mirror.Ledger.HasNode(name) {
		return nil
	}
	_, err := r.clients.Core.CoreV1().Nodes().Get(ctx, name, metav1.GetOptions{})
	if apierrors.IsNotFound(err) {
		world.GoneNodes.Insert(name)
	} else if err != nil {
		return fmt.Errorf("reading node %s: %w", name, err)
	}
	return nil
}
