package cluster

import (
	"context"
	"fmt"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	catchUpPage     = 500
	catchUpPoll     = 50 * time.Millisecond
	catchUpPatience = 5 * time.Second
)

// CatchUp returns once the mirror knows every plan that was stored before the
// call, or the context ends. A new leader must not plan or write before that.
func (m *Mirror) CatchUp(ctx context.Context, live client.Reader) error {
	if err := wait.PollUntilContextCancel(ctx, catchUpPoll, true, func(context.Context) (bool, error) { return m.Synced(), nil }); err != nil {
		return err
	}
	return wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
		err := m.observeAll(ctx, live)
		if err != nil && ctx.Err() == nil {
			log.FromContext(ctx).Info("Not caught up with the API server yet", "cause", err.Error())
		}
		return err == nil, nil
	})
}

func (m *Mirror) observeAll(ctx context.Context, live client.Reader) error {
	var unknown []*v1alpha1.SplittableTask
	observed := func(task *v1alpha1.SplittableTask) bool {
		known := m.Task(KeyOf(task)).Task != nil
		m.ObserveTask(task)
		return known
	}
	for next, more := "", true; more; more = next != "" {
		var page v1alpha1.SplittableTaskList
		if err := live.List(ctx, &page, client.Limit(catchUpPage), client.Continue(next)); err != nil {
			return fmt.Errorf("listing tasks: %w", err)
		}
		for _, task := range page.Items {
			if !observed(&task) {
				unknown = append(unknown, &task)
			}
		}
		next = page.Continue
	}
	// Only the watch adds tasks, as only it will see them deleted. One that it
	// never shows was deleted meanwhile, and is not in the next try's list.
	return wait.PollUntilContextTimeout(ctx, catchUpPoll, catchUpPatience, true, func(context.Context) (bool, error) {
		unknown = slices.DeleteFunc(unknown, observed)
		return len(unknown) == 0, nil
	})
}
