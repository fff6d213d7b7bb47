package chaos

import (
	"context"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

const spareIdleTime = 2 * time.Second

// followDemand adds the spare nodes while a placeholder waits for them, and removes them once
// they are idle. It answers with no events, so placeholders also shrink and time out.
func (c *cluster) followDemand(ctx context.Context) {
	var lastUse time.Time
	for tick(ctx, nil, time.Second) {
		pods, err := c.Client.CoreV1().Pods("").List(ctx, metav1.ListOptions{FieldSelector: "status.phase!=Succeeded,status.phase!=Failed"})
		if err != nil {
			continue
		}
		if slices.ContainsFunc(pods.Items, usesSpareNode) {
			lastUse = time.Now()
		}
		// What fails here is tried again a second later.
		for _, name := range machinesOf(sparePool) {
			if slices.ContainsFunc(pods.Items, asksForSpareNode) {
				_ = c.Objects.Create(ctx, newNode(name))
			} else if time.Since(lastUse) > spareIdleTime {
				_ = c.Objects.Delete(ctx, newNode(name))
			}
		}
	}
}

func usesSpareNode(pod corev1.Pod) bool {
	return machines[pod.Spec.NodeName].pool == sparePool || pod.Spec.NodeSelector[poolLabel] == sparePool
}

func asksForSpareNode(pod corev1.Pod) bool {
	return pod.Labels[v1alpha1.PlaceholderLabel] != "" && pod.Spec.NodeSelector[poolLabel] == sparePool
}
