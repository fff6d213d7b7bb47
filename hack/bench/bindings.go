package main

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/apimachinery/pkg/watch"
	toolscache "k8s.io/client-go/tools/cache"
	watchtools "k8s.io/client-go/tools/watch"

	"splittable.dev/splittable/pkg/capacity"
)

// bindings is what a watch showed of pods being bound.
type bindings struct {
	pods                 []*corev1.Pod
	started, first, last time.Time
	// The CPU time that the processes had used at each of those moments.
	atStart, atFirst, atLast effort
}

func (b bindings) took() time.Duration { return b.last.Sub(b.started) }

// rate is the pods a second from the first binding to the last.
func (b bindings) rate() float64 { return float64(len(b.pods)-1) / b.last.Sub(b.first).Seconds() }

func (b bindings) nodes() int {
	nodes := sets.New[string]()
	for _, pod := range b.pods {
		nodes.Insert(pod.Spec.NodeName)
	}
	return nodes.Len()
}

// timeBindings runs submit on a settled cluster, and watches until pods that
// request milliCPU in all have been bound.
func (l live) timeBindings(ctx context.Context, milliCPU int64, submit func(context.Context) error) (bindings, error) {
	if err := l.settle(ctx); err != nil {
		return bindings{}, err
	}
	watcher, err := l.watchBoundPods(ctx)
	if err != nil {
		return bindings{}, err
	}
	defer watcher.Stop()
	seen := bindings{atStart: l.effort(), started: time.Now()}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return submit(ctx) })
	group.Go(func() error {
		_, err := watchtools.UntilWithoutRetry(ctx, watcher, func(event watch.Event) (bool, error) {
			if pod, isPod := event.Object.(*corev1.Pod); isPod && event.Type == watch.Added {
				if seen.last = time.Now(); seen.first.IsZero() {
					seen.first, seen.atFirst = seen.last, l.effort()
				}
				seen.pods = append(seen.pods, pod)
				milliCPU -= capacity.Footprint(pod).MilliCPU
			}
			return milliCPU <= 0, nil
		})
		if err != nil {
			return fmt.Errorf("%d pods are bound, and %dm CPU is not: %w", len(seen.pods), milliCPU, err)
		}
		return nil
	})
	err = group.Wait()
	seen.atLast = l.effort()
	return seen, err
}

// watchBoundPods starts a watch that reports each pod as added at the moment that it is bound.
func (l live) watchBoundPods(ctx context.Context) (watch.Interface, error) {
	pods := l.Client.CoreV1().Pods(metav1.NamespaceDefault)
	now, err := pods.List(ctx, metav1.ListOptions{Limit: 1})
	if err != nil {
		return nil, err
	}
	return watchtools.NewRetryWatcherWithContext(ctx, now.ResourceVersion, &toolscache.ListWatch{
		WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
			options.FieldSelector = "spec.nodeName!="
			return pods.Watch(ctx, options)
		},
	})
}
