package cache

import (
	"context"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// byNamespace stores objects by namespace, then name.
type byNamespace[T metav1.Object] map[string]map[string]T

// set stores the object unless a later version is there. It returns the earlier one.
func (b byNamespace[T]) set(object T) (earlier T, stored bool) {
	namespace := object.GetNamespace()
	earlier, known := b[namespace][object.GetName()]
	if known && !newer(object.GetResourceVersion(), earlier.GetResourceVersion()) {
		return earlier, false
	}
	if b[namespace] == nil {
		b[namespace] = map[string]T{}
	}
	b[namespace][object.GetName()] = object
	return earlier, true
}

func (b byNamespace[T]) remove(object T) {
	if delete(b[object.GetNamespace()], object.GetName()); len(b[object.GetNamespace()]) == 0 {
		delete(b, object.GetNamespace())
	}
}

func (b byNamespace[T]) in(namespace string) []T {
	var objects []T
	for _, name := range slices.Sorted(maps.Keys(b[namespace])) {
		objects = append(objects, b[namespace][name])
	}
	return objects
}

func values[T any](pointers []*T) []T {
	all := make([]T, len(pointers))
	for i, pointer := range pointers {
		all[i] = *pointer
	}
	return all
}

// LimitRanges returns those of one namespace.
func (c *Cache) LimitRanges(namespace string) []corev1.LimitRange {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	return values(c.limitRanges.in(namespace))
}

func (c *Cache) setLimitRange(limitRange *corev1.LimitRange) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if _, stored := c.limitRanges.set(limitRange); stored {
		c.notify(func(l Listener) { l.LimitRangesChanged(limitRange.Namespace) })
	}
}

func (c *Cache) deleteLimitRange(limitRange *corev1.LimitRange) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.limitRanges.remove(limitRange)
	c.notify(func(l Listener) { l.LimitRangesChanged(limitRange.Namespace) })
}

// PriorityClasses returns all of them.
func (c *Cache) PriorityClasses() []schedulingv1.PriorityClass {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	return values(c.priorityClasses.in(metav1.NamespaceNone))
}

func trimPriorityClass(class *schedulingv1.PriorityClass) *schedulingv1.PriorityClass {
	return &schedulingv1.PriorityClass{
		ObjectMeta: metav1.ObjectMeta{Name: class.Name, UID: class.UID, ResourceVersion: class.ResourceVersion},
		Value:      class.Value, GlobalDefault: class.GlobalDefault, PreemptionPolicy: class.PreemptionPolicy,
	}
}

func (c *Cache) setPriorityClass(class *schedulingv1.PriorityClass) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.priorityClasses.set(class)
}

func (c *Cache) deletePriorityClass(class *schedulingv1.PriorityClass) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.priorityClasses.remove(class)
}

// RefreshQuotas reads the namespace's known quotas again, so that they count the
// pods that were just created even if the watch lags.
func (c *Cache) RefreshQuotas(ctx context.Context, live client.Reader, namespace string) error {
	c.mutex.RLock()
	known := len(c.quotas[namespace])
	c.mutex.RUnlock()
	if known == 0 {
		return nil
	}
	var list corev1.ResourceQuotaList
	if err := live.List(ctx, &list, client.InNamespace(namespace)); err != nil {
		return fmt.Errorf("listing quotas: %w", err)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i := range list.Items {
		// The watch may have shown an unknown one deleted.
		if quota := &list.Items[i]; c.quotas[namespace][quota.Name] != nil {
			c.storeQuota(quota)
		}
	}
	return nil
}

// SetQuota takes in a quota from the watch.
func (c *Cache) SetQuota(quota *corev1.ResourceQuota) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.storeQuota(quota)
}

func (c *Cache) storeQuota(quota *corev1.ResourceQuota) {
	if earlier, stored := c.quotas.set(quota); stored {
		c.notify(func(l Listener) { l.QuotaChanged(quota.Namespace, earlier != nil && eased(earlier, quota)) })
	}
}

func (c *Cache) deleteQuota(quota *corev1.ResourceQuota) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.quotas.remove(quota)
	c.notify(func(l Listener) { l.QuotaChanged(quota.Namespace, true) })
}

// eased reports whether the later version of a quota may allow a pod that the earlier one did not.
func eased(before, after *corev1.ResourceQuota) bool {
	for name, used := range before.Status.Used {
		if used.Cmp(after.Status.Used[name]) > 0 {
			return true
		}
	}
	return len(before.Status.Used) != len(after.Status.Used) ||
		!equality.Semantic.DeepEqual(before.Status.Hard, after.Status.Hard)
}
