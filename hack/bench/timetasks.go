package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/pkg/capacity"
)

// taskLabel is on the pods of every set-up, and names their task.
const taskLabel = "example.com/task"

// outcome is how one set-up did. All but never are of the tasks that started.
type outcome struct {
	setup                           string
	started, never, pods, mostNodes int
	// took ends with the last binding, and waited is the sum over the tasks.
	took, waited time.Duration
}

// progress is how far one task has come.
type progress struct {
	cores, boundMilliCPU int64
	pods                 int
	nodes                sets.Set[string]
	created, lastBound   time.Time
}

func (p *progress) started() bool { return p.boundMilliCPU >= p.cores*1000 }

func (s scenario) taskName(i int) string {
	return fmt.Sprint(strings.ReplaceAll(s.name, " ", "-"), "-", i)
}

func (s scenario) podMeta(task string) metav1.ObjectMeta {
	// Kubelets run on other machines. Their stand-in takes CPU from the control plane only where pods must end.
	annotations := map[string]string{sandbox.AnnotationStayPending: ""}
	if s.runTime > 0 {
		annotations = map[string]string{sandbox.AnnotationRunFor: s.runTime.String()}
	}
	return metav1.ObjectMeta{Labels: map[string]string{taskLabel: task}, Annotations: annotations}
}

// timeTasks submits a scenario to a settled cluster, and watches until each task has started or never will.
func (l live) timeTasks(ctx context.Context, one setup, s scenario) (outcome, error) {
	if err := l.settle(ctx); err != nil {
		return outcome{}, err
	}
	watcher, err := l.watchBoundPods(ctx)
	if err != nil {
		return outcome{}, err
	}
	defer watcher.Stop()
	tasks := map[string]*progress{}
	for i, cores := range s.cores {
		tasks[s.taskName(i)] = &progress{cores: cores, nodes: sets.New[string]()}
	}
	begun := time.Now()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for i, cores := range s.cores {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(time.Until(begun.Add(time.Duration(i) * s.gap))):
			}
			name := s.taskName(i)
			tasks[name].created = time.Now()
			if err := l.Objects.Create(ctx, one.object(name, cores, s.podMeta(name))); err != nil {
				return err
			}
		}
		return nil
	})
	group.Go(func() error { return l.followTasks(ctx, watcher, one, s, tasks) })
	if err := group.Wait(); err != nil {
		return outcome{}, err
	}
	seen := outcome{setup: one.String()}
	for _, task := range tasks {
		if !task.started() {
			seen.never++
			continue
		}
		seen.started++
		seen.pods, seen.mostNodes = seen.pods+task.pods, max(seen.mostNodes, task.nodes.Len())
		seen.took, seen.waited = max(seen.took, task.lastBound.Sub(begun)), seen.waited+task.lastBound.Sub(task.created)
	}
	return seen, nil
}

func (l live) followTasks(
	ctx context.Context, bound watch.Interface, one setup, s scenario, tasks map[string]*progress,
) error {
	// Verdicts are read only while nothing is being bound, so that reading them slows nobody.
	const lull = time.Second
	for waiting := sets.KeySet(tasks); waiting.Len() > 0; {
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for %v: %w", sets.List(waiting), ctx.Err())
		case event, open := <-bound.ResultChan():
			if !open {
				return errors.New("the watch of pods has ended")
			}
			pod, isPod := event.Object.(*corev1.Pod)
			if !isPod || event.Type != watch.Added || !waiting.Has(pod.Labels[taskLabel]) {
				continue
			}
			task := tasks[pod.Labels[taskLabel]]
			task.pods, task.lastBound = task.pods+1, time.Now()
			task.nodes.Insert(pod.Spec.NodeName)
			if task.boundMilliCPU += capacity.Footprint(pod).MilliCPU; task.started() {
				waiting.Delete(pod.Labels[taskLabel])
			}
		case <-time.After(lull):
			refused, err := one.refused(ctx, l)
			if err != nil {
				return err
			}
			// Where tasks end, a refusal is final only if the room that they leave would not do either.
			mayStart := func(name string) bool {
				return !refused.Has(name) || s.runTime > 0 && one.fitsAlone(tasks[name].cores)
			}
			if !slices.ContainsFunc(waiting.UnsortedList(), mayStart) {
				return nil
			}
		}
	}
	return nil
}

// removeTasks leaves only the background load. It does not wait for the garbage
// collector, which may take half a minute to learn of new kinds.
func (l live) removeTasks(ctx context.Context, one setup) error {
	pods, ofTasks := l.Client.CoreV1().Pods(metav1.NamespaceDefault), metav1.ListOptions{LabelSelector: taskLabel}
	inDefault := client.InNamespace(metav1.NamespaceDefault)
	return wait.PollUntilContextCancel(ctx, 5*pollInterval, true, func(ctx context.Context) (bool, error) {
		var left int
		for _, kind := range one.kinds() {
			object, list := &metav1.PartialObjectMetadata{}, &metav1.PartialObjectMetadataList{}
			object.SetGroupVersionKind(kind)
			list.SetGroupVersionKind(kind)
			err := l.Objects.DeleteAllOf(ctx, object, inDefault, client.PropagationPolicy(metav1.DeletePropagationBackground))
			if err := errors.Join(err, l.Objects.List(ctx, list, inDefault)); err != nil {
				return false, err
			}
			left += len(list.Items)
		}
		if err := pods.DeleteCollection(ctx, *metav1.NewDeleteOptions(0), ofTasks); err != nil {
			return false, err
		}
		remaining, err := pods.List(ctx, ofTasks)
		return err == nil && left+len(remaining.Items) == 0, err
	})
}
