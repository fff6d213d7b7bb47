package dra

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// WithClaimQuotas returns the quotas, and after them their limits on device classes
// restated as limits on pods' requests, which is all that the planner counts.
//
// The API server charges a pod for an extended resource under the name that it asks
// by. It charges the pod's claim under the other names of the class. A resource that
// some node offers without DRA may need no claim, so it gets no such limits.
func (inv *Inventory) WithClaimQuotas(quotas []corev1.ResourceQuota, nodes []capacity.NodeRoom) []corev1.ResourceQuota {
	all := slices.Clip(quotas)
	for _, name := range slices.Sorted(maps.Keys(inv.servedBy)) {
		var restated []corev1.ResourceQuota
		for _, charged := range inv.servedBy[name].quotaNames() {
			for i := range quotas {
				if quota := &quotas[i]; charged != requests(name) && limitsClaims(quota, charged) {
					restated = append(restated, restate(quota, charged, requests(name)))
				}
			}
		}
		if len(restated) > 0 && !advertised(name, nodes) {
			all = append(all, restated...)
		}
	}
	return all
}

// quotaNames are those under which a claim for the class's devices is charged.
func (c *Class) quotaNames() []corev1.ResourceName {
	names := []corev1.ResourceName{corev1.ResourceName(c.name + corev1.ResourceClaimsPerClass)}
	if c.resource != "" {
		names = append(names, requests(c.resource), requests(c.implicitName()))
	}
	return names
}

func requests(name corev1.ResourceName) corev1.ResourceName {
	return corev1.DefaultResourceRequestsPrefix + name
}

// limitsClaims is false of a quota with scopes, which counts only pods.
func limitsClaims(quota *corev1.ResourceQuota, name corev1.ResourceName) bool {
	_, limited := quota.Spec.Hard[name]
	return limited && len(quota.Spec.Scopes) == 0 && quota.Spec.ScopeSelector == nil
}

func restate(quota *corev1.ResourceQuota, from, to corev1.ResourceName) corev1.ResourceQuota {
	return corev1.ResourceQuota{
		ObjectMeta: metav1.ObjectMeta{Namespace: quota.Namespace, Name: quota.Name},
		Spec:       corev1.ResourceQuotaSpec{Hard: corev1.ResourceList{to: quota.Spec.Hard[from]}},
		Status:     corev1.ResourceQuotaStatus{Used: corev1.ResourceList{to: quota.Status.Used[from]}},
	}
}

func advertised(name corev1.ResourceName, nodes []capacity.NodeRoom) bool {
	return slices.ContainsFunc(nodes, func(room capacity.NodeRoom) bool {
		amount := room.Node.Status.Allocatable[name]
		return amount.Sign() > 0
	})
}
