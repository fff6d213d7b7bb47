package extender

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

const (
	// noCandidate ends the scheduler's message on a pod when extenders dropped every candidate for preemption.
	noCandidate = "no candidate node for preemption"
	// wakeNode is the name of no real node, so a nomination to it takes no capacity.
	wakeNode = "wake.splittable.invalid"
)

// wakePreemptor makes the scheduler try a pod that preempt held back. The scheduler believes
// that this pod lacks resources, so it ignores a new annotation and waits for resources to be
// freed. The end of a nomination counts as that, so the pod is given one and loses it again.
func (e *Extender) wakePreemptor(ctx context.Context, pod *corev1.Pod) (err error) {
	if pod.Spec.NodeName == "" && pod.Status.NominatedNodeName == "" {
		if pod, err = e.nominate(ctx, pod, wakeNode); err != nil {
			return err
		}
	}
	if pod.Status.NominatedNodeName == wakeNode {
		_, err = e.nominate(ctx, pod, "")
	}
	return err
}

// nominate names the pod's version, so that it never overwrites a nomination by the scheduler.
func (e *Extender) nominate(ctx context.Context, pod *corev1.Pod, node string) (*corev1.Pod, error) {
	patch := fmt.Appendf(nil, `{"metadata":{"resourceVersion":%q},"status":{"nominatedNodeName":%q}}`,
		pod.ResourceVersion, node)
	return e.config.Pods.Pods(pod.Namespace).Patch(ctx, pod.Name,
		types.MergePatchType, patch, metav1.PatchOptions{}, "status")
}
