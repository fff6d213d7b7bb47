package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/picture"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/preemption"
	"splittable.dev/splittable/pkg/placement"
)

const (
	defaultBars = 40
	// defaultStarvationWait is the controller's default.
	defaultStarvationWait = 5 * time.Minute
)

type planOptions struct {
	files            fileFlags
	strategy, format string
	compare          bool
	bars             int
	waiting          preview.Waiting
}

func (a *app) planCommand() *cobra.Command {
	var o planOptions
	cmd := &cobra.Command{
		Use:   "plan -f FILE|FOLDER|- ...",
		Short: "Show how tasks would be cut and placed, changing nothing",
		Long: `Show how tasks would be cut and placed, changing nothing.

If the input holds Nodes, it is the whole cluster and no server is contacted.
Otherwise the kubeconfig's cluster is read. Input order stands for age.

Exit status: 0 if all tasks are planned, 3 if some must wait, 1 on an error.`,
		Example: `  kubectl split plan -f task.yaml
  kubectl get nodes,pods -A -o yaml > cluster.yaml
  kubectl split plan -f cluster.yaml -f tasks/ --compare
  kubectl split plan -f task.yaml -o html > plan.html`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.plan(cmd.Context(), o, args) },
	}
	o.files.addTo(cmd, "a file or folder of tasks, and perhaps a cluster; - is standard input")
	addStrategyFlag(cmd, &o.strategy)
	addChoice(cmd, &o.format, "output", "o", "the format", formatTable, formatWide, formatJSON, formatYAML, formatHTML)
	cmd.Flags().BoolVar(&o.compare, "compare", false, "set all strategies side by side")
	addBarsFlag(cmd, &o.bars)
	cmd.Flags().DurationVar(&o.waiting.MaxWait, "max-wait", planner.DefaultMaxWait,
		"the controller's flag of this name: how long a task waits for a better cut")
	cmd.Flags().DurationVar(&o.waiting.StarvationWait, "starvation-wait", defaultStarvationWait,
		"the controller's flag of this name, for a live cluster")
	cmd.Flags().BoolVar(&o.waiting.Preemption.Enabled, "preemption", false,
		"the controller's flag of this name: tasks may stop those of lower priority")
	cmd.Flags().DurationVar(&o.waiting.Preemption.MinRunTime, "min-run-time", preemption.DefaultMinRunTime,
		"the controller's flag of this name: how long a task runs before it may be stopped")
	return cmd
}

func addStrategyFlag(cmd *cobra.Command, strategy *string) {
	var names []string
	for _, one := range placement.Strategies() {
		names = append(names, string(one))
	}
	addChoice(cmd, strategy, "strategy", "", "the algorithm", names...)
}

func addBarsFlag(cmd *cobra.Command, bars *int) {
	cmd.Flags().IntVar(bars, "bars", defaultBars, "the most nodes to draw in the terminal; -1 draws all")
}

func (a *app) plan(ctx context.Context, o planOptions, args []string) error {
	if len(o.files.paths)+len(args) == 0 {
		return errors.New("name the tasks to plan with -f FILE, -f FOLDER or -f - for standard input")
	}
	if o.compare && o.format != formatTable && o.format != formatWide {
		return fmt.Errorf("--compare prints a table: for -o %s, run once with each --strategy", o.format)
	}
	given, err := a.read(ctx, o.files, args)
	if err != nil {
		return err
	}
	if len(given.Tasks) == 0 {
		return errors.New("the input holds no SplittableTask (for the free room alone, use the capacity command)")
	}
	queue, err := a.queue(ctx, given, o.waiting)
	if err != nil {
		return err
	}
	outcome, err := queue.Plan(ctx, placement.Strategy(o.strategy))
	if err != nil {
		return err
	}
	tasks := planned(given.Tasks, outcome)
	if o.compare {
		err = a.printComparison(ctx, queue, given.Tasks, outcome)
	} else {
		err = a.printPlan(o, tasks, outcome)
	}
	if err != nil || !slices.ContainsFunc(tasks, preview.Waits) {
		return err
	}
	if !o.waiting.Preemption.Enabled && (o.format == formatTable || o.format == formatWide) {
		err = a.printPossibleVictims(ctx, queue, outcome.Strategy)
	}
	return cmp.Or(err, errMustWait)
}

