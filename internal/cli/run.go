package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/live"
	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/cli/text"
)

const (
	dryRunNone   = "none"
	dryRunClient = "client"
	dryRunServer = "server"
)

type runOptions struct {
	taskFlags
	dryRun, format string
	wait           bool
	timeout        time.Duration
}

func (a *app) runCommand() *cobra.Command {
	var o runOptions
	cmd := &cobra.Command{
		Use:   "run NAME --cpu CORES --image IMAGE [-- COMMAND [ARG...]]",
		Short: "Create a task",
		Long: `Create a task whose shards run COMMAND, or else the image's own.

With --wait, the exit status is 0 if the task succeeds and 1 if it does not.
Interrupting the wait leaves the task running.`,
		Example: `  kubectl split run count --cpu 200 --image busybox:1.37 --wait \
    -- sh -c 'seq $SHARD_START $((SHARD_END - 1)) | wc -l'
  kubectl split run render --cpu 64 --memory 128Gi --image renderer --dry-run=client -o yaml
  kubectl split run train --devices nvidia.com/gpu=24 --min-total-devices 16 --cpu 192 --image trainer \
    --topology topology.kubernetes.io/zone,example.com/rack --require-topology topology.kubernetes.io/zone`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if dash := cmd.ArgsLenAtDash(); dash != 1 && (dash != -1 || len(args) != 1) {
				return errors.New("give one NAME, and any command after --")
			}
			return a.run(cmd.Context(), o, args[0], args[1:])
		},
	}
	o.addTo(cmd)
	addChoice(cmd, &o.dryRun, "dry-run", "", "only check the task, here or on the server",
		dryRunNone, dryRunClient, dryRunServer)
	cmd.Flags().Lookup("dry-run").NoOptDefVal = dryRunClient
	addChoice(cmd, &o.format, "output", "o", "the format", formatTable, formatName, formatJSON, formatYAML)
	cmd.Flags().BoolVar(&o.wait, "wait", false, "show progress until the task ends")
	cmd.Flags().DurationVar(&o.timeout, "timeout", 0, "give up the wait after this long; 0 never does")
	return cmd
}

func (a *app) run(ctx context.Context, o runOptions, name string, command []string) error {
	switch {
	case o.wait && o.dryRun != dryRunNone:
		return errors.New("--wait cannot be used with --dry-run")
	case o.timeout != 0 && !o.wait || o.timeout < 0:
		return errors.New("--timeout needs --wait and a positive duration")
	}
	task, err := o.task(ctx, *a.kube.Namespace, name, command)
	if err != nil {
		return err
	}
	if o.dryRun == dryRunClient {
		return a.printCreated(o, task)
	}
	client, namespace, err := a.connect()
	if err != nil {
		return err
	}
	task.Namespace = namespace
	if task, err = client.Create(ctx, task, o.dryRun == dryRunServer); err != nil {
		return err
	}
	if err := a.printCreated(o, task); err != nil || !o.wait {
		return err
	}
	return a.await(ctx, client, task, o.timeout)
}

func (a *app) printCreated(o runOptions, task *v1alpha1.SplittableTask) error {
	name := "splittabletask." + v1alpha1.GroupVersion.Group + "/" + task.Name
	switch {
	case isData(o.format):
		return a.printData(o.format, printable(task))
	case o.format == formatName:
		return a.print(name + "\n")
	case o.dryRun != dryRunNone:
		return a.print(fmt.Sprintf("%s created (%s dry run)\n", name, o.dryRun))
	default:
		return a.print(name + " created\n")
	}
}

// await reports each change on standard error until the task ends.
func (a *app) await(
	ctx context.Context, client *live.Client, task *v1alpha1.SplittableTask, timeout time.Duration,
) error {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	start, last := time.Now(), ""
	err := client.Follow(ctx, task, func(latest *v1alpha1.SplittableTask) {
		task = latest
		if line := report.Progress(task); line != last {
			last = line
			a.note(fmt.Sprintf("%7s  %s", time.Since(start).Round(time.Second), text.Safe(line)))
		}
	})
	switch {
	case err != nil && ctx.Err() != nil && timeout > 0:
		return fmt.Errorf("task %s has not ended after %s, and goes on", task.Name, timeout)
	case err == nil && task.Status.Phase == v1alpha1.PhaseFailed:
		return fmt.Errorf("task %s failed: see kubectl split logs -n %s %[1]s", task.Name, task.Namespace)
	}
	return err
}
