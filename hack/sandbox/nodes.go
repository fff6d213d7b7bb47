package sandbox

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"
)

// A bound pod runs until it is deleted, and then fails with exit code 143.
// These pod annotations change that.
const (
	// AnnotationRunFor makes the pod exit after a duration, such as "2s".
	AnnotationRunFor = "sandbox.splittable.dev/run-for"
	// AnnotationExitCode is the code it then exits with. The default is "0".
	AnnotationExitCode = "sandbox.splittable.dev/exit-code"
	// AnnotationStayPending keeps a bound pod from starting, whatever its value.
	AnnotationStayPending = "sandbox.splittable.dev/stay-pending"
	// AnnotationTerminateFor is the duration that the pod takes to end once deleted.
	AnnotationTerminateFor = "sandbox.splittable.dev/terminate-for"
)

// LabelKubeletDown on a node stops its pods from starting or terminating, as when its kubelet is lost.
const LabelKubeletDown = "sandbox.splittable.dev/kubelet-down"

// Node describes a ready Linux node that allows 110 pods. It panics on a malformed quantity.
func Node(name, cpu, memory string) *corev1.Node {
	allocatable := corev1.ResourceList{
		corev1.ResourceCPU:              resource.MustParse(cpu),
		corev1.ResourceMemory:           resource.MustParse(memory),
		corev1.ResourcePods:             resource.MustParse("110"),
		corev1.ResourceEphemeralStorage: resource.MustParse("1Ti"),
	}
	// Without the beta label, the node controller would add it, which costs one more write for each node.
	labels := map[string]string{corev1.LabelOSStable: "linux", "beta.kubernetes.io/os": "linux"}
	if len(validation.IsValidLabelValue(name)) == 0 {
		labels[corev1.LabelHostname] = name
	}
	now := metav1.Now()
	return &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels},
		Status: corev1.NodeStatus{
			Capacity: allocatable, Allocatable: allocatable.DeepCopy(),
			Conditions: []corev1.NodeCondition{{
				Type: corev1.NodeReady, Status: corev1.ConditionTrue, Reason: "KubeletReady",
				LastHeartbeatTime: now, LastTransitionTime: now,
			}},
		},
	}
}

// AddNodes creates nodes that are ready at once, so each costs a single write.
func (s *Sandbox) AddNodes(ctx context.Context, nodes ...*corev1.Node) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for _, node := range nodes {
		group.Go(func() error {
			if _, err := s.Client.CoreV1().Nodes().Create(ctx, node, metav1.CreateOptions{}); err != nil {
				return fmt.Errorf("adding node %s: %w", node.Name, err)
			}
			return nil
		})
	}
	return group.Wait()
}

// AddNamespace creates a namespace and waits for its default service account, without which pods are refused.
func (s *Sandbox) AddNamespace(ctx context.Context, name string) error {
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name}}
	if _, err := s.Client.CoreV1().Namespaces().Create(ctx, namespace, metav1.CreateOptions{}); err != nil {
		return err
	}
	return retry(ctx, func(ctx context.Context) error {
		_, err := s.Client.CoreV1().ServiceAccounts(name).Get(ctx, "default", metav1.GetOptions{})
		return err
	})
}
