package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"splittable.dev/splittable/internal/cli/input"
	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/cli/timeline"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/simulation"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/placement"
)

type simulateOptions struct {
	files                   fileFlags
	trace, selector         string
	strategy, format        string
	compare, ignoreMemory   bool
	maxWait, starvationWait time.Duration
}

func (a *app) simulateCommand() *cobra.Command {
	var o simulateOptions
	cmd := &cobra.Command{
		Use:   "simulate --trace FILE [-f FILE|FOLDER|- ...]",
		Short: "Replay a job history on a cluster, changing nothing",
		Long: `Replay a job history on a cluster with the controller's planner, and report shards,
waits and utilisation. Nothing is changed, and Splittable need not be installed.

The trace is a Standard Workload Format file or the output of sacct --parsable2
with its header. It may be gzipped.

The cluster comes from the files, or else from the kubeconfig. Its pods stay for
the whole simulation. Its SplittableTasks and their pods are left out.`,
		Example: `  kubectl split simulate --trace jobs.swf.gz --compare
  sacct -a -X -P -S now-30days -o JobID,Submit,Elapsed,AllocCPUS,ReqMem,NNodes > jobs.txt
  kubectl split simulate -f nodes.yaml --trace jobs.txt --compare -o html > report.html`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.simulate(cmd.Context(), o, args) },
	}
	flags := cmd.Flags()
	flags.StringVar(&o.trace, "trace", "", "the job history; - is standard input")
	o.files.addTo(cmd, "read the cluster from a file or folder instead; - is standard input")
	addSelectorFlag(cmd, &o.selector)
	addStrategyFlag(cmd, &o.strategy)
	addChoice(cmd, &o.format, "output", "o", "the format", formatTable, formatJSON, formatHTML)
	flags.BoolVar(&o.compare, "compare", false, "also simulate greedy placement and pods of equal size")
	flags.BoolVar(&o.ignoreMemory, "ignore-memory", false, "ignore the trace's memory requests")
	flags.DurationVar(&o.maxWait, "max-wait", planner.DefaultMaxWait,
		"how long a task may wait for a cut with far fewer shards; 0 never waits")
	flags.DurationVar(&o.starvationWait, "starvation-wait", defaultStarvationWait,
		"how long a task waits before later ones must leave it the capacity that it needs; 0 means for ever")
	return cmd
}

func (o simulateOptions) check(args []string) error {
	switch {
	case o.trace == "":
		return errors.New("name the job history with --trace FILE")
	case o.trace == "-" && slices.Contains(slices.Concat(o.files.paths, args), "-"):
		return errors.New("the trace and the cluster cannot both come from standard input")
	case o.maxWait < 0:
		return errors.New("--max-wait must not be negative")
	case o.starvationWait < 0:
		return errors.New("--starvation-wait must not be negative")
	}
	return nil
}

func (a *app) simulate(ctx context.Context, o simulateOptions, args []string) error {
	if err := o.check(args); err != nil {
		return err
	}
	history, err := input.ReadTrace(ctx, o.trace, a.In, trace.Options{IgnoreMemory: o.ignoreMemory})
	if err != nil {
		return err
	}
	_, nodes, err := a.selectedNodes(ctx, o.files, args, o.selector)
	if err != nil {
		return err
	}
	cluster := simulation.NewCluster(nodes)
	if cluster.Nodes() == 0 {
		return errors.New("no node has a free core for a pod without tolerations (the capacity command shows why)")
	}
	implausible := cluster.DropImplausibleMemory(history.Jobs)
	if len(implausible) > 0 {
		a.warn(implausibleMemoryWarning(implausible))
	}
	results, err := a.replay(ctx, simulation.Simulation{Cluster: cluster, Jobs: history.Jobs}, o.policies(cluster))
	if err != nil {
		return err
	}
	outcome := report.NewSimulation(cluster, history, results)
	outcome.ImplausibleMemory = len(implausible)
	if len(results[0].Tasks) == 0 {
		a.warn("no job could be simulated. " + strings.Join(outcome.Summary()[1:], " "))
	}
	switch o.format {
	case formatJSON:
		outcome.Tasks = report.SimulatedTasks(results[0])
		return a.printData(o.format, outcome)
	case formatHTML:
		return timeline.Write(a.Out, filepath.Base(o.trace), outcome, results)
	default:
		return a.print(outcome.String())
	}
}

func (o simulateOptions) policies(cluster *simulation.Cluster) []simulation.Policy {
	chosen := simulation.Policy{
		Strategy: placement.Strategy(o.strategy), MaxWait: o.maxWait, StarvationWait: o.starvationWait,
	}
	if o.compare {
		return chosen.WithBaselines(cluster)
	}
	return []simulation.Policy{chosen}
}

func implausibleMemoryWarning(jobs []trace.Job) string {
	first := jobs[0]
	fault := "gives memory for each node, and the trace has no NNodes field"
	if first.Memory != trace.UnknownMemory {
		fault = "asks for " + text.Bytes(first.Memory/first.Cores) + " for each core"
	}
	return fmt.Sprintf("ignoring memory requests that cannot be right (%d in all): %s on line %d %s; "+
		"if the whole column is in another unit, pass --ignore-memory", len(jobs), first.Name, first.Line, fault)
}

// replay runs the simulation, and shows its progress if standard error is a terminal.
func (a *app) replay(
	ctx context.Context, s simulation.Simulation, policies []simulation.Policy,
) ([]*simulation.Result, error) {
	if _, isTerminal := terminalWidth(a.ErrOut); isTerminal {
		ticker := time.NewTicker(progressInterval)
		defer ticker.Stop()
		p := &progress{label: "Simulating", total: len(s.Jobs) * len(policies)}
		s.JobDone = p.step
		defer p.show(a.ErrOut, ticker.C)()
	}
	return s.Run(ctx, policies...)
}
