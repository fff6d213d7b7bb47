package cache

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"splittable.dev/splittable/internal/dra"
	"splittable.dev/splittable/pkg/capacity"
)

// absentKindRetry is how often the cache asks again for a kind that is not served, or not allowed.
const absentKindRetry = 30 * time.Second

// deviceFeed has its own lock, so that evaluating selectors does not hold up the cache's other watches.
type deviceFeed struct {
	mutex     sync.Mutex
	inventory *dra.Inventory
}

func (f *deviceFeed) withClaimQuotas(quotas []corev1.ResourceQuota, nodes []capacity.NodeRoom) []corev1.ResourceQuota {
	if len(quotas) == 0 {
		return nil
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.inventory.WithClaimQuotas(quotas, nodes)
}

// watchDevices starts the watches of Dynamic Resource Allocation. They are ready once they have
// synced, or once the server has shown that it does not serve them or that the role does not allow them.
func (c *Cache) watchDevices(ctx context.Context, clientset kubernetes.Interface) toolscache.InformerSynced {
	api, inventory := clientset.ResourceV1(), c.devices.inventory
	newClass := func(source *resourcev1.DeviceClass) *dra.Class {
		class := dra.NewClass(source)
		if err := class.Err(); err != nil {
			log.FromContext(ctx).Error(err, "The devices of a DeviceClass are not counted", "deviceClass", source.Name)
		}
		return class
	}
	rules := watchDeviceKind(c, "devicetaintrules", api.DeviceTaintRules(), &resourcev1.DeviceTaintRule{},
		dra.NewTaintRule, inventory.SetTaintRule, inventory.DeleteTaintRule)
	// Slices come last: without the claims, allocated devices would look free.
	inTurn := []*lateWatch{
		watchDeviceKind(c, "deviceclasses", api.DeviceClasses(), &resourcev1.DeviceClass{},
			newClass, inventory.SetClass, inventory.DeleteClass),
		watchDeviceKind(c, "resourceclaims", api.ResourceClaims(metav1.NamespaceAll), &resourcev1.ResourceClaim{},
			dra.NewClaim, inventory.SetClaim, inventory.DeleteClaim),
		watchDeviceKind(c, "resourceslices", api.ResourceSlices(), &resourcev1.ResourceSlice{},
			dra.NewSlice, inventory.SetSlice, inventory.DeleteSlice),
	}
	go rules.start(ctx)
	go func() {
		for _, watch := range inTurn {
			watch.start(ctx)
		}
	}()
	return func() bool {
		for _, watch := range inTurn {
			if !watch.HasSynced() {
				return watch.absent.Load()
			}
		}
		return rules.HasSynced() || rules.absent.Load()
	}
}

func watchDeviceKind[List client.ObjectList, Whole client.Object, Value any](
	c *Cache, resource string, source listWatcher[List], example Whole,
	trim func(Whole) Value, set, remove func(Value) (nodes []string),
) *lateWatch {
	feed := func(change func(Value) []string) func(*record[Value]) {
		return func(r *record[Value]) {
			c.devices.mutex.Lock()
			defer c.devices.mutex.Unlock()
			for _, node := range change(r.value) {
				c.Ledger.SetDevices(node, c.devices.inventory.Devices(node))
			}
		}
	}
	return &lateWatch{
		resource: resource,
		probe: func(ctx context.Context) error {
			_, err := source.List(ctx, metav1.ListOptions{Limit: 1})
			return err
		},
		informer: newTrimmingInformer(source, example,
			func(whole Whole) *record[Value] {
				return &record[Value]{whole.GetUID(), trim(whole)}
			},
			feed(set), feed(remove)),
	}
}

// A lateWatch starts only when its kind can be listed. An informer would log an
// error on each try, for ever, on a server that is too old to have the kind.
type lateWatch struct {
	informer
	resource string
	probe    func(context.Context) error
	absent   atomic.Bool
}

// start returns once the watch runs and has synced, or the context has ended.
func (w *lateWatch) start(ctx context.Context) {
	for err := w.probe(ctx); err != nil; err = w.probe(ctx) {
		pause := time.Second
		if apierrors.IsNotFound(err) || apierrors.IsForbidden(err) {
			if pause = absentKindRetry; !w.absent.Swap(true) {
				log.FromContext(ctx).Info("Planning without a resource of resource.k8s.io/v1 until it can be listed",
					"resource", w.resource, "cause", err.Error())
			}
		} else if ctx.Err() == nil {
			log.FromContext(ctx).Error(err, "Listing failed", "resource", w.resource)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
	go w.RunWithContext(ctx)
	toolscache.WaitForCacheSync(ctx.Done(), w.HasSynced)
}
