package live

import (
	"context"
	"errors"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
	watchtools "k8s.io/client-go/tools/watch"

	"splittable.dev/splittable/api/v1alpha1"
)

var errDeleted = errors.New("it was deleted before it ended")

// Follow calls see with the task and then with each later version, until the task
// has finished. It continues after a lost connection or a restart of the server.
func (c *Client) Follow(ctx context.Context, task *v1alpha1.SplittableTask, see func(*v1alpha1.SplittableTask)) error {
	for latest := task; ; {
		if see(latest); latest.Finished() {
			return nil
		}
		err := c.watch(ctx, latest, see)
		if err == nil {
			return nil
		}
		// The server no longer has the changes since that version, so start afresh.
		if apierrors.IsResourceExpired(err) || apierrors.IsGone(err) {
			latest, err = c.Task(ctx, task.Namespace, task.Name)
			if apierrors.IsNotFound(err) || err == nil && latest.UID != task.UID {
				err = errDeleted
			}
		}
		if err != nil {
			return fmt.Errorf("following task %s: %w", task.Name, err)
		}
	}
}

func (c *Client) watch(ctx context.Context, since *v1alpha1.SplittableTask, see func(*v1alpha1.SplittableTask)) error {
	byName := fields.OneTermEqualSelector(metav1.ObjectNameField, since.Name)
	source := cache.NewListWatchFromClient(c.tasks, tasksResource, since.Namespace, byName)
	_, err := watchtools.Until(ctx, since.ResourceVersion, source, func(event watch.Event) (bool, error) {
		task, isTask := event.Object.(*v1alpha1.SplittableTask)
		if !isTask {
			return false, apierrors.FromObject(event.Object)
		}
		if see(task); event.Type == watch.Deleted && !task.Finished() {
			return false, errDeleted
		}
		return task.Finished(), nil
	})
	return err
}
