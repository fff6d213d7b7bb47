package simulation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

const gib = 1 << 30

var (
	auto   = Policy{Strategy: placement.Auto, MaxWait: planner.DefaultMaxWait, StarvationWait: 5 * time.Minute}
	approx = cmpopts.EquateApprox(0, 1e-9)
)

// nodesOf makes nodes n0, n1, ... with these cores, 4 GiB for each core and 110 pod slots.
func nodesOf(cores ...int64) []capacity.NodeRoom {
	nodes := make([]capacity.NodeRoom, len(cores))
	for i, size := range cores {
		all := capacity.Resources{MilliCPU: size * 1000, Memory: size * 4 * gib, Pods: 110}
		nodes[i] = capacity.NodeRoom{Node: &corev1.Node{}, Allocatable: all, Free: all, FreeOfTasks: all}
		nodes[i].Node.Name = fmt.Sprint("n", i)
	}
	return nodes
}

func job(name string, submit, cores, runTime int64) trace.Job {
	return trace.Job{Name: name, Submit: time.Unix(submit, 0), Cores: cores, RunTime: time.Duration(runTime) * time.Second}
}

func withMemory(job trace.Job, bytes int64) trace.Job {
	job.Memory = bytes
	return job
}

func run(t testing.TB, nodes []capacity.NodeRoom, policy Policy, jobs ...trace.Job) *Result {
	t.Helper()
	done := 0
	results, err := Simulation{Cluster: NewCluster(nodes), Jobs: jobs, JobDone: func() { done++ }}.Run(t.Context(), policy)
	if err != nil {
		t.Fatal(err)
	}
	if r := results[0]; done != len(jobs) || len(r.Tasks)+len(r.Skipped) != len(jobs) {
		t.Fatalf("of %d jobs, %d ran, %d were skipped and %d were done", len(jobs), len(r.Tasks), len(r.Skipped), done)
	}
	return results[0]
}

// outcomes says for each job when it started and in how many shards, or why it was skipped.
func outcomes(r *Result) map[string]string {
	all := map[string]string{}
	for _, task := range r.Tasks {
		all[task.Name] = fmt.Sprintf("at %g in %d", Seconds(task.Start), len(task.Shards))
	}
	for _, skipped := range r.Skipped {
		all[skipped.Name] = string(skipped.Reason)
	}
	return all
}

