package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/simulation"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/internal/taskstatus"
)

// Simulation is the outcome of a simulation, as -o json prints it. Times are seconds on the trace's clock.
type Simulation struct {
	Nodes int   `json:"nodes"`
	Cores int64 `json:"cpu"`
	Jobs  int   `json:"jobs"`
	// ImplausibleMemory counts the jobs whose memory request was dropped.
	ImplausibleMemory int `json:"implausibleMemory"`
	Bound             int `json:"bound"`
	// Policies has the chosen policy first. Skipped and Tasks are for that one.
	Policies []PolicySummary `json:"policies"`
	Skipped  []trace.Skipped `json:"skipped"`
	Tasks    []SimulatedTask `json:"tasks"`
}

// PolicySummary is how one policy did.
type PolicySummary struct {
	Name        string                  `json:"name"`
	Tasks       int                     `json:"tasks"`
	Skipped     int                     `json:"skipped"`
	Shards      simulation.Distribution `json:"shards"`
	WaitSeconds simulation.Distribution `json:"waitSeconds"`
	Utilisation float64                 `json:"utilisation"`
}

// SimulatedTask is a job that ran.
type SimulatedTask struct {
	Name   string           `json:"name"`
	Submit float64          `json:"submit"`
	Start  float64          `json:"start"`
	End    float64          `json:"end"`
	Shards []SimulatedShard `json:"shards"`
}

// SimulatedShard has its amounts as quantities without a suffix: cores and bytes.
type SimulatedShard struct {
	Node   string `json:"node"`
	CPU    int64  `json:"cpu,string"`
	Memory int64  `json:"memory,string,omitempty"`
}

// NewSimulation sums up the results, of which the first is for the chosen policy. It leaves Tasks empty.
func NewSimulation(cluster *simulation.Cluster, history *trace.Trace, results []*simulation.Result) *Simulation {
	s := &Simulation{
		Nodes: cluster.Nodes(), Cores: cluster.Cores(), Jobs: len(history.Jobs) + len(history.Skipped),
		Bound: results[0].Bound(), Skipped: append(append([]trace.Skipped{}, history.Skipped...), results[0].Skipped...),
	}
	slices.SortFunc(s.Skipped, func(a, b trace.Skipped) int { return a.Line - b.Line })
	for _, r := range results {
		s.Policies = append(s.Policies, PolicySummary{
			Name: r.Policy.Name(), Tasks: len(r.Tasks), Skipped: s.Jobs - len(r.Tasks),
			Shards: r.Shards(), WaitSeconds: r.WaitSeconds(), Utilisation: r.Utilisation(r.Period()),
		})
	}
	return s
}

// SimulatedTasks lists every task of a result with its shards.
func SimulatedTasks(result *simulation.Result) []SimulatedTask {
	tasks := make([]SimulatedTask, len(result.Tasks))
	for i, task := range result.Tasks {
		shards := make([]SimulatedShard, len(task.Shards))
		for k, shard := range task.Shards {
			shards[k] = SimulatedShard{Node: shard.Node, CPU: shard.Cores, Memory: shard.Memory}
		}
		tasks[i] = SimulatedTask{
			Name: task.Name, Shards: shards,
			Submit: simulation.Seconds(task.Submit), Start: simulation.Seconds(task.Start), End: simulation.Seconds(task.End),
		}
	}
	return tasks
}

// Summary says what was simulated and what was left out, in one sentence for each line.
func (s *Simulation) Summary() []string {
	lines := []string{fmt.Sprintf("Simulated %d of %s on %s with %s.", s.Policies[0].Tasks,
		taskstatus.Plural(s.Jobs, "job"), taskstatus.Plural(s.Nodes, "node"), taskstatus.Plural(int(s.Cores), "free core"))}
	var firsts []trace.Skipped
	counts := map[trace.Reason]int{}
	for _, job := range s.Skipped {
		if counts[job.Reason]++; counts[job.Reason] == 1 {
			firsts = append(firsts, job)
		}
	}
	for _, job := range firsts {
		lines = append(lines, fmt.Sprintf("Skipped jobs that %s: %d (the first is on line %d).",
			job.Reason, counts[job.Reason], job.Line))
	}
	if s.ImplausibleMemory > 0 {
		lines = append(lines, fmt.Sprintf("Ignored memory requests that cannot be right: %d.", s.ImplausibleMemory))
	}
	return lines
}

// BoundSentence explains the bound.
func (s *Simulation) BoundSentence() string {
	return fmt.Sprintf("Bound: if no task waited, some task would need at least %s.", taskstatus.Plural(s.Bound, "shard"))
}

// Table has one row for each policy.
func (s *Simulation) Table() text.Table {
	table := text.Table{{
		"POLICY", "TASKS", "SKIPPED", "SHARDS-MAX", "SHARDS-P99", "SHARDS-MEAN",
		"WAIT-MAX", "WAIT-P99", "WAIT-MEAN", "UTILISATION",
	}}
	for _, p := range s.Policies {
		table.Add(p.Name, strconv.Itoa(p.Tasks), strconv.Itoa(p.Skipped),
			fmt.Sprintf("%.0f", p.Shards.Max), fmt.Sprintf("%.0f", p.Shards.P99), fmt.Sprintf("%.1f", p.Shards.Mean),
			Duration(p.WaitSeconds.Max), Duration(p.WaitSeconds.P99), Duration(p.WaitSeconds.Mean),
			fmt.Sprintf("%.1f%%", 100*p.Utilisation))
	}
	return table
}

func (s *Simulation) String() string {
	return Sections(strings.Join(s.Summary(), "\n"), s.Table().String(), s.BoundSentence())
}

// Duration writes seconds in their two largest units, such as 4m30s or 2d3h.
func Duration(seconds float64) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	whole := int64(math.Round(min(seconds, float64(math.MaxInt64/time.Second))))
	pair := func(large int64, largeUnit string, small int64, smallUnit string) string {
		if small == 0 {
			return fmt.Sprint(large, largeUnit)
		}
		return fmt.Sprintf("%d%s%d%s", large, largeUnit, small, smallUnit)
	}
	switch {
	case whole < minute:
		return fmt.Sprint(whole, "s")
	case whole < hour:
		return pair(whole/minute, "m", whole%minute, "s")
	case whole < day:
		return pair(whole/hour, "h", whole%hour/minute, "m")
	}
	return pair(whole/day, "d", whole%day/hour, "h")
}
