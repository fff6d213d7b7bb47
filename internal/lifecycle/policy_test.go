package lifecycle

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
)

type rules = []v1alpha1.PodFailurePolicyRule

func onCodes(action v1alpha1.PodFailurePolicyAction, operator v1alpha1.ExitCodeOperator, codes ...int32) v1alpha1.PodFailurePolicyRule {
	return v1alpha1.PodFailurePolicyRule{Action: action, OnExitCodes: &v1alpha1.PodFailurePolicyOnExitCodes{Operator: operator, Values: codes}}
}

func onDisruption(action v1alpha1.PodFailurePolicyAction) v1alpha1.PodFailurePolicyRule {
	return v1alpha1.PodFailurePolicyRule{Action: action, OnPodConditions: []v1alpha1.PodFailurePolicyOnPodCondition{{Type: corev1.DisruptionTarget}}}
}

func TestPodFailurePolicy(t *testing.T) {
	const (
		failed  = "Running/PodFailurePolicy [Failed Terminating] 1 [p0:release p1:delete]"
		counted = "Running/ShardFailed [Waiting Running] 1 [p0:release]"
		ignored = "Running/ShardFailed [Waiting Running] 0 [p0:release]"
		lost    = "Running/RoomLost [Waiting Running] 0 [p0:release]"
	)
	usual := rules{onCodes(actionFailTask, v1alpha1.ExitCodeIn, 42), onCodes(actionIgnore, v1alpha1.ExitCodeIn, 75)}
	allBut1 := onCodes(actionFailTask, v1alpha1.ExitCodeNotIn, 1)
	ofSetup := onCodes(actionFailTask, v1alpha1.ExitCodeIn, 42)
	ofSetup.OnExitCodes.ContainerName = new("setup")
	exits := func(code int32) func(*scene) { return func(s *scene) { s.exit("p0", code) } }
	whole := func(s *scene) { s.task.Spec.Recovery = v1alpha1.RecoveryTask }
	drain := func(s *scene) { s.disrupt("p0", "EvictionByEvictionAPI"); s.delete("p0", 30) }
	drained := func(s *scene) { drain(s); s.advance(); s.exit("p0", 143) }
	for name, test := range map[string]struct {
		rules  rules
		happen func(*scene)
		want   string
	}{
		"fatal":             {usual, exits(42), failed},
		"transient":         {usual, exits(75), ignored},
		"no rule":           {usual, exits(1), counted},
		"not in":            {rules{allBut1}, exits(2), failed},
		"in, for not in":    {rules{allBut1}, exits(1), counted},
		"first match wins":  {rules{onCodes(actionCount, v1alpha1.ExitCodeIn, 2), allBut1}, exits(2), counted},
		"another container": {rules{ofSetup}, exits(42), counted},
		"an init container": {rules{ofSetup}, func(s *scene) {
			s.exit("p0", 42)
			status := &s.Pods["p0"].Status
			status.InitContainerStatuses, status.ContainerStatuses = status.ContainerStatuses, nil
			status.InitContainerStatuses[0].Name = "setup"
		}, failed},
		"code 0 never matches": {rules{allBut1}, func(s *scene) { s.exit("p0", 0); s.Pods["p0"].Status.Phase = corev1.PodFailed }, counted},
		"with no retries left": {usual, func(s *scene) { s.task.Spec.BackoffLimit = new(int32(0)); s.exit("p0", 75) }, ignored},
		"one of each":          {usual, func(s *scene) { s.exit("p0", 75); s.exit("p1", 1) }, "Pending/ShardFailed [] 1 [p0:release p1:release]"},

		"drained, no rule":      {usual, drained, lost},
		"drained, fatal":        {rules{onDisruption(actionFailTask)}, drained, failed},
		"drained, counted":      {rules{onDisruption(actionCount)}, drained, counted},
		"drained, by its code":  {rules{allBut1}, drained, failed},
		"drained, ignored":      {rules{onDisruption(actionIgnore), allBut1}, drained, lost},
		"drained, exits with 0": {rules{onDisruption(actionCount)}, func(s *scene) { drain(s); s.exit("p0", 0) }, counted},
		"deleted":               {rules{allBut1}, func(s *scene) { s.delete("p0", 30); s.exit("p0", 143) }, lost},
		"suspended, and ends before its deletion": {rules{allBut1}, func(s *scene) {
			s.task.Spec.Suspend = true
			s.advance()
			s.exit("p0", 2)
		}, "Suspended/Suspended [Waiting Terminating] 0 [p0:release p1:delete]"},
		"evicted, and ends before its deletion": {rules{allBut1}, func(s *scene) {
			s.Eviction = &taskstatus.Wait{Reason: "MadeRoom"}
			s.advance()
			s.exit("p0", 2)
		}, "Pending/MadeRoom [Waiting Terminating] 0 [p0:release p1:delete]"},
		"suspended": {rules{allBut1}, func(s *scene) {
			s.task.Spec.Suspend = true
			s.advance()
			s.delete("p0", 30)
			s.exit("p0", 143)
		}, "Suspended/Suspended [Waiting Terminating] 0 [p0:release p1:delete]"},

		"whole: transient, with a peer": {usual, func(s *scene) { whole(s); s.exit("p0", 1); s.exit("p1", 75) }, "Pending/ShardFailed [] 0 [p0:release p1:release]"},
		"whole: fatal, seen after a peer": {usual, func(s *scene) { whole(s); s.exit("p1", 1); s.advance(); s.exit("p0", 42) },
			"Failed/PodFailurePolicy [Failed Stopped] 2 [p0:release p1:release]"},
		"whole: two drained count once": {rules{onDisruption(actionCount)}, func(s *scene) {
			whole(s)
			s.disrupt("p1", "EvictionByEvictionAPI")
			s.delete("p1", 30)
			drained(s)
			s.advance()
			s.exit("p1", 143)
		}, "Pending/ShardFailed [] 1 [p0:release p1:release]"},
	} {
		s := running()
		s.task.Spec.PodFailurePolicy = &v1alpha1.PodFailurePolicy{Rules: test.rules}
		test.happen(s)
		checkSettles(t, name, s, test.want)
	}
}

func TestIgnoredFailuresBackOff(t *testing.T) {
	for earlier, want := range map[int32]time.Duration{0: 10 * time.Second, 2: 40 * time.Second, 99: 6 * time.Minute} {
		s := running()
		s.task.Spec.PodFailurePolicy = &v1alpha1.PodFailurePolicy{Rules: rules{onCodes(actionIgnore, v1alpha1.ExitCodeIn, 75)}}
		s.task.Status.UnchargedFailures = earlier
		s.exit("p0", 75)
		s.advance()
		if message := s.task.Status.Message; s.delay() != want || !strings.Contains(message, "matches podFailurePolicy rule 0 (Ignore)") {
			t.Errorf("after %d the delay is %v, want %v; the message is %q", earlier, s.delay(), want, message)
		}
	}
}
