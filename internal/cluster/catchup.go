package cluster

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	catchUpPage     = 1000
	catchUpPoll     = 20 * time.Millisecond
	catchUpPatience = 10 * time.Second
)

// watermark is the highest resource version among some objects of one kind.
type watermark string

func (w watermark) below(other watermark) bool {
	if w == "" || other == "" {
		return other != ""
	}
	order, err := resourceversion.CompareResourceVersion(string(w), string(other))
	return err == nil && order < 0
}

func (w *watermark) raise(object metav1.Object) {
	if version := watermark(object.GetResourceVersion()); w.below(version) {
		*w = version
	}
}

// CatchUp waits until the mirror shows every task and shard pod as it was stored
// before the call, or later. After an error it may be called again.
func (m *Mirror) CatchUp(ctx context.Context, live client.Reader) error {
	tasks, err := highestVersion(ctx, live, v1alpha1.GroupVersion.WithKind(v1alpha1.Kind+"List"))
	if err != nil {
		return err
	}
	pods, err := highestVersion(ctx, live, corev1.SchemeGroupVersion.WithKind("PodList"), client.HasLabels{v1alpha1.TaskUIDLabel})
	if err != nil {
		return err
	}
	err = wait.PollUntilContextTimeout(ctx, catchUpPoll, catchUpPatience, true, func(context.Context) (bool, error) {
		m.mutex.RLock()
		defer m.mutex.RUnlock()
		return m.Synced() && !m.tasksSeen.below(tasks) && !m.shardsSeen.below(pods), nil
	})
	if err != nil {
		return fmt.Errorf("waiting for the watches: %w", err)
	}
	return nil
}

func highestVersion(ctx context.Context, live client.Reader, kind schema.GroupVersionKind, filters ...client.ListOption) (watermark, error) {
	var highest watermark
	for next, more := "", true; more; more = next != "" {
		var page metav1.PartialObjectMetadataList
		page.SetGroupVersionKind(kind)
		if err := live.List(ctx, &page, append(filters, client.Limit(catchUpPage), client.Continue(next))...); err != nil {
			return "", fmt.Errorf("reading a %s: %w", kind.Kind, err)
		}
		for i := range page.Items {
			highest.raise(&page.Items[i])
		}
		next = page.Continue
	}
	return highest, nil
}
