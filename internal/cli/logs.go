package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/live"
	"splittable.dev/splittable/internal/cli/picture"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/taskstatus"
)

// maxLogLine is where a line is broken, so that one shard cannot take all memory.
const maxLogLine = 1 << 20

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
		RunE:              func(cmd *cobra.Command, args []string) error { return a.logs(cmd.Context(), o, oneName(args[0])) },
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
	_, isTerminal := a.terminal()
	p := &logPrinter{app: a, logsOptions: o, client: client, namespace: namespace, escape: isTerminal, style: a.style()}
	if o.Follow {
		err = p.follow(ctx, task)
	} else {
		p.printAll(ctx, task)
	}
	if err == nil && len(p.faults) == 0 && p.opened == 0 {
		err = fmt.Errorf("task %s has no logs: no shard has started, or its pods are gone (see kubectl split status %[1]s)", name)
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
	if worker := shard.Worker(task, &task.Spec.Template.Spec); o.Container == "" && worker != nil {
		o.Container = worker.Name
	}
	for _, index := range o.shards {
		if count := len(task.Status.Shards); index < 0 || count > 0 && int(index) >= count {
			return fmt.Errorf("--shard %d: task %s has %s, counted from 0", index, task.Name, taskstatus.Plural(count, "shard"))
		}
	}
	return nil
}

type logPrinter struct {
	app *app
	logsOptions
	client    *live.Client
	namespace string
	// escape is for terminals. A pipe gets the bytes as they were written.
	escape bool
	style  picture.Style

	mu     sync.Mutex
	opened int
	faults []error
}

func (p *logPrinter) wanted(s v1alpha1.Shard) bool {
	return s.Pod != "" && (len(p.shards) == 0 || slices.Contains(p.shards, s.Index))
}

func (p *logPrinter) printAll(ctx context.Context, task *v1alpha1.SplittableTask) {
	for _, s := range task.Status.Shards {
		if p.wanted(s) && !p.print(ctx, s) {
			return
		}
	}
}

func (p *logPrinter) follow(ctx context.Context, task *v1alpha1.SplittableTask) error {
	var streams sync.WaitGroup
	defer streams.Wait()
	started := map[string]bool{}
	return p.client.Follow(ctx, task, func(task *v1alpha1.SplittableTask) {
		for _, s := range task.Status.Shards {
			if p.wanted(s) && s.Phase != v1alpha1.ShardPending && !started[s.Pod] {
				started[s.Pod] = true
				streams.Go(func() { p.print(ctx, s) })
			}
		}
	})
}

// print copies one shard's log, and reports whether the others are worth trying.
func (p *logPrinter) print(ctx context.Context, s v1alpha1.Shard) bool {
	stream, err := p.client.Logs(ctx, p.namespace, s.Pod, &p.PodLogOptions)
	opened := err == nil
	if opened {
		err = errors.Join(p.copy(stream, s), stream.Close())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case !opened && s.Phase == v1alpha1.ShardPending && !apierrors.IsForbidden(err):
		p.app.warn(fmt.Sprintf("shard %d has not started", s.Index))
	case apierrors.IsNotFound(err):
		p.app.warn(fmt.Sprintf("shard %d has no log: %v", s.Index, err))
	case err != nil:
		p.faults = append(p.faults, fmt.Errorf("shard %d: %w", s.Index, err))
	default:
		p.opened++
	}
	return !apierrors.IsForbidden(err)
}

func (p *logPrinter) copy(stream io.Reader, s v1alpha1.Shard) error {
	prefix := ""
	if p.prefix {
		prefix = p.style.Tint(int(s.Index), "["+text.Safe(s.Pod)+"]") + " "
	}
	lines := bufio.NewScanner(stream)
	lines.Buffer(nil, 2*maxLogLine)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if len(data) >= maxLogLine && bytes.IndexByte(data, '\n') < 0 {
			return len(data), data, nil
		}
		return bufio.ScanLines(data, atEOF)
	})
	for lines.Scan() {
		line := lines.Text()
		if p.escape {
			line = text.SafeBlock(line)
		}
		p.mu.Lock()
		err := p.app.print(prefix + line + "\n")
		p.mu.Unlock()
		if err != nil {
			return err
		}
	}
	return lines.Err()
}
