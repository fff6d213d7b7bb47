package shard

import corev1 "k8s.io/api/core/v1"

// scaleDownAnnotations keep Karpenter and cluster-autoscaler from removing a pod's node.
var scaleDownAnnotations = map[string]string{
	"karpenter.sh/do-not-disrupt":                    "true",
	"cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
}

// ProtectFromScaleDown adds each of those annotations that the pod lacks. An evicted shard
// loses its work, and Karpenter does not see that a shard is pinned to its node.
func ProtectFromScaleDown(pod *corev1.Pod) {
	pod.Annotations = overlay(scaleDownAnnotations, pod.Annotations)
}
