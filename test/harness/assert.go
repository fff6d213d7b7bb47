package harness

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	resourcehelper "k8s.io/component-helpers/resource"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
)

// AssertNoOvercommit checks what a kubelet would: that the live pods on each
// node of the pool fit it. It counts without the product's ledger.
func (e *Env) AssertNoOvercommit() {
	e.t.Helper()
	var pods corev1.PodList
	e.Must(e.Client.List(e.t.Context(), &pods))
	used := requestsByNode(pods.Items)
	var nodes corev1.NodeList
	e.Must(e.Client.List(e.t.Context(), &nodes, client.MatchingLabels{PoolKey: e.Namespace}))
	for _, node := range nodes.Items {
		for name, amount := range used[node.Name] {
			if allocatable := node.Status.Allocatable[name]; amount.Cmp(allocatable) > 0 {
				e.t.Errorf("node %s has %s of %s, and its pods request %s", node.Name, &allocatable, name, &amount)
			}
		}
	}
}

func requestsByNode(pods []corev1.Pod) map[string]corev1.ResourceList {
	used := map[string]corev1.ResourceList{}
	for _, pod := range pods {
		if pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed {
			continue
		}
		requests := resourcehelper.PodRequests(&pod, resourcehelper.PodResourcesOptions{})
		requests[corev1.ResourcePods] = resource.MustParse("1")
		for name, amount := range used[pod.Spec.NodeName] {
			amount.Add(requests[name])
			requests[name] = amount
		}
		used[pod.Spec.NodeName] = requests
	}
	return used
}

// AssertPlaced checks a started task without reading it again: its shares add up exactly,
// its ranges cover the work once, and each pod is bound where status says.
func (e *Env) AssertPlaced(task *v1alpha1.SplittableTask) {
	e.t.Helper()
	nodeOf := map[string]string{}
	for _, pod := range e.Pods(task) {
		nodeOf[pod.Name] = pod.Spec.NodeName
	}
	var total resource.Quantity
	covered, endOf := int64(0), map[int64]int64{}
	for _, shard := range task.Status.Shards {
		total.Add(shard.CPU)
		covered += shard.End - shard.Start
		endOf[shard.Start] = max(endOf[shard.Start], shard.End)
		if shard.Node == "" || nodeOf[shard.Pod] != shard.Node {
			e.t.Errorf("%s: status puts pod %q on node %q, and it is bound to %q",
				task.Name, shard.Pod, shard.Node, nodeOf[shard.Pod])
		}
	}
	want := task.Spec.CPU
	if granted := task.Status.Granted; granted != nil && task.Spec.Flexible() {
		want = granted.CPU
	}
	if total.Cmp(want) != 0 {
		e.t.Errorf("%s: shares add up to %s, not %s", task.Name, &total, &want)
	}
	reached := int64(0)
	for endOf[reached] > reached {
		reached = endOf[reached]
	}
	if work := task.Spec.TotalWork(); covered != work || reached != work {
		e.t.Errorf("%s: ranges hold %d items and run unbroken to %d, of %d", task.Name, covered, reached, work)
	}
}
