package lifecycle

import (
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

// This file reads the reasons and messages with which a kubelet ends a pod.

const (
	rejectionPrefix = "Pod was rejected"
	pressurePrefix  = "The node was low on resource"
)

// nodeRejections are status reasons of pods that a kubelet would not run because of
// its node's present state, beside those that start with "OutOf".
var nodeRejections = []string{
	"NodeAffinity", "NodePorts", "NodeName", "TaintToleration",
	"UnexpectedAdmissionError", "SMTAlignmentError", "TopologyAffinityError",
}

// specRejections are status reasons of pods that ask for something that the kubelet
// does not allow or support. Waiting does not change its answer.
var specRejections = []string{
	"SysctlForbidden", "AppArmor", "PodOSNotSupported", "PodOSSelectorNodeLabelDoesNotMatch",
	"InitContainerRestartPolicyForbidden", "SupplementalGroupsPolicyNotSupported",
	"PodLevelResourcesNotSupported", "PodFeatureUnsupported", "EmptyPodSharedPoolError",
}

// nodeEvictions are status reasons of pods that their node ended.
var nodeEvictions = []string{"Evicted", "Preempting", "NodeLost", "NodeShutdown", "Shutdown", "Terminated"}

// podUsage finds the figures that a kubelet gives for a pod with pod-level resources.
var podUsage = regexp.MustCompile(`Pod \S+ was using (\S+), request is (\S+),`)

// rejected reports whether the kubelet refused to admit the pod, for whatever reason.
func rejected(pod *corev1.Pod) bool {
	reason := pod.Status.Reason
	return strings.HasPrefix(reason, "OutOf") || slices.Contains(nodeRejections, reason) ||
		slices.Contains(specRejections, reason) || strings.HasPrefix(pod.Status.Message, rejectionPrefix)
}

// kubeletBlamesPod reports whether the kubelet rejected or evicted the pod for
// something that the pod would also do on the next node.
func kubeletBlamesPod(pod *corev1.Pod) bool {
	reason, message := pod.Status.Reason, pod.Status.Message
	return slices.Contains(specRejections, reason) ||
		(reason == "SMTAlignmentError" && strings.Contains(message, "not multiple")) ||
		(reason == "Evicted" && overOwnLimit(message)) ||
		overOwnRequest(pressureMessage(pod))
}

// stoppedByKubelet recognises node pressure and node shutdown. They send SIGTERM
// without deleting the pod, which then counts as Succeeded if it exits with 0.
func stoppedByKubelet(pod *corev1.Pod) bool {
	disruption := conditionOf(pod, corev1.DisruptionTarget, corev1.ConditionTrue)
	return slices.Contains(nodeEvictions, pod.Status.Reason) ||
		(disruption != nil && disruption.Reason == corev1.PodReasonTerminationByKubelet)
}

// overOwnLimit recognises an eviction for using more storage than the pod's own limits allow.
func overOwnLimit(message string) bool {
	return strings.Contains(message, "exceed") && strings.Contains(message, "limit") &&
		!strings.Contains(message, "The node")
}

// pressureMessage is the kubelet's explanation if it evicted the pod because the node
// was short of memory, disk or process IDs. Otherwise it is empty.
func pressureMessage(pod *corev1.Pod) string {
	if strings.HasPrefix(pod.Status.Message, pressurePrefix) {
		return pod.Status.Message
	}
	disruption := conditionOf(pod, corev1.DisruptionTarget, corev1.ConditionTrue)
	if disruption != nil && strings.HasPrefix(disruption.Message, pressurePrefix) {
		return disruption.Message
	}
	return ""
}

// overOwnRequest reports whether a pressure message says that the pod used more than it
// requested. The kubelet names a container only if that is so. It always gives the
// figures for a pod-level request, so those are compared here.
func overOwnRequest(message string) bool {
	if figures := podUsage.FindStringSubmatch(message); figures != nil {
		used, usedErr := resource.ParseQuantity(figures[1])
		requested, requestedErr := resource.ParseQuantity(figures[2])
		return usedErr == nil && requestedErr == nil && used.Cmp(requested) > 0
	}
	return strings.Contains(message, "has larger consumption of")
}