// printPossibleVictims is for a user who may not know whether the controller has preemption on.
func (a *app) printPossibleVictims(ctx context.Context, queue *preview.Queue, strategy placement.Strategy) error {
	outcome, err := queue.WithPreemption().Plan(ctx, strategy)
	if err != nil || len(outcome.Preemptions) == 0 {
		return err
	}
	return a.print("\nIf the controller has preemption on (add --preemption to see that plan):\n" +
		report.Victims(outcome.Preemptions))
}

// queue puts the given tasks in their cluster: the input's, or else the live one.
func (a *app) queue(ctx context.Context, given *preview.Cluster, waiting preview.Waiting) (*preview.Queue, error) {
	if len(given.Nodes) > 0 {
		// The times in a file say nothing of how long its tasks have waited by now.
		waiting.StarvationWait = 0
		if given.StorageUnknown && given.NeedsStorage() {
			a.warn("the input holds no PersistentVolumeClaims, PersistentVolumes or StorageClasses, " +
				"so the constraints of volumes are left out")
		}
		return preview.NewQueue(ctx, given, given.Simulate(a.warn), time.Now(), waiting)
	}
	client, _, err := a.connect()
	if err != nil {
		return nil, fmt.Errorf("the input holds no Nodes, and %w", err)
	}
	if len(given.Pods)+len(given.LimitRanges)+len(given.Quotas)+len(given.PriorityClasses)+len(given.RuntimeClasses) > 0 {
		a.warn("the input holds no Nodes, so only its tasks are used: " +
			"pods, quotas, limit ranges and classes come from the cluster")
	}
	cluster, err := client.Cluster(ctx)
	if err != nil {
		return nil, err
	}
	cluster.Join(given.Tasks, a.warn)
	if err := client.AddPolicies(ctx, cluster); err != nil {
		return nil, err
	}
	if err := client.AddConstraints(ctx, cluster); err != nil {
		return nil, err
	}
	cluster.CreateClaims(given.NewClaims)
	return preview.NewQueue(ctx, cluster, client.DryRun(cluster), time.Now(), waiting)
}

// planned returns the outcome's version of each given task.
func planned(given []*v1alpha1.SplittableTask, outcome preview.Outcome) []*v1alpha1.SplittableTask {
	byName := map[types.NamespacedName]*v1alpha1.SplittableTask{}
	for _, task := range outcome.Tasks {
		byName[preview.Name(task)] = task
	}
	tasks := make([]*v1alpha1.SplittableTask, len(given))
	for i, task := range given {
		tasks[i] = byName[preview.Name(task)]
	}
	return tasks
}

func (a *app) printComparison(
	ctx context.Context, queue *preview.Queue, given []*v1alpha1.SplittableTask, chosen preview.Outcome,
) error {
	var trials []report.Trial
	for _, strategy := range placement.Strategies() {
		outcome := chosen
		if strategy != chosen.Strategy {
			var err error
			if outcome, err = queue.Plan(ctx, strategy); err != nil {
				return err
			}
		}
		trials = append(trials, report.Trial{Outcome: outcome, Shown: planned(given, outcome)})
	}
	return a.print(report.Compare(trials))
}

func (a *app) printPlan(o planOptions, tasks []*v1alpha1.SplittableTask, outcome preview.Outcome) error {
	if o.format != formatTable && o.format != formatWide {
		// These formats have no place for the victims' names.
		for _, one := range outcome.Preemptions {
			for _, victim := range one.Victims {
				a.warn(fmt.Sprintf("task %s would stop task %s", preview.Name(one.Task), preview.Name(victim)))
			}
		}
	}
	if isData(o.format) {
		return a.printData(o.format, listOf(tasks))
	}
	drawing := picture.New(preview.ViewOf(tasks), outcome.Rooms, tasks, outcome.Tasks)
	if o.format == formatHTML {
		return drawing.HTML(a.Out, picture.Page{Title: "Splittable plan", Summary: report.Summary(outcome)})
	}
	return a.print(report.Sections(report.Plan(tasks, outcome, o.format == formatWide), drawing.Bars(a.style(), o.bars)))
}
