package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/internal/taskstatus"
)

type logsOptions struct {
	corev1.PodLogOptions
	tail   int64
	since  time.Duration
	shards []int32
	prefix bool
}

func (a *app) logsCommand() *cobra.Command {
	var o logsOptions
	cmd := &cobra.Command{
		Use:   "logs NAME",
		Short: "Print the logs of all of a task's shards",
		Long: `Print the logs of all of a task's shards, in shard order, each line led by its pod's name.

With --follow, lines come as they are written, also from shards that start or
are replaced later, until the task ends.`,
		Example:           "  kubectl split logs render --follow\n  kubectl split logs render --shard 0,3 --tail 20",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: a.completeTask,
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.logs(cmd.Context(), o, oneName(args[0]))
		},
	}
	flags := cmd.Flags()
	flags.BoolVarP(&o.Follow, "follow", "f", false, "stream until the task ends")
	flags.StringVarP(&o.Container, "container", "c", "", "the container (default: the one that gets the share)")
	flags.BoolVar(&o.Timestamps, "timestamps", false, "lead each line with its time")
	flags.Int64Var(&o.tail, "tail", -1, "only this many last lines of each shard; -1 is all")
	flags.DurationVar(&o.since, "since", 0, "only lines newer than this, such as 10m")
	flags.Int32SliceVar(&o.shards, "shard", nil, "only the shards with these indexes")
	flags.BoolVar(&o.prefix, "prefix", true, "lead each line with its pod's name")
	return cmd
}

func (a *app) logs(ctx context.Context, o logsOptions, name string) error {
	client, namespace, err := a.connect()
	if err != nil {
		return err
	}
	task, err := client.Task(ctx, namespace, name)
	if err != nil {
		return err
	}
	if err := o.complete(task); err != nil {
		return err
	}
	_, isTerminal := terminalWidth(a.Out)
	p := &logPrinter{app: a, logsOptions: o, client: client, namespace: namespace, escape: isTerminal, style: a.style()}
	if o.Follow {
		err = p.follow(ctx, task)
	} else {
		p.printAll(ctx, task)
	}
	if err == nil && len(p.faults) == 0 && p.opened == 0 {
		err = fmt.Errorf(
			"task %s has no logs: no shard has started, or its pods are gone (see kubectl split status %[1]s)", name)
	}
	return errors.Join(append(p.faults, err)...)
}

func (o *logsOptions) complete(task *v1alpha1.SplittableTask) error {
	if o.tail >= 0 {
		o.TailLines = &o.tail
	}
	if o.since > 0 {
		o.SinceSeconds = new(int64((o.since + time.Second - 1) / time.Second))
	}
	if worker := sizing.Worker(task, &task.Spec.Template.Spec); o.Container == "" && worker != nil {
		o.Container = worker.Name
	}
	for _, index := range o.shards {
		if count := len(task.Status.Shards); index < 0 || count > 0 && int(index) >= count {
			return fmt.Errorf("--shard %d: task %s has %s, counted from 0", index, task.Name, taskstatus.Plural(count, "shard"))
		}
	}
	return nil
}
