package controller

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cluster"
	"splittable.dev/splittable/internal/lifecycle"
)

// releaseOrphans lets go of the pods of a task that is gone or going.
func (c *Controller) releaseOrphans(ctx context.Context, key cluster.Key) error {
	pods, _ := c.mirror.Pods(key)
	duties := lifecycle.OrphanDuties(pods)
	if len(duties) == 0 {
		return nil
	}
	// The mirror may just not have seen the task yet. Any pod can claim any
	// name, so every claimed name is checked.
	var names []string
	for _, duty := range duties {
		names = append(names, cluster.TaskNameOf(duty.Pod))
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if exists, err := c.taskExists(ctx, key, name); err != nil || exists {
			return err
		}
	}
	_, err := carryOut(ctx, c.clients.Core.CoreV1(), duties)
	return err
}

// taskExists asks the API server whether the task is there and not being deleted.
func (c *Controller) taskExists(ctx context.Context, key cluster.Key, name string) (bool, error) {
	if len(validation.IsDNS1123Subdomain(name)) > 0 {
		return false, nil
	}
	var task v1alpha1.SplittableTask
	if err := c.clients.Tasks.Get(ctx, client.ObjectKey{Namespace: key.Namespace, Name: name}, &task); client.IgnoreNotFound(err) != nil {
		return false, fmt.Errorf("reading task %s: %w", name, err)
	}
	return task.UID != "" && task.UID == key.UID && task.DeletionTimestamp == nil, nil
}

// ReleaseAllPods treats every shard's pod as an orphan. It is for uninstalling:
// with no controller to remove their finalizers, the pods could never be deleted.
func ReleaseAllPods(ctx context.Context, pods corev1client.PodsGetter) (released int, err error) {
	const pageSize = 500
	for options, more := (metav1.ListOptions{LabelSelector: v1alpha1.TaskUIDLabel, Limit: pageSize}), true; more; more = options.Continue != "" {
		page, err := pods.Pods(metav1.NamespaceAll).List(ctx, options)
		if err != nil {
			return released, fmt.Errorf("listing shard pods: %w", err)
		}
		byUID := map[types.UID]*corev1.Pod{}
		for i := range page.Items {
			byUID[page.Items[i].UID] = &page.Items[i]
		}
		duties := lifecycle.OrphanDuties(byUID)
		if _, err := carryOut(ctx, pods, duties); err != nil {
			return released, err
		}
		released, options.Continue = released+len(duties), page.Continue
	}
	return released, nil
}
