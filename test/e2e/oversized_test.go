package e2e

import (
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func requestingResources(count int) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) {
		limits := corev1.ResourceList{}
		for i := range count {
			limits[corev1.ResourceName(fmt.Sprint("a.io/r", i))] = *amountOf("1")
		}
		task.Spec.Template.Spec.Containers[0].Resources.Limits = limits
	}
}

func TestOversizedTemplateIsRefused(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	task := e.Task("oversized", "1", requestingResources(100))
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonInvalidSpec, "100 different resources", "at most 64")
	startTask(e, "next", "4")
}

func TestPlanRefusesAnOversizedTemplateUnderAMemoryCap(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux counts a program's heap against its data limit")
	}
	t.Parallel()
	e := harness.New(t)
	plugin, err := e.Sandbox.Build(t.Context(), "./cmd/kubectl-split")
	e.Must(err)
	var input strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&input, "{apiVersion: v1, kind: Node, metadata: {name: n%d}, status: {allocatable: {cpu: 4}}}\n---\n", i)
	}
	input.WriteString(manifestOf(e, e.Task("oversized", "1", requestingResources(40_000))))

	const capKiB = 400 << 10
	command := exec.CommandContext(t.Context(), "sh", "-c", fmt.Sprintf(`ulimit -d %d && exec "$0" plan -f -`, capKiB), plugin)
	command.Stdin = strings.NewReader(input.String())
	output, _ := command.CombinedOutput()
	if command.ProcessState.ExitCode() != 3 || !strings.Contains(string(output), "40000 different resources") {
		t.Errorf("plan ended with %v:\n%.2000s", command.ProcessState, output)
	}
}
