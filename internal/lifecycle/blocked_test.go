package lifecycle

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

// stall puts a pod on its node, with a container that waits.
func (s *scene) stall(uid types.UID, reason, message string) {
	s.run(uid)
	s.Pods[uid].Status = corev1.PodStatus{Phase: corev1.PodPending, ContainerStatuses: []corev1.ContainerStatus{{
		Name: "worker", State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: reason, Message: message}},
	}}}
}

func (s *scene) expectShown(t *testing.T, reason, part string) {
	t.Helper()
	if s.advance(); s.task.Status.Reason != reason || !strings.Contains(s.task.Status.Message, part) {
		t.Errorf("the task shows %q and %q, want %q and %q", s.task.Status.Reason, s.task.Status.Message, reason, part)
	}
}

func TestAContainersErrorIsShownUntilItStarts(t *testing.T) {
	s := starting()
	s.run("p0")
	s.stall("p1", "ContainerCreating", "")
	s.expectShown(t, "", "in 2 shards")
	s.stall("p1", "CreateContainerConfigError", `secret "token" not found`)
	s.expectShown(t, "CreateContainerConfigError", `shard 1 cannot start on node n1: container worker of pod p1 is in CreateContainerConfigError: secret "token" not found`)
	s.run("p1")
	s.expectShown(t, "", "in 2 shards")
}

func TestAReasonThatAConditionCannotHaveStaysInTheMessage(t *testing.T) {
	for _, reason := range []string{"rpc error: code = Unknown", strings.Repeat("x", 129)} {
		s := starting()
		s.stall("p0", reason, "")
		s.expectShown(t, "ContainerWaiting", reason)
	}
}

func TestPullBackOffDoesNotRewriteThePullError(t *testing.T) {
	s := starting()
	s.stall("p0", pullFailed, "no such host")
	s.stall("p1", pullBackOff, "Back-off pulling image")
	s.expectShown(t, pullFailed, "no such host")
	s.stall("p0", pullBackOff, "Back-off pulling image")
	s.expectShown(t, pullFailed, "no such host")
	s.run("p0")
	s.expectShown(t, pullBackOff, "pod p1")
}

func TestASetupFailureOutlastsTheLeaderAndThePlan(t *testing.T) {
	s := starting()
	s.run("p0")
	s.stall("p1", "ContainerCreating", "")
	if pod := FirstSettingUp(s.task, s.Observed); pod != s.Pods["p1"] {
		t.Fatalf("the events to read are those of %v", pod)
	}
	failure := map[types.UID]Obstacle{"p1": {"FailedMount", `secret "token" not found`}}
	for _, step := range []struct {
		read   map[types.UID]Obstacle
		reason string
	}{{nil, ""}, {failure, "FailedMount"}, {nil, "FailedMount"}, {map[types.UID]Obstacle{"p1": {}}, ""}, {failure, "FailedMount"}} {
		s.SetupFailures = step.read
		s.expectShown(t, step.reason, "")
	}
	s.pass(timings.StartDeadline)
	s.expectShown(t, "StartTimeout", `secret "token" not found`)
}

func TestSetupFailureIsTheLatestThatStillHolds(t *testing.T) {
	event := func(reason string, second int) corev1.Event {
		return corev1.Event{Reason: reason, LastTimestamp: metav1.NewTime(noon.Add(time.Duration(second) * time.Second))}
	}
	for _, test := range []struct {
		events []corev1.Event
		want   string
	}{
		{[]corev1.Event{event("FailedScheduling", 0), event("Scheduled", 1)}, ""},
		{[]corev1.Event{event("FailedMount", 0), event("Scheduled", 0), event("DNSConfigForming", 1)}, "FailedMount"},
		{[]corev1.Event{event("FailedCreatePodSandBox", 9), event("FailedMount", 1)}, "FailedCreatePodSandBox"},
		{[]corev1.Event{event("FailedMount", 1), event("Pulling", 1)}, ""},
	} {
		if got := SetupFailure(test.events).Reason; got != test.want {
			t.Errorf("got %q, want %q, from %v", got, test.want, test.events)
		}
	}
}
