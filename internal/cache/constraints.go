package cache

import (
	"context"
	"sync/atomic"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
)

// watchConstraints starts the watches of namespaces and storage, and returns what says that they are ready.
func (c *Cache) watchConstraints(ctx context.Context, clientset kubernetes.Interface) []toolscache.InformerSynced {
	core, storage, store := clientset.CoreV1(), clientset.StorageV1(), &c.Constraints
	watches := []*optionalWatch{
		watchOptional(c, core.PersistentVolumeClaims(metav1.NamespaceAll), &corev1.PersistentVolumeClaim{},
			volumes.NewClaim, store.SetClaim, store.DeleteClaim),
		watchOptional(c, core.PersistentVolumes(), &corev1.PersistentVolume{},
			volumes.NewVolume, store.SetVolume, store.DeleteVolume),
		watchOptional(c, storage.StorageClasses(), &storagev1.StorageClass{},
			volumes.NewClass, store.SetClass, store.DeleteClass),
		watchOptional(c, storage.CSIDrivers(), &storagev1.CSIDriver{},
			volumes.NewDriver, store.SetDriver, store.DeleteDriver),
	}
	c.mutex.Lock()
	c.storageWatches = watches
	c.mutex.Unlock()
	namespaces := watchOptional(c, core.Namespaces(), &corev1.Namespace{},
		constraints.NewNamespace, store.SetNamespace, store.DeleteNamespace)
	var ready []toolscache.InformerSynced
	for _, watch := range append([]*optionalWatch{namespaces}, watches...) {
		go watch.RunWithContext(ctx)
		ready = append(ready, func() bool { return watch.HasSynced() || watch.forbidden.Load() })
	}
	return ready
}

// constraintsSnapshot must be called with the cache locked.
func (c *Cache) constraintsSnapshot() constraints.Snapshot {
	snapshot := c.Constraints.Snapshot()
	snapshot.Overdue = c.Ledger.Overdue()
	for _, watch := range c.storageWatches {
		snapshot.Storage.Unknown = snapshot.Storage.Unknown || !watch.HasSynced()
	}
	return snapshot
}

func (c *Cache) noteConstraints(changed bool) {
	if changed {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.notify(Listener.ConstraintsChanged)
	}
}

// optionalWatch is one that the controller can do without if its role does not
// allow it. The scheduler then refuses what the planner cannot foresee.
type optionalWatch struct {
	informer
	forbidden atomic.Bool
}

func watchOptional[List client.ObjectList, Whole client.Object, Value any](
	c *Cache, source listWatcher[List], example Whole, trim func(Whole) Value, set, remove func(Value) bool,
) *optionalWatch {
	watch := &optionalWatch{}
	watch.informer = newTrimmingInformer(refusalNoter[List]{source, &watch.forbidden}, example,
		func(whole Whole) *record[Value] {
			return &record[Value]{whole.GetUID(), trim(whole)}
		},
		func(r *record[Value]) { c.noteConstraints(set(r.value)) },
		func(r *record[Value]) { c.noteConstraints(remove(r.value)) })
	return watch
}

type refusalNoter[List client.ObjectList] struct {
	listWatcher[List]
	forbidden *atomic.Bool
}

func (n refusalNoter[List]) List(ctx context.Context, options metav1.ListOptions) (List, error) {
	list, err := n.listWatcher.List(ctx, options)
	if apierrors.IsForbidden(err) {
		n.forbidden.Store(true)
	}
	return list, err
}

// record is what an informer keeps in place of an object.
type record[Value any] struct {
	uid   types.UID
	value Value
}

func (r *record[Value]) GetUID() types.UID              { return r.uid }
func (*record[Value]) GetObjectKind() schema.ObjectKind { return schema.EmptyObjectKind }
func (r *record[Value]) DeepCopyObject() runtime.Object { return r }
