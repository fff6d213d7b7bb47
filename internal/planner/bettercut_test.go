package planner

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/placement"
)

const betterCut = v1alpha1.ReasonWaitingForBetterCut

// fragmented has two nodes of 16 cores that a task runs on, and so many free nodes of 1 core.
func fragmented(t *testing.T, smallNodes int, waiting ...*v1alpha1.SplittableTask) Input {
	t.Helper()
	in := inputOf(t, emptyNodes(slices.Concat(repeated("16", 2), repeated("1", smallNodes))...), waiting...)
	in.MaxWait = 10 * time.Minute
	runningOn(&in, 0, 1)
	return in
}

func withMaxWait(wait string) edit {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MaxWait = new(intstr.Parse(wait)) }
}

// waitingForCut makes a task that began to wait for a better cut so long ago.
func waitingForCut(t *testing.T, ago time.Duration) *v1alpha1.SplittableTask {
	t.Helper()
	task := taskOf("16")
	in := fragmented(t, 16, task)
	in.Now = noon.Add(-ago)
	plan(t, in)[0].Apply(task, in.Now)
	if task.Status.Reason != betterCut {
		t.Fatalf("the task does not wait for a better cut: %+v", task.Status)
	}
	return task
}

func TestWhoWaitsForABetterCut(t *testing.T) {
	deadline := func(task *v1alpha1.SplittableTask) { task.Spec.ActiveDeadlineSeconds = new(int64(3600)) }
	plannedBefore := func(task *v1alpha1.SplittableTask) { task.Status.Attempts = 1 }
	lostShard := func(task *v1alpha1.SplittableTask) {
		task.Status.Shards = []v1alpha1.Shard{{CPU: *amount("16"), End: 1, Phase: v1alpha1.ShardWaiting}}
	}
	for name, test := range map[string]struct {
		task   *v1alpha1.SplittableTask
		change func(*Input)
		want   string
	}{
		"a poor cut":                {task: taskOf("16"), want: betterCut},
		"a small task":              {task: taskOf("3"), want: "3"},
		"maxWait 0":                 {task: taskOf("16", withMaxWait("0")), want: "16"},
		"an active deadline":        {task: taskOf("16", deadline), want: "16"},
		"a deadline and a maxWait":  {task: taskOf("16", deadline, withMaxWait("1m")), want: betterCut},
		"a restart":                 {task: taskOf("16", plannedBefore), want: "16"},
		"a replacement":             {task: taskOf("16", lostShard), want: "16"},
		"its own limit on shares":   {task: taskOf("16", limited(v1alpha1.ShardLimits{MaxCPU: amount("1")})), want: "16"},
		"its own need for memory":   {task: taskOf("16", withMemory("1Ti")), want: "16"},
		"time is left":              {task: waitingForCut(t, 10*time.Minute-time.Second), want: betterCut},
		"time has run out":          {task: waitingForCut(t, 10*time.Minute), want: "16"},
		"the default is off":        {taskOf("16"), func(in *Input) { in.MaxWait = 0 }, "16"},
		"but the task opts in":      {taskOf("16", withMaxWait("1m")), func(in *Input) { in.MaxWait = 0 }, betterCut},
		"another strategy":          {taskOf("16"), func(in *Input) { in.Strategy = placement.Window }, "16"},
		"other pods are in the way": {taskOf("16"), func(in *Input) { in.Nodes[0].FreeOfTasks.MilliCPU, in.Nodes[1].FreeOfTasks.MilliCPU = 1000, 1000 }, "16"},
		"tasks run elsewhere":       {taskOf("16"), func(in *Input) { in.Nodes[0].Node.Spec.Unschedulable, in.Nodes[1].Node.Spec.Unschedulable = true, true }, "16"},
		"a large node is free":      {waitingForCut(t, time.Minute), func(in *Input) { in.Nodes[0].Free = in.Nodes[0].FreeOfTasks }, "1"},
	} {
		in := fragmented(t, 16, test.task)
		if test.change != nil {
			test.change(&in)
		}
		if got := counts(plan(t, in)); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestNoTaskWaitsToBeatARunningOneThatIsAsFragmented(t *testing.T) {
	for spread, want := range map[int]string{15: betterCut, 16: "16"} {
		in := inputOf(t, emptyNodes(slices.Concat(repeated("16", 6), repeated("1", 16+spread))...), taskOf("16"))
		in.MaxWait = time.Minute
		for node := range 6 {
			runningOn(&in, node)
		}
		var nodes []int
		for i := range spread {
			nodes = append(nodes, 6+i)
		}
		runningOn(&in, nodes...)
		if got := counts(plan(t, in)); got != want {
			t.Errorf("beside a task on %d nodes: got %q, want %q", spread, got, want)
		}
	}
}

func TestTheWaitHasOneClockAndSaysSo(t *testing.T) {
	task := waitingForCut(t, 4*time.Minute)
	const want = "needs 16 CPU; it would get 16 shards now, and waits until 2026-01-01T12:06:00Z for running tasks " +
		"to end so that it gets at most 13: set shards.maxWait to 0 to start at once"
	// In between, it loses the capacity and is edited.
	plan(t, fragmented(t, 15, task))[0].Apply(task, noon)
	task.Generation++
	decision := plan(t, fragmented(t, 16, task))[0]
	if decision.Wait == nil || decision.Wait.Message != want || !decision.ReconsiderAt.Equal(noon.Add(6*time.Minute)) {
		t.Fatalf("got %v, to be reconsidered at %v", decision.Wait, decision.ReconsiderAt)
	}

	in := fragmented(t, 16, task)
	in.Now = noon.Add(time.Hour)
	if got := plan(t, in)[0].Quality; got == nil || *got != (CutQuality{FewestShards: 1, Waited: 10 * time.Minute, Expired: true}) {
		t.Errorf("after the wait, the quality is %+v", got)
	}
}

func TestWhatATaskKeepsWhileItWaitsForABetterCut(t *testing.T) {
	starved := taskOf("16", waitingFor(time.Hour))
	plan(t, fragmented(t, 16, starved))[0].Apply(starved, noon)
	for name, test := range map[string]struct {
		smallNodes int
		first      *v1alpha1.SplittableTask
		quota      string
		want       string
	}{
		"a later task fits beside it":        {17, taskOf("16"), "", betterCut + "; 1"},
		"or else passes it":                  {16, taskOf("16"), "", "InsufficientCapacity; 1"},
		"however long it has chosen to wait": {16, waitingForCut(t, 9*time.Minute), "", "InsufficientCapacity; 1"},
		"but not at a lower priority":        {16, taskOf("16", urgent), "", betterCut + "; Queued"},
		"nor if it starved before":           {16, starved, "", betterCut + "; Queued"},
		"its quota is kept likewise":         {17, taskOf("16", urgent), "16", betterCut + "; QuotaExceeded"},
		"and no more of it":                  {17, taskOf("16", urgent), "17", betterCut + "; 1"},
	} {
		in := fragmented(t, test.smallNodes, test.first, taskOf("1"))
		if test.quota != "" {
			in.Quotas = quotaOf("cpu", test.quota)
		}
		if got := counts(plan(t, in)); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestALowerPriorityMakesNoTaskWait(t *testing.T) {
	for wait, want := range map[string]string{"10m": "2; " + betterCut, "0": "15; 15"} {
		in := inputOf(t, emptyNodes(slices.Concat(repeated("16", 4), repeated("1", 40))...),
			taskOf("30", urgent), taskOf("30", withMaxWait(wait)))
		in.MaxWait = time.Minute
		runningOn(&in, 0, 1)
		if got := counts(plan(t, in)); got != want {
			t.Errorf("beside a task with a maxWait of %s: got %q, want %q", wait, got, want)
		}
	}
}

func TestAFirmCutKeepsItsHostPorts(t *testing.T) {
	port := func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: 22, HostPort: 22}}
	}
	in := inputOf(t, emptyNodes(slices.Concat(repeated("16", 2), repeated("1500m", 16))...),
		taskOf("16", urgent, port), taskOf("500m", port), taskOf("500m"))
	in.MaxWait = time.Minute
	runningOn(&in, 0, 1)
	if decisions := plan(t, in); decisions[0].Wait.Reason != betterCut || decisions[1].Wait == nil || decisions[2].Wait != nil {
		t.Errorf("got %s", counts(decisions))
	}
}

func TestABoundCountsCapacityThatIsKeptForAStarvingTask(t *testing.T) {
	starving := taskOf("16", waitingFor(time.Hour), onlyOn("n0"))
	got := plan(t, inputOf(t, busy(emptyNodes("16", "2", "2", "2", "2"), 8), starving, taskOf("8")))[1].Plan
	if got.MaxShards != 4 || got.LowerBound != 1 || got.Optimal {
		t.Errorf("got %+v, though the task fits one free node", got)
	}
}

func TestABoundCountsCapacityThatIsOnlyKept(t *testing.T) {
	in := inputOf(t, emptyNodes(slices.Concat(repeated("32", 4), repeated("2", 1), repeated("1", 32))...), taskOf("32"), taskOf("2"))
	in.MaxWait = time.Minute
	for node := range 4 {
		runningOn(&in, node)
	}
	decisions := plan(t, in)
	if got := decisions[1].Plan; counts(decisions) != betterCut+"; 2" || got.LowerBound != 1 || got.Optimal {
		t.Errorf("got %s with %+v, though the second task fits one free node", counts(decisions), got)
	}
}

// On an idle cluster the wait changes nothing. On a busy one, no node is overcommitted.
func TestBetterCutOnRandomClusters(t *testing.T) {
	waits := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 2))
		cpus := repeated("32", 6)
		for range 40 {
			cpus = append(cpus, fmt.Sprint(1+random.IntN(3)))
		}
		in := inputOf(t, emptyNodes(cpus...))
		for range 5 {
			task := taskOf(fmt.Sprint(1+random.IntN(30)), waitingFor(time.Duration(random.IntN(70))*time.Second))
			task.Spec.Template.Spec.Priority = new(int32(random.IntN(2)))
			in.Waiting = append(in.Waiting, inputOf(t, nil, task).Waiting...)
		}
		atOnce := outline(plan(t, in))
		in.MaxWait = time.Hour
		if got := outline(plan(t, in)); got != atOnce {
			t.Fatalf("seed %d: on an idle cluster got %s, want %s", seed, got, atOnce)
		}
		for node := range 5 + random.IntN(2) {
			runningOn(&in, node)
		}
		decisions := plan(t, in)
		requireFit(t, in, decisions)
		for _, decision := range decisions {
			if decision.Wait != nil && decision.Wait.Reason == betterCut {
				waits++
			}
		}
	}
	if waits < 50 {
		t.Errorf("only %d tasks waited", waits)
	}
}

// requireFit checks that the planned shards add up, and fit the nodes' free CPU.
func requireFit(t *testing.T, in Input, decisions []Decision) {
	t.Helper()
	used := map[string]int64{}
	for i, decision := range decisions {
		var total int64
		for _, shard := range decision.Shards {
			used[shard.Node] += shard.CPU.MilliValue()
			total += shard.CPU.MilliValue()
		}
		if (decision.Wait == nil) != (total == in.Waiting[i].Task.Spec.CPU.MilliValue()) {
			t.Fatalf("task %d has %dm and waits for %v", i, total, decision.Wait)
		}
	}
	for _, node := range in.Nodes {
		if used[node.Node.Name] > node.Free.MilliCPU {
			t.Fatalf("%s is overcommitted by %s", node.Node.Name, outline(decisions))
		}
	}
}
