package cluster

import (
	"context"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/internal/sizing"
)

// byNamespace holds objects by namespace, then name.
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

// Bounds is what the namespace's LimitRanges demand.
func (m *Mirror) Bounds(namespace string) sizing.LimitRanges {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	var ranges []corev1.LimitRange
	for _, limitRange := range m.limitRanges.in(namespace) {
		ranges = append(ranges, *limitRange)
	}
	return sizing.NewLimitRanges(ranges)
}

// Quotas is every ResourceQuota.
func (m *Mirror) Quotas() []corev1.ResourceQuota {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	var quotas []corev1.ResourceQuota
	for namespace := range m.quotas {
		for _, quota := range m.quotas.in(namespace) {
			quotas = append(quotas, *quota)
		}
	}
	return quotas
}

// RefreshQuotas reads the namespace's known quotas anew, so that they count pods
// that were just created even if the watch lags.
func (m *Mirror) RefreshQuotas(ctx context.Context, live client.Reader, namespace string) error {
	m.mutex.RLock()
	known := len(m.quotas[namespace])
	m.mutex.RUnlock()
	if known == 0 {
		return nil
	}
	var list corev1.ResourceQuotaList
	if err := live.List(ctx, &list, client.InNamespace(namespace)); err != nil {
		return fmt.Errorf("listing quotas: %w", err)
	}
	for i := range list.Items {
		m.storeQuota(&list.Items[i], true)
	}
	return nil
}

func (m *Mirror) setLimitRange(limitRange *corev1.LimitRange) {
	stored := false
	if listener := m.change(func() { _, stored = m.limitRanges.set(limitRange) }); stored {
		listener.BoundsChanged(limitRange.Namespace)
	}
}

func (m *Mirror) deleteLimitRange(limitRange *corev1.LimitRange) {
	m.change(func() { m.limitRanges.remove(limitRange) }).BoundsChanged(limitRange.Namespace)
}

func (m *Mirror) setQuota(quota *corev1.ResourceQuota) { m.storeQuota(quota, false) }

func (m *Mirror) storeQuota(quota *corev1.ResourceQuota, onlyIfKnown bool) {
	var earlier *corev1.ResourceQuota
	stored := false
	listener := m.change(func() {
		if !onlyIfKnown || m.quotas[quota.Namespace][quota.Name] != nil {
			earlier, stored = m.quotas.set(quota)
		}
	})
	if stored {
		listener.QuotaChanged(quota.Namespace, earlier != nil && eased(earlier, quota))
	}
}

func (m *Mirror) deleteQuota(quota *corev1.ResourceQuota) {
	m.change(func() { m.quotas.remove(quota) }).QuotaChanged(quota.Namespace, true)
}

func eased(before, after *corev1.ResourceQuota) bool {
	for name, used := range before.Status.Used {
		if used.Cmp(after.Status.Used[name]) > 0 {
			return true
		}
	}
	return len(before.Status.Used) != len(after.Status.Used) || !equality.Semantic.DeepEqual(before.Status.Hard, after.Status.Hard)
}
