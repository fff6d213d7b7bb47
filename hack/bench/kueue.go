package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"slices"
	"strconv"
	"time"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

const soonerGoal = 5

// kueuePodCores are the pod sizes of Kueue's Jobs. Each divides the last, and that divides every task.
var kueuePodCores = []int64{4, 8, 16, 32}

// scenario is some tasks, by their cores. Without a gap they come at once, and without a run time they never end.
type scenario struct {
	name         string
	cores        []int64
	gap, runTime time.Duration
}

// kueue runs the same tasks through Splittable, and through Kueue with each
// size of pod. Every set-up has a cluster of its own, and they are all alike.
func (b *bench) kueue(ctx context.Context) (table, error) {
	cluster := b.trace.Cluster(b.scaled(200))
	unit, usable := slices.Max(kueuePodCores), cluster.UsableCores()
	scenarios := []scenario{
		{name: "one task", cores: []int64{unit * int64(b.scaled(31))}},
		// More work in so short a time would measure only how many pods a second the control plane can take.
		{name: "one at a time", cores: unevenSizes(10, usable*3/10, unit), gap: 2 * time.Second, runTime: 5 * time.Second},
		// This is last because its pods would take the longest to remove.
		{name: "all at once", cores: unevenSizes(12, usable*9/10, unit)},
	}
	setups := []setup{splittableSetup{cluster}}
	for _, cores := range kueuePodCores {
		setups = append(setups, kueueSetup{cores, cluster})
	}
	outcomes := make([][]outcome, len(scenarios))
	for _, one := range setups {
		seen, err := b.runScenarios(ctx, cluster, one, scenarios)
		if err != nil {
			return table{}, fmt.Errorf("%s: %w", one, err)
		}
		for i := range scenarios {
			outcomes[i] = append(outcomes[i], seen[i])
		}
	}
	const caption = "%d nodes with %d usable cores. A task waits from its creation until its last pod is bound. " +
		"Pods, nodes and times are of the tasks that start."
	t := newTable(fmt.Sprintf(caption, len(cluster), usable), "Tasks", "Set-up",
		"Pods", "Most nodes of a task", "Until all are bound", "Mean wait", "Never start", "Target")
	for i, s := range scenarios {
		s.report(&t, outcomes[i])
	}
	return t, nil
}

// unevenSizes splits about total cores into multiples of unit, the largest at most about three times the smallest.
func unevenSizes(count int, total, unit int64) []int64 {
	weights, sum, random := make([]int64, count), int64(0), workload.Random(5)
	for i := range weights {
		weights[i] = 100 + random.Int64N(200)
		sum += weights[i]
	}
	var sizes []int64
	left := total / unit
	for _, weight := range weights {
		// A small cluster has room for fewer tasks.
		if units := left * weight / sum; units > 0 {
			sizes, left = append(sizes, units*unit), left-units
		}
		sum -= weight
	}
	return sizes
}

func (b *bench) runScenarios(
	ctx context.Context, cluster workload.Cluster, one setup, scenarios []scenario,
) ([]outcome, error) {
	_, ours := one.(splittableSetup)
	l, err := b.start(ctx, cluster, sandbox.Options{SkipInstall: !ours})
	if err != nil {
		return nil, err
	}
	defer l.Stop()
	if err := one.prepare(ctx, l); err != nil {
		return nil, err
	}
	outcomes := make([]outcome, len(scenarios))
	for i, s := range scenarios {
		if err := l.removeTasks(ctx, one); err != nil {
			return nil, err
		}
		if outcomes[i], err = l.timeTasks(ctx, one, s); err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		log.Printf("%s, %s: %d started in %s", one, s.name, outcomes[i].started, duration(outcomes[i].took))
	}
	return outcomes, nil
}

// report adds a row for each outcome. The first is Splittable's.
func (s scenario) report(t *table, outcomes []outcome) {
	var cores int64
	for _, size := range s.cores {
		cores += size
	}
	name, target := fmt.Sprintf("%s: %d cores in %d", s.name, cores, len(s.cores)), ""
	if s.gap == 0 {
		target = againstFastest(outcomes[0], outcomes[1:])
	}
	for _, o := range outcomes {
		var took, wait string
		if o.started > 0 {
			wait = duration(o.waited / time.Duration(o.started))
			if s.gap == 0 {
				took = duration(o.took)
			}
		}
		t.add(name, o.setup, strconv.Itoa(o.pods), strconv.Itoa(o.mostNodes), took, wait, strconv.Itoa(o.never), target)
		name, target = "", ""
	}
}

// againstFastest judges ours by the fastest baseline that starts every task.
func againstFastest(ours outcome, baselines []outcome) string {
	if ours.never > 0 {
		return verdict(false, "every task starts")
	}
	complete := slices.DeleteFunc(slices.Clone(baselines), func(o outcome) bool { return o.never > 0 })
	if len(complete) == 0 {
		return "no set-up of Kueue starts every task"
	}
	fastest := slices.MinFunc(complete, func(a, b outcome) int { return cmp.Compare(a.took, b.took) })
	sooner := ratio(fastest.took, ours.took)
	return fmt.Sprintf("against %s: %s; %s", fastest.setup,
		verdict(sooner >= soonerGoal, fmt.Sprintf("%d times sooner (%s)", soonerGoal, decimal(sooner))),
		verdict(ours.mostNodes <= fastest.mostNodes, fmt.Sprintf("at most %d nodes", fastest.mostNodes)))
}
