package reconciler

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/tools/pager"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/lifecycle"
)

// releaseOrphans removes the finalizer from the pods of a task that is gone or going.
func (r *Reconciler) releaseOrphans(ctx context.Context, key cache.Key) error {
	pods, _ := r.Cache.Pods(key)
	due := lifecycle.OrphanActions(pods)
	if len(due) == 0 {
		return nil
	}
	// The cache may just not have seen the task yet. Any pod can claim any
	// name, so every claimed name is checked.
	var names []string
	for _, ofPod := range due {
		names = append(names, cache.TaskNameOf(ofPod.Pod))
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if exists, err := r.taskExists(ctx, key, name); err != nil || exists {
			return err
		}
	}
	_, err := carryOut(ctx, r.Clients.Core.CoreV1(), due)
	return err
}

// taskExists asks the API server whether the task is there and not being deleted.
func (r *Reconciler) taskExists(ctx context.Context, key cache.Key, name string) (bool, error) {
	if len(validation.IsDNS1123Subdomain(name)) > 0 {
		return false, nil
	}
	var task v1alpha1.SplittableTask
	err := r.Clients.Tasks.Get(ctx, client.ObjectKey{Namespace: key.Namespace, Name: name}, &task)
	if client.IgnoreNotFound(err) != nil {
		return false, fmt.Errorf("reading task %s: %w", name, err)
	}
	return task.UID != "" && task.UID == key.UID && task.DeletionTimestamp == nil, nil
}

// ReleaseAllPods treats every shard's pod and placeholder as an orphan. It is for uninstalling:
// with no controller to remove their finalizers, the pods could never be deleted.
func ReleaseAllPods(ctx context.Context, pods corev1client.PodsGetter) (released int, err error) {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		page, err := pods.Pods(metav1.NamespaceAll).List(ctx, options)
		if err != nil {
			return nil, fmt.Errorf("listing shard pods: %w", err)
		}
		// A whole page is released at once, in parallel, and none of it is kept.
		byUID := map[types.UID]*corev1.Pod{}
		for i := range page.Items {
			byUID[page.Items[i].UID] = &page.Items[i]
		}
		due := lifecycle.OrphanActions(byUID)
		if _, err := carryOut(ctx, pods, due); err != nil {
			return nil, err
		}
		released += len(due)
		return &corev1.PodList{ListMeta: page.ListMeta}, nil
	})
	pages.FullListIfExpired = false
	for _, label := range []string{v1alpha1.TaskUIDLabel, v1alpha1.PlaceholderLabel} {
		if _, _, err := pages.List(ctx, metav1.ListOptions{LabelSelector: label}); err != nil {
			return released, err
		}
	}
	return released, nil
}
