package cluster

import (
	"context"
	"fmt"
	"maps"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	catchUpPage = 1000
	catchUpPoll = 20 * time.Millisecond
	// Between two lists, CatchUp waits for times that double within these bounds.
	firstCatchUpWait = 250 * time.Millisecond
	lastCatchUpWait  = 4 * time.Second
)

// versions holds the resource version of each of some tasks and pods. Only the
// highest would not do: after a gap, a watch delivers objects in no such order.
type versions map[types.UID]string

// CatchUp waits until the mirror shows every task and shard pod as it was stored
// before the call, or later. After an error it may be called again.
func (m *Mirror) CatchUp(ctx context.Context, live client.Reader) error {
	return m.catchUp(ctx, func(ctx context.Context) (versions, error) {
		stored := versions{}
		if err := stored.read(ctx, live, v1alpha1.GroupVersion.WithKind(v1alpha1.Kind+"List")); err != nil {
			return nil, err
		}
		return stored, stored.read(ctx, live, corev1.SchemeGroupVersion.WithKind("PodList"), client.HasLabels{v1alpha1.TaskUIDLabel})
	})
}

func (m *Mirror) catchUp(ctx context.Context, list func(context.Context) (versions, error)) error {
	awaited, err := list(ctx)
	if err != nil {
		return err
	}
	for patience := firstCatchUpWait; ; patience *= 2 {
		err := wait.PollUntilContextTimeout(ctx, catchUpPoll, patience, true, func(context.Context) (bool, error) {
			m.dropShown(awaited)
			return m.Synced() && len(awaited) == 0, nil
		})
		if err == nil {
			return nil
		}
		if patience >= lastCatchUpWait || ctx.Err() != nil {
			return fmt.Errorf("waiting for the watches to show %d tasks and pods: %w", len(awaited), err)
		}
		// What was deleted meanwhile may never be shown.
		remaining, err := list(ctx)
		if err != nil {
			return err
		}
		maps.DeleteFunc(awaited, func(uid types.UID, _ string) bool { return remaining[uid] == "" })
	}
}

// dropShown removes the objects that the mirror has at their version, or later.
func (m *Mirror) dropShown(awaited versions) {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	for _, entry := range m.tasks {
		awaited.dropIfReached(entry.Task)
	}
	for _, pods := range m.pods {
		for _, pod := range pods {
			awaited.dropIfReached(pod)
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

func (v versions) read(ctx context.Context, live client.Reader, kind schema.GroupVersionKind, filters ...client.ListOption) error {
	for next, more := "", true; more; more = next != "" {
		var page metav1.PartialObjectMetadataList
		page.SetGroupVersionKind(kind)
		if err := live.List(ctx, &page, append(filters, client.Limit(catchUpPage), client.Continue(next))...); err != nil {
			return fmt.Errorf("reading a %s: %w", kind.Kind, err)
		}
		for i := range page.Items {
			v[page.Items[i].UID] = page.Items[i].ResourceVersion
		}
		next = page.Continue
	}
	return nil
}
