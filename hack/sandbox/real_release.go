package sandbox

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// waitForDeployment waits until the chart's pods are all of the latest template and ready, or all gone.
func (s *Sandbox) waitForDeployment(ctx context.Context) error {
	return retry(ctx, func(ctx context.Context) error {
		var wanted int32
		deployment, err := s.Client.AppsV1().Deployments(Namespace).Get(ctx, deploymentName, metav1.GetOptions{})
		if client.IgnoreNotFound(err) != nil {
			return err
		}
		if err == nil {
			wanted = *deployment.Spec.Replicas
			status := deployment.Status
			if status.ObservedGeneration < deployment.Generation || min(status.UpdatedReplicas, status.ReadyReplicas) < wanted {
				return fmt.Errorf("of the chart's %d pods, %d are updated and %d are ready",
					wanted, status.UpdatedReplicas, status.ReadyReplicas)
			}
		}
		pods, err := s.ControllerPods(ctx)
		if err == nil && len(pods) != int(wanted) {
			return fmt.Errorf("the chart has %d pods, not %d", len(pods), wanted)
		}
		return err
	})
}

// ControllerPods lists the pods of the chart's Deployment. It has pods only on real nodes.
func (s *Sandbox) ControllerPods(ctx context.Context) ([]corev1.Pod, error) {
	list, err := s.Client.CoreV1().Pods(Namespace).List(ctx, metav1.ListOptions{
		LabelSelector: "app.kubernetes.io/name=splittable,app.kubernetes.io/component=controller",
	})
	return list.Items, err
}