func TestSchedules(t *testing.T) {
	// Once a task has the large node, another of its size must take the 16 small ones.
	oneLarge := nodesOf(append([]int64{64}, slices.Repeat([]int64{4}, 16)...)...)
	noWait, noStarvation := auto, auto
	noWait.MaxWait, noStarvation.StarvationWait = 0, 0
	overtaking := []trace.Job{
		job("a", 0, 4, 1000), job("large", 10, 8, 10), job("early", 20, 2, 10), job("late", 400, 2, 10),
	}
	for name, c := range map[string]struct {
		nodes  []capacity.NodeRoom
		policy Policy
		jobs   []trace.Job
		want   map[string]string
	}{
		"on an idle cluster a task starts when it is submitted": {
			nodesOf(8, 4), auto, []trace.Job{job("a", 0, 12, 5), job("b", 1_700_000_000, 8, 5)},
			map[string]string{"a": "at 0 in 2", "b": "at 1.7e+09 in 1"},
		},
		"a task that ends frees its nodes for the same moment": {
			oneLarge, noWait, []trace.Job{job("a", 0, 64, 100), job("b", 100, 64, 5)},
			map[string]string{"a": "at 0 in 1", "b": "at 100 in 1"},
		},
		"a task waits for a better cut until a running one ends": {
			oneLarge, auto, []trace.Job{job("a", 0, 64, 100), job("b", 10, 64, 5)},
			map[string]string{"a": "at 0 in 1", "b": "at 100 in 1"},
		},
		"or until its time is up, though nothing else happens then": {
			oneLarge, auto, []trace.Job{job("a", 0, 64, 9999), job("b", 10, 64, 5)},
			map[string]string{"a": "at 0 in 1", "b": "at 910 in 16"},
		},
		"or not at all": {
			oneLarge, noWait, []trace.Job{job("a", 0, 64, 100), job("b", 10, 64, 5)},
			map[string]string{"a": "at 0 in 1", "b": "at 10 in 16"},
		},
		"later tasks overtake a waiting one until it starves": {
			nodesOf(8), auto, overtaking,
			map[string]string{"a": "at 0 in 1", "early": "at 20 in 1", "large": "at 1000 in 1", "late": "at 1010 in 1"},
		},
		"or for ever": {
			nodesOf(8), noStarvation, overtaking,
			map[string]string{"a": "at 0 in 1", "early": "at 20 in 1", "large": "at 1000 in 1", "late": "at 400 in 1"},
		},
		"memory is a limit too": {
			nodesOf(8), auto, []trace.Job{withMemory(job("a", 0, 1, 50), 30*gib), withMemory(job("b", 1, 1, 5), 3*gib)},
			map[string]string{"a": "at 0 in 1", "b": "at 50 in 1"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(c.want, outcomes(run(t, c.nodes, c.policy, c.jobs...))); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestTasksOfOneSecondArePlacedTogether(t *testing.T) {
	nodes, noWait := nodesOf(8, 8, 2, 2, 2, 2), Policy{Strategy: placement.Auto}
	together := run(t, nodes, noWait, job("a", 0, 12, 9), job("b", 0, 12, 9))
	apart := run(t, nodes, noWait, job("a", 0, 12, 9), job("b", 1, 12, 9))
	if together.Shards().Max != 3 || apart.Shards().Max != 5 {
		t.Errorf("together %v, apart %v; want at most 3 shards and 5", outcomes(together), outcomes(apart))
	}
}

func TestJobsThatCanNeverFitAreSkippedAndDelayNoOther(t *testing.T) {
	oneSlot, noSlot, tainted := nodesOf(16), nodesOf(8, 8), nodesOf(8, 8)
	oneSlot[0].FreeOfTasks.Pods, noSlot[1].FreeOfTasks.Pods = 1, 0
	tainted[1].Node.Spec.Taints = []corev1.Taint{{Key: "gpu", Effect: corev1.TaintEffectNoSchedule}}
	equalPods := Policy{Strategy: placement.Greedy, PodCores: 8}
	for name, c := range map[string]struct {
		nodes  []capacity.NodeRoom
		policy Policy
		job    trace.Job
		want   trace.Reason
	}{
		"size":          {nodesOf(8, 8), auto, job("", 0, 17, 5), TooManyCores},
		"absurd size":   {nodesOf(8, 8), equalPods, job("", 0, 1<<63-1, 5), TooManyCores},
		"no pod slot":   {noSlot, auto, job("", 0, 9, 5), TooManyCores},
		"taint":         {tainted, auto, job("", 0, 9, 5), TooManyCores},
		"memory":        {nodesOf(8, 8), auto, withMemory(job("", 0, 4, 5), 65*gib), TooMuchMemory},
		"shards":        {nodesOf(slices.Repeat([]int64{1}, 1001)...), auto, job("", 0, 1001, 5), TooManyShards},
		"pod size":      {nodesOf(12, 12), equalPods, job("", 0, 24, 5), TooManyPods},
		"slots of pods": {oneSlot, equalPods, job("", 0, 16, 5), TooManyPods},
	} {
		t.Run(name, func(t *testing.T) {
			c.job.Name = "never"
			got := outcomes(run(t, c.nodes, c.policy, c.job, job("next", 1000, 1, 5)))
			if diff := cmp.Diff(map[string]string{"never": string(c.want), "next": "at 1000 in 1"}, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestEqualPodsMayBeMoreThanATasksShards(t *testing.T) {
	nodes := nodesOf(slices.Repeat([]int64{100}, 12)...)
	r := run(t, nodes, Policy{Strategy: placement.Greedy, PodCores: 1}, job("a", 0, 1200, 5))
	if got := outcomes(r)["a"]; got != "at 0 in 1200" {
		t.Errorf("got %q", got)
	}
}

func TestImplausibleMemoryIsDropped(t *testing.T) {
	var jobs []trace.Job
	for _, memory := range []int64{0, 2 << 20, 2 * 32 * gib, 2<<20 - 2, 2*32*gib + 2, trace.UnknownMemory} {
		jobs = append(jobs, withMemory(job("", 0, 2, 5), memory))
	}
	dropped := NewCluster(nodesOf(8, 4)).DropImplausibleMemory(jobs)
	var left []int64
	for _, job := range jobs {
		left = append(left, job.Memory)
	}
	if diff := cmp.Diff([]int64{0, 2 << 20, 2 * 32 * gib, 0, 0, 0}, left); diff != "" || len(dropped) != 3 {
		t.Errorf("dropped %v: %s", dropped, diff)
	}
}

// Two nodes of 12 cores hold 24 cores of shards, but only two pods of 8.
func TestFiguresWorkedByHand(t *testing.T) {
	jobs := []trace.Job{job("a", 0, 15, 960), job("b", 600, 8, 60), job("c", 1140, 3, 60)}
	type figures struct {
		Shards, WaitSeconds Distribution
		Utilisation         float64
		Timeline            []Interval
	}
	shards := Distribution{Max: 2, P99: 2, Mean: 4.0 / 3}
	const coreSeconds, half = 15*960 + 8*60 + 3*60, 24 * 600.0
	for policy, want := range map[Policy]figures{
		auto: {shards, Distribution{}, coreSeconds / (2 * half), []Interval{
			{Submitted: 1, Shards: 2, Bound: 2, Utilisation: 15 * 600 / half},
			{Submitted: 2, Shards: 1, Bound: 2, Utilisation: (coreSeconds - 15*600) / half},
		}},
		// Task a becomes 16 cores for 900 seconds, and b waits for it. Task c stays one small pod.
		{Strategy: placement.Greedy, PodCores: 8}: {shards, Distribution{300, 300, 100}, coreSeconds / (2 * half), []Interval{
			{Submitted: 1, Shards: 2, Bound: 2, Utilisation: 16 * 600 / half},
			{Submitted: 2, Shards: 1, Bound: 2, WaitSeconds: 300, Utilisation: (coreSeconds - 16*600) / half},
		}},
	} {
		r := run(t, nodesOf(12, 12), policy, jobs...)
		got := figures{r.Shards(), r.WaitSeconds(), r.Utilisation(r.Period()), r.Timeline(time.Unix(0, 0), 600, 2)}
		if diff := cmp.Diff(want, got, approx); diff != "" {
			t.Errorf("%s: %s", policy.Name(), diff)
		}
	}
}

func TestP99IsByNearestRank(t *testing.T) {
	var jobs []trace.Job
	for i := range 200 {
		jobs = append(jobs, job(fmt.Sprint(i), 0, 1, 1))
	}
	want := Distribution{Max: 199, P99: 197, Mean: 99.5}
	if diff := cmp.Diff(want, run(t, nodesOf(1), auto, jobs...).WaitSeconds()); diff != "" {
		t.Error(diff)
	}
}

func TestBaselines(t *testing.T) {
	for _, c := range []struct {
		cores  []int64
		policy Policy
		want   []string
	}{
		{[]int64{64, 64}, auto, []string{"auto", "greedy", "64-core pods", "32-core pods"}},
		{[]int64{64, 32, 16, 16}, auto, []string{"auto", "greedy", "32-core pods", "16-core pods"}},
		{[]int64{30, 14, 7}, Policy{Strategy: placement.Greedy}, []string{"greedy", "14-core pods", "7-core pods"}},
		{[]int64{1, 1}, auto, []string{"auto", "greedy", "1-core pods"}},
	} {
		var got []string
		for _, policy := range c.policy.WithBaselines(NewCluster(nodesOf(c.cores...))) {
			got = append(got, policy.Name())
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("nodes of %v: %s", c.cores, diff)
		}
	}
}

func TestCancellingStopsAtTheNextPass(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := 0
	s := Simulation{
		Cluster: NewCluster(nodesOf(8)), Jobs: []trace.Job{job("a", 0, 1, 1), job("b", 5, 1, 1)},
		JobDone: func() { done++; cancel() },
	}
	if _, err := s.Run(ctx, auto); !errors.Is(err, context.Canceled) || done != 1 {
		t.Errorf("got %v after %d jobs", err, done)
	}
}
