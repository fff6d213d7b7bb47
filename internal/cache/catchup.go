package cache

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/pager"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	catchUpPoll = 20 * time.Millisecond
	// Between two lists, CatchUp waits for times that double within these bounds.
	firstCatchUpWait = 250 * time.Millisecond
	lastCatchUpWait  = 4 * time.Second
)

// versions has the resource version of each of some objects. The highest alone
// would not do: after a gap, a watch does not deliver objects in order of version.
type versions map[types.UID]string

// CatchUp waits until the cache shows every task, shard pod and quota as it was
// stored before the call, or later. After an error it may be called again.
func (c *Cache) CatchUp(ctx context.Context, live client.Reader) error {
	return c.catchUp(ctx, func(ctx context.Context) (versions, error) {
		stored, core := versions{}, corev1.SchemeGroupVersion
		return stored, errors.Join(
			stored.read(ctx, live, v1alpha1.GroupVersion.WithKind(v1alpha1.Kind+"List"), ""),
			stored.read(ctx, live, core.WithKind("PodList"), v1alpha1.TaskUIDLabel),
			// Quotas come last, so that they count every pod that the tasks name.
			stored.read(ctx, live, core.WithKind("ResourceQuotaList"), ""),
		)
	})
}

func (c *Cache) catchUp(ctx context.Context, list func(context.Context) (versions, error)) error {
	awaited, err := list(ctx)
	if err != nil {
		return err
	}
	for patience := firstCatchUpWait; ; patience *= 2 {
		err := wait.PollUntilContextTimeout(ctx, catchUpPoll, patience, true, func(context.Context) (bool, error) {
			c.dropShown(awaited)
			return c.Synced() && len(awaited) == 0, nil
		})
		if err == nil {
			return nil
		}
		if patience >= lastCatchUpWait || ctx.Err() != nil {
			return fmt.Errorf("waiting for the watches to show %d tasks, pods and quotas: %w", len(awaited), err)
		}
		// What was deleted meanwhile may never be shown.
		remaining, err := list(ctx)
		if err != nil {
			return err
		}
		maps.DeleteFunc(awaited, func(uid types.UID, _ string) bool { return remaining[uid] == "" })
	}
}

// dropShown removes the objects that the cache has at their version, or later.
func (c *Cache) dropShown(awaited versions) {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	for _, entry := range c.tasks {
		awaited.dropIfReached(entry.Task)
	}
	for _, pods := range c.pods {
		for _, pod := range pods {
			awaited.dropIfReached(pod)
		}
	}
	for _, quotas := range c.quotas {
		for _, quota := range quotas {
			awaited.dropIfReached(quota)
		}
	}
}

func (v versions) dropIfReached(shown metav1.Object) {
	version, awaited := v[shown.GetUID()]
	if !awaited {
		return
	}
	if seen := shown.GetResourceVersion(); seen == version || newer(seen, version) {
		delete(v, shown.GetUID())
	}
}

// read adds the stored objects of one kind that match the label selector.
func (v versions) read(ctx context.Context, live client.Reader, kind schema.GroupVersionKind, selector string) error {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		page := &metav1.PartialObjectMetadataList{}
		page.SetGroupVersionKind(kind)
		paging := &client.ListOptions{Raw: &options, Limit: options.Limit, Continue: options.Continue}
		return page, live.List(ctx, page, paging)
	})
	pages.PageBufferSize = 0
	err := pages.EachListItem(ctx, metav1.ListOptions{LabelSelector: selector}, func(item runtime.Object) error {
		object := item.(*metav1.PartialObjectMetadata)
		v[object.UID] = object.ResourceVersion
		return nil
	})
	if err != nil {
		return fmt.Errorf("reading a %s: %w", kind.Kind, err)
	}
	return nil
}
