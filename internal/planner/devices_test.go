package planner

import (
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestSplittingByDevices(t *testing.T) {
	for _, c := range []struct {
		name, nodes string
		tasks       tasks
		want        string
	}{
		{"5 and 3 serve 8", "64+5 64+3 64", tasks{taskOf("16", gpus(8))}, "n0=5/10 n1=3/6"},
		{"a node offers what its CPU feeds", "4+8 64+6", tasks{taskOf("16", gpus(8))}, "n1=6/12 n0=2/4"},
		{"and its memory", "64+8 64+8", tasks{taskOf("8", gpus(8), withMemory("128Gi"))}, "n0=4/4 n1=4/4"},
		{"CPU that does not divide fits exactly", "16+4", tasks{taskOf("16", gpus(3))}, "n0=3/16"},
		{"and is not overdrawn", "16+3", tasks{taskOf("16", gpus(3)), taskOf("1m")}, "n0=3/16; InsufficientCapacity"},
		{"and adds up", "8+1 8+1 8+1", tasks{taskOf("10", gpus(3))}, "n0=1/3333m n1=1/3333m n2=1/3334m"},
		{"the tightest node by devices", "8+8 64+2 16+4", tasks{taskOf("2", gpus(2))}, "n1=2/2"},
		{"a step", "64+5 64+3", tasks{taskOf("6", needingGPUs(v1alpha1.Devices{Count: 6, Step: new(int32(2))}))}, "n0=4/4 n1=2/2"},
		{"a maximum", "64+8", tasks{taskOf("8", needingGPUs(v1alpha1.Devices{Count: 8, Max: new(int32(4))}))}, "n0=4/4 n0=4/4"},
		{"a minimum", "64+7 64+1", tasks{taskOf("8", needingGPUs(v1alpha1.Devices{Count: 8, Min: new(int32(2))}))}, "ShardLimits"},
		{"the template's own GPU is paid by each shard", "64+5 64+5", tasks{taskOf("8", gpus(8), requesting(string(gpu), "1"))}, "n0=4/4 n1=4/4"},
		{"an earlier CPU task makes way", "16+8 8 8", tasks{taskOf("16"), taskOf("16", gpus(8))}, "n1=0/8 n2=0/8; n0=8/16"},
	} {
		if got := gpuOutline(plan(t, inputOf(t, nodesOf(c.nodes), c.tasks...))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestABatchOfDeviceTasksHasTheBound(t *testing.T) {
	nodes := nodesOf("64+8 64+8 " + strings.Repeat("64+1 ", 16))
	for _, decision := range plan(t, inputOf(t, nodes, taskOf("1", gpus(16)), taskOf("40", gpus(16)), taskOf("1"))) {
		if got := decision.Plan; got.MaxShards != 9 || got.LowerBound != 9 || got.BatchSize != 3 {
			t.Errorf("got %+v", got)
		}
	}
}

func TestWhyADeviceTaskWaits(t *testing.T) {
	for nodes, want := range map[string]string{
		"64":       "needs 8 nvidia.com/gpu; 0 are free, of only 0 on the eligible nodes: add nodes or lower devices.count",
		"6+8 64+1": "needs 8 nvidia.com/gpu; 9 are free but only 4 with the cpu to go with them: ask for less cpu or wait for room",
	} {
		if got := plan(t, inputOf(t, nodesOf(nodes), taskOf("16", gpus(8))))[0].Wait.Message; got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestQuotasAndLimitRangesApplyToDevices(t *testing.T) {
	in := inputOf(t, nodesOf("64+8 64+8"), taskOf("8", gpus(8)), taskOf("4", gpus(4)), taskOf("2", gpus(2)))
	in.Quotas = quotaOf("requests."+string(gpu), "10")
	if got := counts(plan(t, in)); got != "1; QuotaExceeded; 1" {
		t.Errorf("got %q", got)
	}
	ranges := boundsOf(corev1.LimitRangeItem{Type: corev1.LimitTypeContainer, Max: list("cpu", "9")})
	in = Input{Nodes: nodesOf("64+8"), Waiting: []Candidate{candidateIn(t, ranges, taskOf("16", gpus(8)))}}
	if got := gpuOutline(plan(t, in)); got != "n0=4/8 n0=4/8" {
		t.Errorf("under a LimitRange: got %q", got)
	}
}

func TestAReplacementHasTheLostDevices(t *testing.T) {
	task := taskOf("10", gpus(7))
	plan(t, inputOf(t, nodesOf("64+4 64+3"), task))[0].Apply(task, noon)
	task.Status.Shards[0].Phase = v1alpha1.ShardWaiting
	if got := gpuOutline(plan(t, inputOf(t, nodesOf("64 64 64+3 64+1"), task))); got != "n2=3/4285m n3=1/1429m" {
		t.Errorf("got %q for %+v", got, task.Status.Shards)
	}
}

func TestADeviceTaskWaitsForABetterCut(t *testing.T) {
	in := inputOf(t, nodesOf("64+16 "+strings.Repeat("64+1 ", 8)), taskOf("8", gpus(8)))
	in.MaxWait = time.Minute
	other := runningOn(&in, 0)
	other.Spec.Devices, other.Status.Shards[0].Devices = &v1alpha1.Devices{Resource: gpu, Count: 8}, 8
	if got := counts(plan(t, in)); got != betterCut {
		t.Errorf("got %q", got)
	}
}

func TestEqualShards(t *testing.T) {
	for _, c := range []struct {
		name, nodes string
		tasks       tasks
		want        string
	}{
		{"as few as fit", "9 5 5", tasks{taskOf("12", equalShards)}, "3"},
		{"several on one node", "9 4", tasks{taskOf("12", equalShards)}, "3"},
		{"a prime", "5 3", tasks{taskOf("7", equalShards)}, "7"},
		{"devices", "64+5 64+3", tasks{taskOf("8", gpus(8), equalShards)}, "8"},
		{"in fewer domains first", "a:6 b:6 c:4 c:4 c:4", tasks{taskOf("12", equalShards, within("zone"))}, "3"},
		{"an earlier task makes way", "6 6 3 3", tasks{taskOf("6"), taskOf("12", equalShards)}, "2; 2"},
		{"or it waits", "5 3", tasks{taskOf("8", limited(v1alpha1.ShardLimits{MinCPU: amount("2")}), equalShards)}, "ShardLimits"},
		{"a replacement is whole", "0 3 3 4", tasks{taskOf("8", equalShards, halfLost)}, "1"},
		{"or waits", "0 3 3", tasks{taskOf("8", equalShards, halfLost)}, "ShardLimits"},
	} {
		decisions := plan(t, inputOf(t, nodesOf(c.nodes), c.tasks...))
		shards := decisions[len(decisions)-1].Shards
		uneven := slices.ContainsFunc(shards, func(s v1alpha1.Shard) bool { return !s.CPU.Equal(shards[0].CPU) })
		if got := counts(decisions); got != c.want || uneven {
			t.Errorf("%s: got %s, want %q", c.name, outline(decisions), c.want)
		}
	}
}
