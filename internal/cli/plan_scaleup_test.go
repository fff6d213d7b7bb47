package cli

import (
	"strings"
	"testing"
)

func TestPlanShowsWhatATaskWouldAskFor(t *testing.T) {
	const node = "{apiVersion: v1, kind: Node, metadata: {name: n0}, status: {allocatable: {cpu: 8}}}\n---\n"
	for flag, want := range map[string]bool{"--scale-up": true, "--scale-up=false": false, "--env=A=B": false} {
		run := split(t, "", "run", "big", "--cpu", "200", "--image", "busybox", flag, "--dry-run", "-o", "yaml")
		if run.expect(t, 0); strings.Contains(run.out, "scaleUp:") != strings.HasPrefix(flag, "--scale-up") {
			t.Errorf("with %s, the task is:\n%s", flag, run.out)
		}
		plan := split(t, node+run.out, "plan", "-f", "-")
		if plan.expect(t, 3); strings.Contains(plan.out, "would ask the autoscaler for nodes, at first with 2 placeholders of 100 CPU") != want {
			t.Errorf("with %s, the plan is:\n%s", flag, plan.out)
		}
	}
}
