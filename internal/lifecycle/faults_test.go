package lifecycle

import (
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// The messages are those of Kubernetes 1.37.
const (
	lowOnMemory  = "The node was low on resource: memory. Threshold quantity: 100Mi, available: 52Mi. "
	aboveRequest = lowOnMemory + "Container worker was using 3Gi, request is 1Gi, has larger consumption of memory. "
	unboundClaim = "0/2 nodes are available: pod has unbound immediate PersistentVolumeClaims. not found"
)

func (s *scene) reject(uid types.UID, reason, message string) {
	s.run(uid)
	s.Pods[uid].Status = corev1.PodStatus{Phase: corev1.PodFailed, Reason: reason, Message: "Pod was rejected: " + message}
}

func (s *scene) disrupt(uid types.UID, reason string) {
	status := &s.Pods[uid].Status
	status.Conditions = append(status.Conditions,
		corev1.PodCondition{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue, Reason: reason})
}

func (s *scene) evictForPressure(uid types.UID, message string) {
	s.evict(uid, message)
	s.disrupt(uid, corev1.PodReasonTerminationByKubelet)
}

func (s *scene) refuseWith(uid types.UID, message string) {
	s.watch(uid, func() {
		s.Pods[uid].Spec.SchedulingGates = nil
		s.Pods[uid].Status.Conditions = []corev1.PodCondition{{
			Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: corev1.PodReasonUnschedulable, Message: message,
		}}
	})
}

// delay is how long the next plan is put off.
func (s *scene) delay() time.Duration {
	if s.task.Status.RetryAfter == nil {
		return 0
	}
	return s.task.Status.RetryAfter.Sub(s.Now)
}

func TestARejectionUsesARetryIfThePodIsAtFault(t *testing.T) {
	for _, test := range []struct {
		reason, message string
		atFault         bool
	}{
		{"SysctlForbidden", `forbidden sysctl: "kernel.msgmax" not allowlisted`, true},
		{"AppArmor", "Cannot enforce AppArmor: AppArmor is not enabled on the host", true},
		{"PodOSNotSupported", "Failed to admit pod as the OS field doesn't match node OS", true},
		{"PodFeatureUnsupported", "Pod requires node features that are not available", true},
		{"SMTAlignmentError", "SMT Alignment Error: requested 3 cpus not multiple cpus per core = 2", true},
		{"SMTAlignmentError", "SMT Alignment Error: not enough free physical CPUs", false},
		{"OutOfcpu", "Node didn't have enough resource: cpu", false},
		{"Evicted", "The node had condition: [DiskPressure]. ", false},
		{"NodeShutdown", "the node is shutting down", false},
	} {
		s := starting()
		s.run("p1")
		s.reject("p0", test.reason, test.message)
		s.advance()
		status := s.task.Status
		if (status.Failures == 1) != test.atFault || (len(status.AvoidedNodes) == 0) != test.atFault ||
			!strings.Contains(status.Message, test.reason) || !strings.Contains(status.Message, strings.TrimRight(test.message, ". ")) {
			t.Errorf("%s: %d failures, avoiding %v, with message %q", test.reason, status.Failures, status.AvoidedNodes, status.Message)
		}
	}
}

func TestNodePressure(t *testing.T) {
	podLevel := func(used string) string {
		return lowOnMemory + "Pod p0 was using " + used + ", request is 2Gi, has larger consumption of memory. " +
			"Container worker was using 1Gi, request is 0, has larger consumption of memory. "
	}
	for message, failures := range map[string]int32{aboveRequest: 1, lowOnMemory: 0, podLevel("3Gi"): 1, podLevel("1048576Ki"): 0} {
		for _, code := range []int32{0, 137} {
			s := running()
			s.evictForPressure("p0", message)
			s.exit("p0", code)
			s.advance()
			if status := s.task.Status; status.Failures != failures || s.delay() != timings.RetryBackoff || !strings.Contains(status.Message, "low on resource") {
				t.Errorf("%q, exit code %d: %d failures and a delay of %v, with message %q", message, code, status.Failures, s.delay(), status.Message)
			}
		}
	}
}

func TestEvictionsBackOffLongerUntilAShardSucceeds(t *testing.T) {
	for _, test := range []struct {
		recovery     v1alpha1.Recovery
		peerSucceeds bool
		want         time.Duration
	}{
		{v1alpha1.RecoveryShard, false, 80 * time.Second},
		{v1alpha1.RecoveryShard, true, 10 * time.Second},
		{v1alpha1.RecoveryTask, true, 80 * time.Second},
	} {
		s, want := running(), test.want
		s.task.Spec.Recovery, s.task.Status.UnchargedFailures = test.recovery, 3
		if s.evictForPressure("p0", lowOnMemory); test.peerSucceeds {
			s.exit("p1", 0)
		}
		s.advance()
		if avoided := s.task.Status.AvoidedNodes; s.delay() != want || len(avoided) != 1 || avoided[0].Until.Sub(s.Now) < want+time.Minute {
			t.Errorf("the delay is %v, want %v; avoided: %v", s.delay(), want, avoided)
		}
	}
}

func TestASlowClaimIsNotTheNodesRefusal(t *testing.T) {
	for _, message := range []string{
		unboundClaim,
		`0/2 nodes are available: waiting for ephemeral volume controller to create the persistentvolumeclaim "p1-data".`,
		`0/2 nodes are available: persistentvolumeclaim "data" not found.`,
		`0/2 nodes are available: resourceclaim.resource.k8s.io "gpu" not found.`,
	} {
		s := starting()
		s.run("p0")
		s.refuseWith("p1", message)
		checkSettles(t, "at first", s, "Starting [Running Pending] 0 []")
		s.pass(9 * time.Minute)
		checkSettles(t, message, s, "Starting/WaitingForClaim [Running Pending] 0 []")
		s.pass(time.Minute)
		checkSettles(t, message, s, "Pending/StartTimeout [Terminating Terminating] 0 [p0:delete p1:delete]")
		if status := s.task.Status; len(status.AvoidedNodes) > 0 || !strings.Contains(status.Message, message) {
			t.Errorf("avoiding %v, with message %q", status.AvoidedNodes, status.Message)
		}
	}
}

func TestTheGraceStartsWhenTheClaimIsBound(t *testing.T) {
	s := starting()
	s.run("p0")
	s.refuseWith("p1", unboundClaim)
	s.pass(time.Minute)
	s.refuseWith("p1", "0/2 nodes are available: 1 node(s) didn't match PersistentVolume's node affinity.")
	checkSettles(t, "at first", s, "Starting [Running Pending] 0 []")
	s.pass(timings.UnschedulableGrace)
	checkSettles(t, "later", s, "Starting/RoomLost [Running Terminating] 0 [p1:delete]")
}

func TestAFailedTaskShowsItsCause(t *testing.T) {
	s := running()
	s.task.Spec.BackoffLimit = new(int32(0))
	s.exit("p0", 128)
	exit := s.Pods["p0"].Status.ContainerStatuses[0].State.Terminated
	exit.Reason, exit.Message = "StartError", `exec: "rendr": executable file not found in $PATH`
	for _, stage := range []string{"stopping", "stopped"} {
		s.advance()
		if got := s.task.Status.Message; !strings.Contains(got, fmt.Sprintf("code 128 (StartError): %s", exit.Message)) {
			t.Errorf("%s: the message is %q", stage, got)
		}
		s.exit("p1", 143)
	}
}
