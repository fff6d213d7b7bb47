package kueueclient

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/dynamic"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/integration/kueue"
)

const (
	workloads       = "workloads"
	localQueues     = "localqueues"
	flavors         = "resourceflavors"
	priorityClasses = "workloadpriorityclasses"

	// checkInterval is how soon it is noticed that Kueue was installed or removed.
	checkInterval = 5 * time.Second
	syncTimeout   = time.Minute
)

// Listener hears of changes. Its functions must not block.
type Listener struct {
	// Workload is called when the Workload of a task changed.
	Workload func(namespace string, task types.UID)
	// Cluster is called when anything else did. An empty namespace stands for all.
	Cluster func(namespace string)
}

// Client is safe for concurrent use.
type Client struct {
	// Requests is for short requests, and Watches for those that must have no timeout.
	Requests, Watches dynamic.Interface

	current atomic.Pointer[view]
}

// view is what the last check found. stores is nil unless Kueue is installed and readable.
type view struct {
	installed  bool
	unreadable string
	stores     *stores
}

type stores struct {
	workloads       store[kueue.Workload]
	defaultQueues   store[metav1.PartialObjectMetadata]
	flavors         store[kueue.ResourceFlavor]
	priorityClasses store[kueue.WorkloadPriorityClass]
	stop            context.CancelFunc
}

func (c *Client) view() view {
	if c != nil {
		if current := c.current.Load(); current != nil {
			return *current
		}
	}
	return view{}
}

// Start returns once it is known whether Kueue is installed. It then follows
// Kueue's objects, and Kueue's coming and going, until the context ends.
func (c *Client) Start(ctx context.Context, listener Listener) {
	c.check(ctx, listener)
	go func() {
		ticker := time.NewTicker(checkInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				c.check(ctx, listener)
			}
		}
	}()
}

func (c *Client) check(ctx context.Context, listener Listener) {
	last, next := c.view(), view{}
	if last.stores != nil {
		// The watches get over any other error by themselves.
		if !apierrors.IsNotFound(c.tryList(ctx, workloads)) {
			return
		}
		last.stores.stop()
	} else if stores, err := c.watch(ctx, listener); err == nil {
		next = view{installed: true, stores: stores}
	} else if !apierrors.IsNotFound(err) {
		next = view{installed: true, unreadable: err.Error()}
	}
	if first := c.current.Swap(&next) == nil; first || next != last {
		log.FromContext(ctx).Info("Looked for Kueue", "installed", next.installed, "problem", next.unreadable)
		listener.Cluster(metav1.NamespaceAll)
	}
}

func (c *Client) tryList(ctx context.Context, resource string) error {
	_, err := c.Requests.Resource(kueue.GroupVersion.WithResource(resource)).List(ctx, metav1.ListOptions{Limit: 1})
	return err
}

// watch starts the watches, and waits until they have listed everything.
func (c *Client) watch(ctx context.Context, listener Listener) (*stores, error) {
	for _, resource := range []string{workloads, localQueues, flavors, priorityClasses} {
		if err := c.tryList(ctx, resource); err != nil {
			return nil, fmt.Errorf("listing %s: %w", resource, err)
		}
	}
	ctx, stop := context.WithCancel(ctx)
	workloadChanged := func(workload metav1.Object) {
		listener.Workload(workload.GetNamespace(), types.UID(workload.GetLabels()[v1alpha1.TaskUIDLabel]))
	}
	otherChanged := func(object metav1.Object) { listener.Cluster(object.GetNamespace()) }
	ours := metav1.ListOptions{LabelSelector: v1alpha1.TaskUIDLabel}
	named := metav1.ListOptions{FieldSelector: "metadata.name=" + kueue.DefaultQueue}
	s := &stores{stop: stop}
	synced := []toolscache.InformerSynced{
		s.workloads.run(ctx, c.Watches, workloads, ours, workloadChanged),
		s.defaultQueues.run(ctx, c.Watches, localQueues, named, otherChanged),
		s.flavors.run(ctx, c.Watches, flavors, metav1.ListOptions{}, otherChanged),
		s.priorityClasses.run(ctx, c.Watches, priorityClasses, metav1.ListOptions{}, otherChanged),
	}
	patience, cancel := context.WithTimeout(ctx, syncTimeout)
	defer cancel()
	if !toolscache.WaitForCacheSync(patience.Done(), synced...) {
		stop()
		return nil, errors.New("the watches did not start in time")
	}
	return s, nil
}

// store has the watched objects of one kind, as T.
type store[T any] struct{ objects toolscache.Store }

// get returns nil for an unknown key.
func (s *store[T]) get(key string) *T {
	object, _, _ := s.objects.GetByKey(key)
	typed, _ := object.(*T)
	return typed
}

func (s *store[T]) run(
	ctx context.Context, client dynamic.Interface, resource string, only metav1.ListOptions, changed func(metav1.Object),
) toolscache.InformerSynced {
	source := client.Resource(kueue.GroupVersion.WithResource(resource))
	narrow := func(options metav1.ListOptions) metav1.ListOptions {
		options.LabelSelector, options.FieldSelector = only.LabelSelector, only.FieldSelector
		return options
	}
	notify := func(object any) {
		if missed, wasMissed := object.(toolscache.DeletedFinalStateUnknown); wasMissed {
			object = missed.Obj
		}
		if known, isKnown := object.(metav1.Object); isKnown {
			changed(known)
		}
	}
	var informer toolscache.Controller
	s.objects, informer = toolscache.NewInformerWithOptions(toolscache.InformerOptions{
		ObjectType: &unstructured.Unstructured{},
		ListerWatcher: &toolscache.ListWatch{
			ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
				return source.List(ctx, narrow(options))
			},
			WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
				return source.Watch(ctx, narrow(options))
			},
		},
		Transform: func(object any) (any, error) {
			if raw, isRaw := object.(*unstructured.Unstructured); isRaw {
				return decode[T](raw)
			}
			return object, nil
		},
		Handler: toolscache.ResourceEventHandlerFuncs{
			AddFunc: notify, DeleteFunc: notify,
			UpdateFunc: func(_, after any) {
				// A LocalQueue's status changes all the time, and matters to no task.
				if resource != localQueues {
					notify(after)
				}
			},
		},
	})
	go informer.RunWithContext(ctx)
	return informer.HasSynced
}
