package cache

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes"
	toolscache "k8s.io/client-go/tools/cache"
	"k8s.io/client-go/util/retry"
	runtimecache "sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

// InformerOptions are the options for the informers that [Cache.Run] is given.
func (c *Cache) InformerOptions() runtimecache.Options {
	strip := runtimecache.TransformStripManagedFields()
	return runtimecache.Options{DefaultTransform: func(object any) (any, error) {
		if task, isTask := object.(*v1alpha1.SplittableTask); isTask {
			return c.compactTask(task), nil
		}
		return strip(object)
	}}
}

// Run keeps the cache up to date until the context ends.
func (c *Cache) Run(ctx context.Context, informers runtimecache.Informers, clientset kubernetes.Interface) error {
	// One pod watch serves both the ledger and the reconciler, so that the
	// reconciler never acts on a pod that the ledger has not seen.
	pods := newTrimmingInformer(clientset.CoreV1().Pods(metav1.NamespaceAll), &corev1.Pod{},
		newPodRecord, c.setPod, c.deletePod)
	nodes := newTrimmingInformer(clientset.CoreV1().Nodes(), &corev1.Node{},
		newNodeRecord, c.setNode, c.deleteNode)
	// Priority classes serve only estimates, so the cache is ready without them.
	classes := newTrimmingInformer(clientset.SchedulingV1().PriorityClasses(), &schedulingv1.PriorityClass{},
		trimPriorityClass, c.setPriorityClass, c.deletePriorityClass)
	go pods.RunWithContext(ctx)
	go nodes.RunWithContext(ctx)
	go classes.RunWithContext(ctx)
	synced := append(c.watchConstraints(ctx, clientset), c.watchDevices(ctx, clientset), pods.HasSynced, nodes.HasSynced)
	for object, handler := range map[client.Object]toolscache.ResourceEventHandler{
		&v1alpha1.SplittableTask{}: handle(c.SetTask, c.DeleteTask),
		&corev1.LimitRange{}:       handle(c.setLimitRange, c.deleteLimitRange),
		&corev1.ResourceQuota{}:    handle(c.SetQuota, c.deleteQuota),
	} {
		informer, err := informerOf(ctx, informers, object)
		if err != nil {
			return fmt.Errorf("watching %T: %w", object, err)
		}
		registration, err := informer.AddEventHandler(handler)
		if err != nil {
			return fmt.Errorf("watching %T: %w", object, err)
		}
		synced = append(synced, registration.HasSynced)
	}
	c.synced.Store(toolscache.WaitForCacheSync(ctx.Done(), synced...))
	wait.UntilWithContext(ctx, func(context.Context) { c.Ledger.ExpireUnbound(time.Now()) }, time.Second)
	return nil
}

// informerOf gives the API server half a minute to start serving the object's kind.
// On installation, the controller may start a moment after its CRD was created.
func informerOf(
	ctx context.Context, informers runtimecache.Informers, object client.Object,
) (informer runtimecache.Informer, err error) {
	err = retry.OnError(wait.Backoff{Steps: 60, Duration: 500 * time.Millisecond},
		func(err error) bool { return meta.IsNoMatchError(err) && ctx.Err() == nil },
		func() error {
			informer, err = informers.GetInformer(ctx, object, runtimecache.BlockUntilSynced(false))
			return err
		})
	return informer, err
}

type identified interface{ GetUID() types.UID }

// handle turns an informer's untyped calls into typed ones. After a gap in a
// watch, a re-created object arrives as an update of the one that had its name.
func handle[T identified](set, remove func(T)) toolscache.ResourceEventHandler {
	call := func(typed func(T), object any) {
		if missed, wasMissed := object.(toolscache.DeletedFinalStateUnknown); wasMissed {
			object = missed.Obj
		}
		if value, isT := object.(T); isT {
			typed(value)
		}
	}
	return toolscache.ResourceEventHandlerFuncs{
		AddFunc:    func(object any) { call(set, object) },
		DeleteFunc: func(object any) { call(remove, object) },
		UpdateFunc: func(before, after any) {
			call(func(previous T) {
				call(func(current T) {
					if previous.GetUID() != current.GetUID() {
						remove(previous)
					}
					set(current)
				}, after)
			}, before)
		},
	}
}
