package planner

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestDomainsOfOneTask(t *testing.T) {
	zones, racks := within("zone"), within("zone", "rack")
	for _, c := range []struct {
		name, nodes string
		task        *v1alpha1.SplittableTask
		want        string
	}{
		{"fewer domains come before fewer shards", "a:8 b:8 c:4 c:4 c:4 c:4", taskOf("16", zones), "n2=4 n3=4 n4=4 n5=4"},
		{"fewer shards come before a tighter domain", "a:4 a:4 b:16", taskOf("8", zones), "n2=8"},
		{"the tightest domain", "a:8 a:8 b:8 b:2 c:8 c:4", taskOf("8", zones), "n2=8"},
		{"the tightest last domain", "a:16 b:12 c:5 d:3", taskOf("20", zones), "n0=16 n2=4"},
		{"the tightest rack, not the tightest zone", "a/1:8 a/2:30 b/1:9", taskOf("8", racks), "n0=8"},
		{"a wider level comes first", "a/1:8 b/1:8 c/1:6 c/2:5 c/3:5", taskOf("16", racks), "n2=6 n3=5 n4=5"},
		{"the largest zones lack the largest racks", "a/1:4 a/2:4 a/3:4 b/1:10 c/1:10", taskOf("20", racks), "n3=10 n4=10"},
		{"rack names repeat across zones", "a/1:4 b/1:4", taskOf("8", racks, requiring("rack")), v1alpha1.ReasonNoDomainFits},
		{"an unlabelled node is a domain of its own", "6 6 a:3 a:3 a:3 a:3", taskOf("12", zones), "n2=3 n3=3 n4=3 n5=3"},
		{"and can be used", "12 a:6 a:6", taskOf("12", zones), "n0=12"},
		{"unless the level is required", "12 a:6 a:6", taskOf("12", zones, requiring("zone")), "n1=6 n2=6"},
		{"a rack needs its zone too", "/1:8", taskOf("8", racks, requiring("rack")), v1alpha1.ReasonNoEligibleNodes},
		{"a zone does not need a rack", "a:4 a:4", taskOf("8", racks, requiring("zone")), "n0=4 n1=4"},
		{
			"maxCount costs a domain", "a:4 a:4 a:4 b:6 c:6",
			taskOf("12", limited(v1alpha1.ShardLimits{MaxCount: new(int32(2))}), zones), "n3=6 n4=6",
		},
		{"a host port keeps shards apart", "a:16 b:4 b:4 b:9", taskOf("12", atMost("4"), withPort, zones), "n1=4 n2=4 n3=4"},
		{"a preference comes before tightness", "a:8 b:16", taskOf("8", zones, preferring(1, "n1")), "n1=8"},
		{"but not before domains", "a:4 a:4 b:4", taskOf("8", zones, preferring(1, "n2")), "n0=4 n1=4"},
		{"shards follow the topology", "a/10:9 b/1:8 a/2:3 a/10:2 a/2:7", taskOf("29", racks), "n2=3 n4=7 n0=9 n3=2 n1=8"},
	} {
		if got := outline(plan(t, inputOf(t, nodesOf(c.nodes), c.task))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestARequiredLevelSaysWhatTheBestDomainHas(t *testing.T) {
	for cpu, want := range map[string]string{
		"12": "NoDomainFits: needs 12 CPU; the best domain of rack, b/1, has room for 10: " +
			"wait for room, lower cpu, or require a wider level (1 of 4 nodes excluded: 1 without the label zone or rack)",
		"20": "InsufficientCapacity: needs 20 CPU; the best domain of rack, b/1, has room for 10, and in all 18 are free",
	} {
		wait := plan(t, inputOf(t, nodesOf("a/1:8 b/1:5 b/1:5 64"), taskOf(cpu, within("zone", "rack"), requiring("rack"))))[0].Wait
		if got := wait.Reason + ": " + wait.Message; !strings.HasPrefix(got, want) {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestDomainsOfABatch(t *testing.T) {
	zones, required := within("zone"), requiring("zone")
	for _, c := range []struct {
		name, nodes string
		tasks       tasks
		want        string
	}{
		{
			"an earlier task leaves the only domain that holds a later one", "a:8 a:8 b:4 b:4",
			tasks{taskOf("8", zones), taskOf("16", zones, required)}, "n2=4 n3=4; n0=8 n1=8",
		},
		{
			"even if it has no topology", "a:8 a:8 b:4 b:4",
			tasks{taskOf("8"), taskOf("16", zones, required)}, "n2=4 n3=4; n0=8 n1=8",
		},
		{
			"or the later one only prefers it", "a:8 a:8 b:4 b:4",
			tasks{taskOf("8"), taskOf("16", zones)}, "n2=4 n3=4; n0=8 n1=8",
		},
		{
			"but not if it requires that domain itself", "a:8 a:8 b:4 c:4",
			tasks{taskOf("8", zones, required), taskOf("16", zones, required)}, "n1=8; NoDomainFits",
		},
	} {
		if got := outline(plan(t, inputOf(t, nodesOf(c.nodes), c.tasks...))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestThePlanHasABoundOnDomains(t *testing.T) {
	// One at a time, the first task takes both large zones and the second spans six.
	decisions := plan(t, inputOf(t, nodesOf("a:6 b:6 c:2 d:2 e:2 f:2 g:2 h:2"), taskOf("12", within("zone")), taskOf("12", within("zone"))))
	for _, decision := range decisions {
		if got := levelPlans(decision); got != "[{zone 4 4 4}]" {
			t.Errorf("got %s in %s", got, outline(decisions))
		}
	}
	task := taskOf("6", within("zone", "rack"))
	plan(t, inputOf(t, nodesOf("a/1:4 a/2:4"), task))[0].Apply(task, noon)
	const want = "6 CPU in 2 shards on 2 nodes, in 1 domain of zone and 2 domains of rack"
	if got := task.Status.Conditions[0].Message; got != want || task.Status.Shards[1].Topology != "a/2" {
		t.Errorf("got %q and %+v", got, task.Status.Shards)
	}
}

func TestAReplacementFollowsItsPeers(t *testing.T) {
	racks := within("zone", "rack")
	for _, c := range []struct {
		name, nodes string
		edits       []edit
		want        string
	}{
		{"in their rack, even in more shards", "a/1:0 a/1:2 a/1:2 a/2:4 b/1:4", []edit{racks}, "n1=2 n2=2"},
		{"or else in their zone", "a/1:0 a/1:1 a/2:8 b/1:4", []edit{racks}, "n2=4"},
		{"or else anywhere", "a/1:0 b/1:4", []edit{racks}, "n1=4"},
		{"unless that is required", "a/1:0 a/2:2 b/1:4", []edit{racks, requiring("zone")}, v1alpha1.ReasonInsufficientCapacity},
	} {
		if got := outline(plan(t, inputOf(t, nodesOf(c.nodes), taskOf("8", append(c.edits, halfLost)...)))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
	decision := plan(t, inputOf(t, nodesOf("a/1:0 a/2:4"), taskOf("8", racks, halfLost)))[0]
	if got := levelPlans(decision); got != "[{zone 1 1 1} {rack 2 2 2}]" {
		t.Errorf("the plan does not count the peers' domains: %s", got)
	}
}

func TestWaitingForFewerDomains(t *testing.T) {
	for wait, want := range map[string]string{"10m": betterCut, "0": "n1=8 n2=8"} {
		in := inputOf(t, nodesOf("a:8 a:8 b:8"), taskOf("16", withMaxWait(wait), within("zone")))
		runningOn(&in, 0)
		decisions := plan(t, in)
		if got := outline(decisions); got != want {
			t.Fatalf("maxWait %s: got %q, want %q", wait, got, want)
		}
		const message = "it would get 2 domains of zone now, and waits until 2026-01-01T12:10:00Z for running tasks to end so that it gets at most 1"
		if want == betterCut && !strings.Contains(decisions[0].Wait.Message, message) {
			t.Errorf("got %q", decisions[0].Wait.Message)
		}
	}
	// Neither the end of the running task nor that of a task of its own batch is worth waiting for.
	in := inputOf(t, nodesOf("a:8 a:8 b:8 c:8 d:1"), taskOf("16", within("zone")), taskOf("16", within("zone")))
	in.MaxWait = time.Minute
	runningOn(&in, 4)
	if got := counts(plan(t, in)); got != "2; 2" {
		t.Errorf("got %q", got)
	}
}

func TestAStarvingTaskKeepsOneRequiredDomain(t *testing.T) {
	starving := taskOf("16", within("zone"), requiring("zone"), waitingFor(time.Hour))
	nodes := busy(nodesOf("a:16 b:16 c:8"), 10, 4, 8)
	if got := outline(plan(t, inputOf(t, nodes, starving, taskOf("12"), taskOf("1")))); got != "NoDomainFits; n2=8 n1=4; Queued" {
		t.Errorf("got %q", got)
	}
}

func TestOneNamespaceCannotMakeAPassBuildEveryTree(t *testing.T) {
	var all tasks
	for i := range maxTreesPerNamespace + 1 {
		all = append(all, taskOf("1", within(fmt.Sprint("level-", i))))
	}
	all = append(all, taskOf("1", within("level-0")), taskOf("1", within("another"), inOtherNamespace))
	want := strings.Join(slices.Concat(repeated("1", maxTreesPerNamespace), []string{"Queued", "1", "1"}), "; ")
	if got := counts(plan(t, inputOf(t, nodesOf("64"), all...))); got != want {
		t.Errorf("got %q", got)
	}
}

func TestAShardOnADeletedNodeStillFixesTheDomain(t *testing.T) {
	for _, phase := range []v1alpha1.ShardPhase{v1alpha1.ShardSucceeded, v1alpha1.ShardRunning} {
		task := taskOf("8", within("zone", "rack"), requiring("zone"), halfLost)
		task.Status.Shards[0].Phase, task.Status.Shards[0].Node, task.Status.Shards[0].Topology = phase, "deleted", "aa/1"
		for nodes, want := range map[string]string{
			"a/1:4 aa/2:8": "n1=4", "a/1:4 aa/2:0": v1alpha1.ReasonInsufficientCapacity,
			"a/1:4": "n0=4", // The whole domain is gone, and may never come back.
		} {
			if got := outline(plan(t, inputOf(t, nodesOf(nodes), task))); got != want {
				t.Errorf("a %s shard, and the nodes %s: got %q, want %q", phase, nodes, got, want)
			}
		}
	}
}

func TestAFinishedShardOutsideTheFlavorDoesNotFixTheDomain(t *testing.T) {
	task := taskOf("8", within("zone", "rack"), requiring("zone"), halfLost)
	task.Status.Shards[0].Phase = v1alpha1.ShardSucceeded
	for zone, want := range map[string]string{"a": v1alpha1.ReasonInsufficientCapacity, "b": "n1=4"} {
		task.Status.Kueue = &v1alpha1.KueueAdmission{
			PodsAtFullSize: 8, Pods: 4, MaxShards: 5, NodeSelector: map[string]string{"zone": zone},
		}
		if got := outline(plan(t, inputOf(t, nodesOf("a/1:0 b/1:4"), task))); got != want {
			t.Errorf("admitted to zone %s: got %q, want %q", zone, got, want)
		}
	}
}
