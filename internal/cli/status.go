package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/internal/cli/live"
	"splittable.dev/splittable/internal/cli/report"
)

func (a *app) statusCommand() *cobra.Command {
	var format string
	var everywhere bool
	cmd := &cobra.Command{
		Use:               "status [NAME]",
		Short:             "Show tasks' shards, nodes, ranges and progress, and why they wait",
		Example:           "  kubectl split status -A\n  kubectl split status render",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.completeTask,
		RunE: func(cmd *cobra.Command, args []string) error {
			if everywhere && len(args) > 0 {
				return errors.New("a name needs a namespace: use -n instead of --all-namespaces")
			}
			client, namespace, err := a.connect()
			switch {
			case err != nil:
				return err
			case len(args) > 0:
				return a.statusOfOne(cmd.Context(), client, namespace, oneName(args[0]), format)
			case everywhere:
				namespace = metav1.NamespaceAll
			}
			return a.statusOfAll(cmd.Context(), client, namespace, format)
		},
	}
	cmd.Flags().BoolVarP(&everywhere, "all-namespaces", "A", false, "list the tasks of all namespaces")
	addChoice(cmd, &format, "output", "o", "the format", formatTable, formatJSON, formatYAML)
	return cmd
}

func (a *app) statusOfOne(ctx context.Context, client *live.Client, namespace, name, format string) error {
	task, err := client.Task(ctx, namespace, name)
	if err != nil {
		return err
	}
	if isData(format) {
		return a.printData(format, printable(task))
	}
	pods, err := client.Pods(ctx, task)
	if err != nil {
		a.warn(fmt.Sprintf("the state of its pods is not shown: %v", err))
	}
	return a.print(report.Task(task, pods, time.Now()))
}

func (a *app) statusOfAll(ctx context.Context, client *live.Client, namespace, format string) error {
	tasks, err := client.Tasks(ctx, namespace)
	switch {
	case err != nil:
		return err
	case isData(format):
		return a.printData(format, listOf(tasks))
	case len(tasks) > 0:
		return a.print(report.Tasks(tasks, namespace == metav1.NamespaceAll, time.Now()))
	case namespace == metav1.NamespaceAll:
		a.note("No tasks found.")
	default:
		a.note(fmt.Sprintf("No tasks found in namespace %q.", namespace))
	}
	return nil
}
