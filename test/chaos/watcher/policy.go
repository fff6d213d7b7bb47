package watcher

import (
	"context"
	"errors"

	corev1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// policy is what an administrator has set up. It does not change during a run.
type policy struct {
	classes map[string]priorityClass
	// quotas has the millicores that each namespace with a ResourceQuota may request.
	quotas map[string]int64
}

type priorityClass struct {
	value    int32
	preempts bool
}

func newPolicy() policy {
	return policy{classes: map[string]priorityClass{"": {preempts: true}}, quotas: map[string]int64{}}
}

func readPolicy(ctx context.Context, c client.Reader) (policy, error) {
	var classes schedulingv1.PriorityClassList
	var quotas corev1.ResourceQuotaList
	p, err := newPolicy(), errors.Join(c.List(ctx, &classes), c.List(ctx, &quotas))
	for _, class := range classes.Items {
		p.classes[class.Name] = priorityClass{class.Value, ptr.Deref(class.PreemptionPolicy, "") != corev1.PreemptNever}
	}
	for _, quota := range quotas.Items {
		if hard, limited := quota.Spec.Hard[corev1.ResourceRequestsCPU]; limited {
			p.quotas[quota.Namespace] = hard.MilliValue()
		}
	}
	return p, err
}
