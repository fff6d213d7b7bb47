package quota

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	quotav1 "k8s.io/apiserver/pkg/quota/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

// CountingShards returns the quotas with status.used raised to at least the requests of the tasks' pods.
//
// Kubernetes' quota controller recounts from its own cache whenever a pod ends. That drops the pods
// which are being created just then, and nothing counts them again until the next pod ends.
// A quota with scopes is left as it is, because status does not show which scopes a task's pods are in.
func CountingShards(quotas []corev1.ResourceQuota, tasks []*v1alpha1.SplittableTask) []corev1.ResourceQuota {
	sums := map[string]capacity.Resources{}
	for i := range quotas {
		sums[quotas[i].Namespace] = capacity.Resources{}
	}
	for _, task := range tasks {
		if sum, limited := sums[task.Namespace]; limited {
			sums[task.Namespace] = sum.Plus(requestsOfPods(task))
		}
	}
	quotas = slices.Clone(quotas)
	for i := range quotas {
		one, sum := &quotas[i], sums[quotas[i].Namespace]
		if sum.Pods == 0 || len(one.Spec.Scopes) > 0 || one.Spec.ScopeSelector != nil {
			continue
		}
		least, pods := PodUsage(sum, nil), *resource.NewQuantity(sum.Pods, resource.DecimalSI)
		least[corev1.ResourcePods], least["count/pods"] = pods, pods
		one.Status.Used = quotav1.Max(one.Status.Used, quotav1.Mask(least, quotav1.ResourceNames(one.Spec.Hard)))
	}
	return quotas
}

// requestsOfPods leaves out terminating pods, which a quota stops counting after their grace period.
func requestsOfPods(task *v1alpha1.SplittableTask) (sum capacity.Resources) {
	for _, shard := range task.Status.Shards {
		if shard.PodUID != "" && (shard.Phase == v1alpha1.ShardPending || shard.Phase == v1alpha1.ShardRunning) {
			requests := capacity.FromList(task.Status.Plan.Requests(shard))
			requests.Pods = 1
			sum = sum.Plus(requests)
		}
	}
	return sum
}
