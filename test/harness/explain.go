package harness

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
)

const explainedLines = 60

// explainFailure logs what one would look at first: tasks, pods, events and the controllers' logs.
func (e *Env) explainFailure() {
	if !e.t.Failed() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	var report strings.Builder
	section := func(title, body string) { fmt.Fprintf(&report, "\n== %s\n%s\n", title, body) }

	var tasks v1alpha1.SplittableTaskList
	if err := e.Client.List(ctx, &tasks, client.InNamespace(e.Namespace), client.Limit(5)); err != nil {
		section("tasks", err.Error())
	}
	for _, task := range tasks.Items {
		status, _ := yaml.Marshal(task.Status)
		section(fmt.Sprintf("task %s, cpu %s", task.Name, &task.Spec.CPU), abridge(string(status)))
	}
	for _, query := range [][]string{{"pods", "--output=wide"}, {"events", "--sort-by=.metadata.creationTimestamp"}} {
		table, err := e.Sandbox.Kubectl(ctx, append([]string{"get", "--namespace", e.Namespace}, query...)...)
		if err != nil {
			table = err.Error()
		}
		section(query[0], abridge(table))
	}
	for _, replica := range e.Sandbox.Replicas() {
		controller := replica.Controller
		elsewhere := func(line string) bool { return !strings.Contains(line, e.Namespace) }
		ours := slices.DeleteFunc(strings.Split(controller.Log(), "\n"), elsewhere)
		section(controller.Name+", on this test", abridge(strings.Join(ours, "\n")))
		section(controller.Name+", last lines", controller.Tail(10))
	}
	if e.Sandbox.Real != nil {
		e.explainReal(ctx, section)
	}
	e.t.Log(report.String())
}

// abridge keeps the start and the end of a long text.
func abridge(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	if excess := len(lines) - explainedLines; excess > 0 {
		lines = slices.Replace(lines, explainedLines/2, explainedLines/2+excess, fmt.Sprintf("... %d more lines", excess))
	}
	return strings.Join(lines, "\n")
}
