// Package watcher checks Splittable's guarantees from the outside. It reads only
// the API server and metrics, and shares no code with the product but its types.
package watcher

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const retryInterval = 100 * time.Millisecond

// Watcher judges every revision of a cluster's tasks, pods, nodes and Workloads.
//
// It never lists again after a broken watch, since that would skip revisions. So
// an API server that restarts must run with --watch-cache=false.
type Watcher struct {
	// OnPod is called for every change to a pod, in order and without waiting for the
	// other watches. It must not block.
	OnPod func(pod *corev1.Pod, deleted bool)

	client  client.WithWatch
	journal io.Writer
	streams []stream

	mutex sync.Mutex
	order *merger
	judge *judge
}

// New creates an idle object of each kind as a marker, and returns a watcher that
// describes each change in the journal. The cluster must have no other objects of
// these kinds yet, but all its PriorityClasses and ResourceQuotas.
func New(ctx context.Context, c client.WithWatch, journal io.Writer, withKueue bool) (*Watcher, error) {
	p, err := readPolicy(ctx, c)
	if err != nil {
		return nil, err
	}
	w := &Watcher{client: c, journal: journal, streams: newStreams(), judge: newJudge(p)}
	w.OnPod = func(*corev1.Pod, bool) {}
	if withKueue {
		w.streams = append(w.streams, newWorkloadStream())
	}
	var start uint64
	for i, s := range w.streams {
		if err := c.Create(ctx, s.marker); err != nil {
			return nil, fmt.Errorf("creating a marker: %w", err)
		}
		if i == 0 {
			start = revisionOf(s.marker)
		}
	}
	w.order = newMerger(len(w.streams), start)
	return w, nil
}

// Run watches until the context ends. It returns early with the first
// *Violation, or if it cannot be sure to have seen every change.
func (w *Watcher) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	for i := range w.streams {
		group.Go(func() error {
			return wait.PollUntilContextCancel(ctx, retryInterval, true, func(ctx context.Context) (bool, error) {
				return false, w.follow(ctx, i)
			})
		})
	}
	group.Go(func() error {
		return wait.PollUntilContextCancel(ctx, 2*time.Second, false, func(ctx context.Context) (bool, error) {
			_, _ = w.touchMarkers(ctx) // A failure only delays the checks until the next attempt.
			return false, nil
		})
	})
	return group.Wait()
}

// follow reads one watch until it breaks.
func (w *Watcher) follow(ctx context.Context, i int) error {
	w.mutex.Lock()
	from := w.order.reached[i]
	w.mutex.Unlock()
	options := &client.ListOptions{Raw: &metav1.ListOptions{ResourceVersion: strconv.FormatUint(from, 10)}}
	changes, err := w.client.Watch(ctx, w.streams[i].list, options)
	if err != nil {
		return lostHistory(err)
	}
	defer changes.Stop()
	for change := range changes.ResultChan() {
		object, isObject := change.Object.(client.Object)
		if !isObject {
			return lostHistory(apierrors.FromObject(change.Object))
		}
		arrived := event{revision: revisionOf(object), object: object, deleted: change.Type == watch.Deleted}
		if err := w.take(i, arrived); err != nil {
			return err
		}
	}
	return nil
}

// lostHistory returns an error only if the watch cannot resume where it broke off.
func lostHistory(err error) error {
	if apierrors.IsResourceExpired(err) || apierrors.IsGone(err) {
		return fmt.Errorf("the watcher has missed changes: %w", err)
	}
	return nil
}

func (w *Watcher) take(stream int, arrived event) error {
	if pod, isPod := arrived.object.(*corev1.Pod); isPod {
		w.OnPod(pod, arrived.deleted)
	}
	arrived.seen = time.Now()
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, e := range w.order.add(stream, arrived) {
		if _, isMarker := e.object.GetLabels()[markerLabel]; isMarker {
			continue
		}
		_, _ = fmt.Fprintln(w.journal, e)
		if violation := w.judge.apply(e); violation != nil {
			return violation
		}
	}
	return nil
}

// touchMarkers patches every marker, and returns the revision of the first patch.
func (w *Watcher) touchMarkers(ctx context.Context) (first uint64, err error) {
	body := fmt.Appendf(nil, `{"metadata":{"labels":{%q:"%d"}}}`, markerLabel, time.Now().UnixNano())
	patch := client.RawPatch(types.MergePatchType, body)
	for i, s := range w.streams {
		marker := s.marker.DeepCopyObject().(client.Object)
		if err := w.client.Patch(ctx, marker, patch); err != nil {
			return 0, err
		}
		if i == 0 {
			first = revisionOf(marker)
		}
	}
	return first, nil
}

// Sync waits until every change made before the call has been judged.
func (w *Watcher) Sync(ctx context.Context) error {
	revision, err := w.touchMarkers(ctx)
	if err != nil {
		return err
	}
	return wait.PollUntilContextCancel(ctx, retryInterval, true, func(context.Context) (bool, error) {
		w.mutex.Lock()
		defer w.mutex.Unlock()
		return w.order.frontier() >= revision, nil
	})
}

// Tally counts what has been judged so far.
func (w *Watcher) Tally() Tally {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.judge.tally
}

func revisionOf(object client.Object) uint64 {
	revision, err := strconv.ParseUint(object.GetResourceVersion(), 10, 64)
	if err != nil {
		panic(fmt.Sprintf("the resourceVersion of %s is no etcd revision: %v", object.GetName(), err))
	}
	return revision
}
