// Package cluster mirrors the API server's tasks, pods, nodes and namespace
// policies in memory, and feeds the capacity ledger from them. Every replica runs
// one, so that each can answer the scheduler.
package cluster

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// Key identifies a task. It goes by UID, so a task that is re-created under one
// name shares nothing with its namesake.
type Key struct {
	Namespace string
	UID       types.UID
}

// KeyOf is the task's key.
func KeyOf(task *v1alpha1.SplittableTask) Key { return Key{task.Namespace, task.UID} }

// Listener hears of changes. Its methods must not block.
type Listener interface {
	// TaskChanged is called when a task was added, changed or deleted, unless
	// ObserveTask brought the change first.
	TaskChanged(Key)
	// ShardsChanged is called when a task that has or had shards changed in any way.
	ShardsChanged()
	// SurroundingsChanged is called when one of a task's pods or nodes changed.
	SurroundingsChanged(Key)
	// NodeOpened is called when a node was added or lost a taint.
	NodeOpened()
	// BoundsChanged is called when a namespace's LimitRanges changed.
	BoundsChanged(namespace string)
	// QuotaChanged is called when one of a namespace's ResourceQuotas changed.
	// eased says whether it may now allow more.
	QuotaChanged(namespace string, eased bool)
}

// Mirror is safe for concurrent use. The objects that it returns are shared, and
// must not be changed.
type Mirror struct {
	Ledger *capacity.Ledger

	synced atomic.Bool

	mutex    sync.RWMutex
	listener Listener
	tasks    map[Key]*taskEntry
	arrivals uint64
	pods     map[Key]map[types.UID]*corev1.Pod
	// taints counts each node's.
	taints      map[string]int
	owners      map[types.UID]Key
	limitRanges byNamespace[*corev1.LimitRange]
	quotas      byNamespace[*corev1.ResourceQuota]
}

// NewMirror makes an empty mirror.
func NewMirror() *Mirror {
	return &Mirror{
		Ledger:      capacity.NewLedger(),
		listener:    deaf{},
		tasks:       map[Key]*taskEntry{},
		pods:        map[Key]map[types.UID]*corev1.Pod{},
		taints:      map[string]int{},
		owners:      map[types.UID]Key{},
		limitRanges: byNamespace[*corev1.LimitRange]{},
		quotas:      byNamespace[*corev1.ResourceQuota]{},
	}
}

// CacheOptions trims what the cache that is given to Run keeps.
func CacheOptions() cache.Options {
	return cache.Options{DefaultTransform: cache.TransformStripManagedFields()}
}

// Run keeps the mirror up to date until the context ends.
func (m *Mirror) Run(ctx context.Context, informers cache.Informers, clientset kubernetes.Interface) error {
	// One pod watch serves both ledger and controller, so that the controller
	// never acts on a pod that the ledger has not seen.
	pods := newTrimmingInformer(clientset.CoreV1().Pods(metav1.NamespaceAll), &corev1.Pod{}, newPodRecord, handle(m.setPod, m.deletePod))
	nodes := newTrimmingInformer(clientset.CoreV1().Nodes(), &corev1.Node{}, capacity.TrimNode, handle(m.setNode, m.deleteNode))
	go pods.RunWithContext(ctx)
	go nodes.RunWithContext(ctx)
	synced := []toolscache.InformerSynced{pods.HasSynced, nodes.HasSynced}
	for object, handler := range map[client.Object]toolscache.ResourceEventHandler{
		&v1alpha1.SplittableTask{}: handle(m.addTask, m.deleteTask),
		&corev1.LimitRange{}:       handle(m.setLimitRange, m.deleteLimitRange),
		&corev1.ResourceQuota{}:    handle(m.setQuota, m.deleteQuota),
	} {
		informer, err := informers.GetInformer(ctx, object, cache.BlockUntilSynced(false))
		if err != nil {
			return fmt.Errorf("watching %T: %w", object, err)
		}
		registration, err := informer.AddEventHandler(handler)
		if err != nil {
			return fmt.Errorf("watching %T: %w", object, err)
		}
		synced = append(synced, registration.HasSynced)
	}
	m.synced.Store(toolscache.WaitForCacheSync(ctx.Done(), synced...))
	<-ctx.Done()
	return nil
}

// Synced reports whether the mirror and its ledger hold the whole cluster.
func (m *Mirror) Synced() bool { return m.synced.Load() }

// Listen sets the listener, and tells it of every task that is known, oldest
// first, or that pods claim to belong to.
func (m *Mirror) Listen(listener Listener) {
	m.mutex.Lock()
	m.listener = listener
	keys := slices.SortedFunc(maps.Keys(m.tasks), func(a, b Key) int {
		return m.tasks[a].Task.CreationTimestamp.Compare(m.tasks[b].Task.CreationTimestamp.Time)
	})
	for key := range m.pods {
		if m.tasks[key] == nil {
			keys = append(keys, key)
		}
	}
	m.mutex.Unlock()
	for _, key := range keys {
		listener.TaskChanged(key)
	}
}

// change runs edit under the lock. It returns the listener, to be called after.
func (m *Mirror) change(edit func()) Listener {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	edit()
	return m.listener
}

type deaf struct{}

func (deaf) TaskChanged(Key)           {}
func (deaf) SurroundingsChanged(Key)   {}
func (deaf) ShardsChanged()            {}
func (deaf) NodeOpened()               {}
func (deaf) BoundsChanged(string)      {}
func (deaf) QuotaChanged(string, bool) {}

type identified interface{ GetUID() types.UID }

// handle turns an informer's untyped calls into typed ones. After a gap in a
// watch, a re-created object arrives as an update of its namesake.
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
