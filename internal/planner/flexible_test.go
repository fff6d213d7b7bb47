package planner

import (
	"strings"
	"testing"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestAFlexibleTaskTakesTheMostThatFits(t *testing.T) {
	fourToFive := limited(v1alpha1.ShardLimits{MinCPU: amount("4"), MaxCPU: amount("5")})
	for _, c := range []struct {
		name, nodes string
		tasks       tasks
		want        string
	}{
		{"all of it", "16", tasks{taskOf("12", atLeast("4"))}, "n0=12"},
		{"less", "6 3", tasks{taskOf("12", atLeast("4"))}, "n0=6 n1=3"},
		{"or nothing", "3", tasks{taskOf("12", atLeast("4"))}, "InsufficientCapacity"},
		{"what an earlier task leaves", "16", tasks{taskOf("12", atLeast("4")), taskOf("12", atLeast("4"))}, "n0=12; n0=4"},
		{"a later one does not shrink it", "16", tasks{taskOf("20", atLeast("4")), taskOf("1")}, "n0=16; InsufficientCapacity"},
		{"an earlier one moves for it", "8 16", tasks{taskOf("8"), taskOf("12", atLeast("2"), onlyOn("n0"))}, "n1=8; n0=8"},
		{"between two numbers of shards", "9 9", tasks{taskOf("11", fourToFive, atLeast("6"))}, "n0=5 n1=5"},
		{"in a required domain", "a:6 b:7", tasks{taskOf("12", atLeast("4"), within("zone"), requiring("zone"))}, "n1=7"},
		{"with its memory", "64", tasks{taskOf("16", withMemory("256Gi"), atLeast("1"))}, "n0=4"},
	} {
		if got := outline(plan(t, inputOf(t, nodesOf(c.nodes), c.tasks...))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestAQuotaOrKueueShrinksAFlexibleTask(t *testing.T) {
	in := inputOf(t, nodesOf("64"), taskOf("12", atLeast("4")))
	in.Quotas = quotaOf("cpu", "7")
	if got := outline(plan(t, in)); got != "n0=7" {
		t.Errorf("under a quota: got %q", got)
	}
	admitted := taskOf("12", atLeast("4"))
	admitted.Status.Kueue = &v1alpha1.KueueAdmission{PodsAtFullSize: 9, Pods: 4, MaxShards: 4}
	if got := outline(plan(t, inputOf(t, nodesOf("64"), admitted))); got != "n0=5" {
		t.Errorf("with four ninths admitted: got %q", got)
	}
}

func TestAFlexibleTaskKeepsItsSizeUntilItRestarts(t *testing.T) {
	task := taskOf("24", withMemory("48Gi"), needingGPUs(v1alpha1.Devices{Count: 12, MinTotal: new(int32(4))}))
	plan(t, inputOf(t, nodesOf("64+5 64+3"), task))[0].Apply(task, noon)
	granted := task.Status.Granted
	if granted.Devices != 8 || granted.CPU.String() != "16" || granted.Memory.String() != "32Gi" ||
		!strings.HasPrefix(task.Status.Conditions[0].Message, "8 of 12 nvidia.com/gpu in 2 shards") {
		t.Errorf("granted %+v, with the message %q", granted, task.Status.Conditions[0].Message)
	}
	if err := checkRanges(task); err != nil {
		t.Error(err)
	}
	task.Status.Shards[1].Phase = v1alpha1.ShardWaiting
	for nodes, want := range map[string]string{"64 64+16": "n1=3/6", "64 64+2": "InsufficientCapacity"} {
		if got := gpuOutline(plan(t, inputOf(t, nodesOf(nodes), task))); got != want {
			t.Errorf("a replacement got %q, want %q", got, want)
		}
	}
	task.Status.Shards = nil
	if got := gpuOutline(plan(t, inputOf(t, nodesOf("64+16"), task))); got != "n0=12/24" {
		t.Errorf("a restart got %q", got)
	}
}

func TestAFlexibleTaskWaitsForItsLeastSizeOnly(t *testing.T) {
	starving := taskOf("64", atLeast("8"), waitingFor(time.Hour))
	decisions := plan(t, inputOf(t, busy(emptyNodes("16"), 4), starving, taskOf("1")))
	const want = "needs at least 8 CPU; 4 are free: wait for room, add nodes or lower minTotalCPU"
	if got := decisions[0].Wait.Message; got != want || counts(decisions[1:]) != "Queued" {
		t.Errorf("got %q, and then %s", got, counts(decisions[1:]))
	}
	// At its full size it would wait for a better cut.
	if got := counts(plan(t, fragmented(t, 24, taskOf("32", atLeast("8"))))); got != "24" {
		t.Errorf("got %q", got)
	}
}
