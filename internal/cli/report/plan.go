// Package report formats plans, tasks, free capacity and simulations for a terminal.
package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/taskstatus"
)

// placementWidth is about how much of a line the list of a task's nodes may take.
const placementWidth = 50

// optionalColumns are shown only if some task has devices or a topology.
var optionalColumns = []string{"DEVICES", "DOMAIN", "DOMAINS"}

// Sections joins blocks of lines with a blank line, and drops the empty ones.
func Sections(blocks ...string) string {
	var kept []string
	for _, block := range blocks {
		if block != "" {
			kept = append(kept, strings.TrimSuffix(block, "\n")+"\n")
		}
	}
	return strings.Join(kept, "\n")
}

// Plan lists the tasks, or all their shards, with why any wait and how good the plan is.
func Plan(tasks []*v1alpha1.SplittableTask, outcome preview.Outcome, wide bool) string {
	name := preview.Namer(tasks)
	table := text.Table{{"TASK", "CPU", "DEVICES", "SHARDS", "DOMAINS", "PLACEMENT"}}
	if wide {
		table = text.Table{append([]string{"TASK"}, shardHeading...)}
	}
	for _, task := range tasks {
		if !wide {
			table.Add(name(task), cpuCell(task), devicesCell(task), strconv.Itoa(len(task.Status.Shards)),
				domainsCell(task), placementOf(task))
			continue
		}
		for _, shard := range task.Status.Shards {
			table.Add(append([]string{name(task)}, shardCells(shard)...)...)
		}
	}
	return Sections(table.WithoutEmpty(optionalColumns...).String(), waits(tasks),
		Victims(outcome.Preemptions), Summary(outcome))
}

func placementOf(task *v1alpha1.SplittableTask) string {
	switch {
	case task.Finished():
		return "(" + string(task.Status.Phase) + ")"
	case preview.Waits(task):
		return "(waits)"
	}
	list := ""
	for i, shard := range task.Status.Shards {
		next := shard.Node + ":" + text.Cores(shard.CPU.MilliValue())
		if shard.Devices > 0 {
			next = shard.Node + ":" + count(shard.Devices)
		}
		if i > 0 && len(list)+len(next) > placementWidth {
			return fmt.Sprintf("%s+%d more", list, len(task.Status.Shards)-i)
		}
		list += next + " "
	}
	return strings.TrimSpace(list)
}

// waits gives a line for each task that waits.
func waits(tasks []*v1alpha1.SplittableTask) string {
	name := preview.Namer(tasks)
	var lines strings.Builder
	for _, task := range tasks {
		if preview.Waits(task) {
			lines.WriteString(text.Safe(name(task)+" waits: "+preview.Why(task)) + "\n")
		} else if taskstatus.Blocked(task) != nil {
			lines.WriteString(text.Safe(name(task)+": "+preview.Why(task)) + "\n")
		}
	}
	return lines.String()
}

// Summary says what a pass placed, and how near to the best possible.
func Summary(outcome preview.Outcome) string {
	score := outcome.Score()
	if score.Tasks == 0 {
		return "No task was placed."
	}
	quality := fmt.Sprintf("no plan can do better than %d", score.LowerBound)
	if score.Optimal {
		quality = "no plan can do better"
	}
	shards := fmt.Sprintf("Placed %s in %s (%s). Most shards in one task: %d; %s.",
		taskstatus.Plural(score.Tasks, "task"), taskstatus.Plural(score.Shards, "shard"), strategyOf(outcome),
		score.MaxShards, quality)
	return strings.Join(append([]string{shards}, domainSummary(outcome.Placed)...), "\n")
}

// strategyOf names the strategy, and also the one that the planner fell back on, if any.
func strategyOf(outcome preview.Outcome) string {
	asked := string(outcome.Strategy)
	fellBack := func(task *v1alpha1.SplittableTask) bool { return task.Status.Plan.Strategy != asked }
	if i := slices.IndexFunc(outcome.Placed, fellBack); i >= 0 {
		return asked + ", fell back on " + outcome.Placed[i].Status.Plan.Strategy
	}
	return asked
}

// Trial is one strategy's outcome, with the tasks to show from it.
type Trial struct {
	preview.Outcome
	Shown []*v1alpha1.SplittableTask
}

// Compare sets strategies side by side: each task's shard count, then the totals.
func Compare(trials []Trial) string {
	var table text.Table
	row := func(label, cpu string, cell func(Trial) string) {
		cells := []string{label, cpu}
		for _, trial := range trials {
			cells = append(cells, cell(trial))
		}
		table.Add(cells...)
	}
	row("SHARDS OF", "CPU", func(t Trial) string { return strings.ToUpper(strategyOf(t.Outcome)) })
	name := preview.Namer(trials[0].Shown)
	for i, task := range trials[0].Shown {
		row(name(task), text.Cores(task.Spec.CPU.MilliValue()), func(t Trial) string {
			if preview.Waits(t.Shown[i]) {
				return "waits"
			}
			return strconv.Itoa(len(t.Shown[i].Status.Shards))
		})
	}
	row("Most in one task", " ", func(t Trial) string { return fmt.Sprint(t.Score().MaxShards) })
	row("Lower bound", " ", func(t Trial) string { return fmt.Sprint(t.Score().LowerBound) })
	row("Shards in all", " ", func(t Trial) string { return strconv.Itoa(t.Score().Shards) })
	row("Tasks placed", " ", func(t Trial) string { return strconv.Itoa(t.Score().Tasks) })
	lines := slices.Collect(strings.Lines(table.String()))
	totals := 1 + len(trials[0].Shown)
	return Sections(strings.Join(lines[:totals], ""), strings.Join(lines[totals:], ""))
}
