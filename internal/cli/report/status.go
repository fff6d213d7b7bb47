package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/duration"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/integration/kueue"
	"splittable.dev/splittable/internal/taskstatus"
)

var shardHeading = []string{"SHARD", "NODE", "DOMAIN", "DEVICES", "CPU", "MEMORY", "RANGE", "POD"}

func shardCells(shard v1alpha1.Shard) []string {
	memory, devices := "", ""
	if shard.Devices > 0 {
		devices = count(shard.Devices)
	}
	if shard.Memory != nil {
		memory = text.Bytes(shard.Memory.Value())
	}
	return []string{
		strconv.Itoa(int(shard.Index)), shard.Node, shard.Topology, devices, text.Cores(shard.CPU.MilliValue()), memory,
		fmt.Sprintf("[%d,%d)", shard.Start, shard.End), shard.Pod,
	}
}

func phaseOf(task *v1alpha1.SplittableTask) string {
	return string(cmp.Or(task.Status.Phase, v1alpha1.PhasePending))
}

// percentDone is the part of the work in shards that have succeeded. It is 100
// only when all have.
func percentDone(task *v1alpha1.SplittableTask) string {
	var done int64
	for _, shard := range task.Status.Shards {
		if shard.Phase == v1alpha1.ShardSucceeded {
			done += shard.End - shard.Start
		}
	}
	if total := task.Spec.TotalWork(); done < total {
		return fmt.Sprintf("%d%%", min(99, int(100*float64(done)/float64(total))))
	}
	return "100%"
}

// shardTally gives, say, "2 running, 1 succeeded".
func shardTally(task *v1alpha1.SplittableTask) string {
	tally := taskstatus.Count(task)
	var parts []string
	for _, phase := range []v1alpha1.ShardPhase{
		v1alpha1.ShardWaiting, v1alpha1.ShardPending, v1alpha1.ShardRunning, v1alpha1.ShardTerminating,
		v1alpha1.ShardSucceeded, v1alpha1.ShardFailed, v1alpha1.ShardStopped,
	} {
		if tally[phase] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", tally[phase], strings.ToLower(string(phase))))
		}
	}
	return strings.Join(parts, ", ")
}

// Progress is a task's state in one line.
func Progress(task *v1alpha1.SplittableTask) string {
	var parts []string
	if shards := len(task.Status.Shards); shards > 0 {
		parts = append(parts,
			fmt.Sprintf("%s: %s; %s done", taskstatus.Plural(shards, "shard"), shardTally(task), percentDone(task)))
	}
	if why := preview.Why(task); why != "" {
		parts = append(parts, why)
	}
	return fmt.Sprintf("%-9s  %s", phaseOf(task), strings.Join(parts, "; "))
}

func age(task *v1alpha1.SplittableTask, now time.Time) string {
	return duration.HumanDuration(now.Sub(task.CreationTimestamp.Time))
}

// Tasks lists tasks, and then why any wait.
func Tasks(tasks []*v1alpha1.SplittableTask, withNamespace bool, now time.Time) string {
	table := text.Table{
		{"NAMESPACE", "NAME", "CPU", "DEVICES", "PHASE", "SHARDS", "DOMAINS", "RUNNING", "DONE", "AGE", "REASON"},
	}
	for _, task := range tasks {
		running := taskstatus.Count(task)[v1alpha1.ShardRunning]
		table.Add(task.Namespace, task.Name, cpuCell(task), devicesCell(task), phaseOf(task),
			strconv.Itoa(len(task.Status.Shards)), domainsCell(task), strconv.Itoa(running), percentDone(task),
			age(task, now), task.Status.Reason)
	}
	if !withNamespace {
		for i := range table {
			table[i] = table[i][1:]
		}
	}
	return Sections(table.WithoutEmpty(optionalColumns...).String(), waits(tasks))
}

// Task describes one task and its shards. The pods, by name, may be missing.
func Task(task *v1alpha1.SplittableTask, pods map[string]*corev1.Pod, now time.Time) string {
	if len(task.Status.Shards) == 0 {
		return facts(task, now).String()
	}
	shards := text.Table{append(slices.Clone(shardHeading), "PHASE", "NOTE")}
	for _, shard := range task.Status.Shards {
		shards.Add(append(shardCells(shard), string(shard.Phase), text.Shorten(trouble(pods[shard.Pod]), 200))...)
	}
	return Sections(facts(task, now).String(), shards.WithoutEmpty(optionalColumns...).String())
}

func facts(task *v1alpha1.SplittableTask, now time.Time) text.Table {
	table := append(text.Table{{"Task:", preview.Name(task).String()}}, sizeFacts(task)...)
	table.Add("Age:", age(task, now))
	table.Add("Phase:", phaseOf(task))
	if task.UnderKueue() {
		table.Add("Kueue:", kueueState(task))
	}
	if why := preview.Why(task); why != "" {
		table.Add("Why:", why)
	}
	status := task.Status
	if status.RetryAfter != nil && status.RetryAfter.After(now) {
		table.Add("Retry:", "in "+duration.HumanDuration(status.RetryAfter.Sub(now)))
	}
	if len(status.Shards) > 0 {
		table.Add("Progress:", fmt.Sprintf("%s done (shards: %s)", percentDone(task), shardTally(task)))
	}
	if limit := task.Spec.BackoffLimit; status.Failures > 0 && limit != nil {
		table.Add("Failures:", fmt.Sprintf("%d (backoffLimit is %d)", status.Failures, *limit))
	}
	if plan := status.Plan; plan != nil {
		table.Add("Plan:", fmt.Sprintf("%s, for a batch of %d; most shards in one task: %d, lower bound: %d",
			plan.Strategy, plan.BatchSize, plan.MaxShards, plan.LowerBound))
	}
	return append(table, topologyFacts(task)...)
}

func kueueState(task *v1alpha1.SplittableTask) string {
	admission := task.Status.Kueue
	if admission == nil {
		return fmt.Sprintf("not admitted; Workload %s in LocalQueue %s",
			kueue.WorkloadName(task), task.Labels[v1alpha1.KueueQueueLabel])
	}
	state := fmt.Sprintf("Workload %s, admitted to %s", admission.Workload, kueue.Describe(admission))
	if admission.Pods < admission.PodsAtFullSize && !task.Finished() {
		percent := max(1, 100*int64(admission.Pods)/int64(admission.PodsAtFullSize))
		state += fmt.Sprintf(", with quota for %d%% of the task", percent)
	}
	return state
}

// trouble is what keeps a pod from running, or how it failed.
func trouble(pod *corev1.Pod) string {
	if pod == nil {
		return ""
	}
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse {
			return condition.Message
		}
	}
	for _, container := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		if waiting := container.State.Waiting; waiting != nil {
			return strings.TrimSuffix(fmt.Sprintf("%s: %s: %s", container.Name, waiting.Reason, waiting.Message), ": ")
		}
		if ended := container.State.Terminated; ended != nil && ended.ExitCode != 0 {
			return fmt.Sprintf("%s: %s (exit code %d)", container.Name, cmp.Or(ended.Reason, "Error"), ended.ExitCode)
		}
	}
	return pod.Status.Reason
}
