package planner

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

type tasks = []*v1alpha1.SplittableTask

// busy leaves only this much CPU free on each node, the rest being held by tasks.
func busy(nodes []capacity.NodeRoom, free ...int64) []capacity.NodeRoom {
	for i, cores := range free {
		nodes[i].Free.MilliCPU = cores * 1000
	}
	return nodes
}

func TestAdmission(t *testing.T) {
	starving, whole := waitingFor(time.Hour), limited(v1alpha1.ShardLimits{MaxCount: new(int32(1))})
	justResumed := func(task *v1alpha1.SplittableTask) {
		Decision{Wait: &taskstatus.Wait{Reason: v1alpha1.ReasonSuspended}}.Apply(task, noon.Add(-time.Hour))
		task.Status.StartTime = nil
	}
	crowded := busy(emptyNodes("8"), 4)
	crowded[0].FreeOfTasks.MilliCPU = 6000
	for name, test := range map[string]struct {
		nodes []capacity.NodeRoom
		tasks tasks
		want  string
	}{
		"the older goes first":   {emptyNodes("8"), tasks{taskOf("6"), taskOf("5")}, "n0=6; InsufficientCapacity"},
		"priority beats age":     {emptyNodes("8"), tasks{taskOf("6"), taskOf("5", urgent)}, "InsufficientCapacity; n0=5"},
		"a small one backfills":  {emptyNodes("8"), tasks{taskOf("6"), taskOf("5"), taskOf("2")}, "n0=6; InsufficientCapacity; n0=2"},
		"the free one moves off": {emptyNodes("4", "5"), tasks{taskOf("4"), taskOf("4", onlyOn("n0"))}, "n1=4; n0=4"},
		"an avoided node":        {emptyNodes("4", "8"), tasks{taskOf("4", avoiding("n0", time.Second))}, "n1=4"},
		"no longer avoided":      {emptyNodes("4", "8"), tasks{taskOf("4", avoiding("n0", 0))}, "n0=4"},
		"several on one node":    {emptyNodes("8"), tasks{taskOf("8", limited(v1alpha1.ShardLimits{MaxCPU: amount("4")}))}, "n0=4 n0=4"},
		"a fine step by default": {emptyNodes("1500m", "1"), tasks{taskOf("2500m")}, "n0=1500m n1=1"},

		"a short wait holds nothing":      {busy(emptyNodes("8"), 4), tasks{taskOf("8", waitingFor(time.Second)), taskOf("2")}, "InsufficientCapacity; n0=2"},
		"nor does a long suspension":      {busy(emptyNodes("8"), 4), tasks{taskOf("8", justResumed), taskOf("2")}, "InsufficientCapacity; n0=2"},
		"a long wait holds the room":      {busy(emptyNodes("8"), 4), tasks{taskOf("8", starving), taskOf("2")}, "InsufficientCapacity; Queued"},
		"but not from those ahead":        {busy(emptyNodes("8"), 4), tasks{taskOf("1"), taskOf("8", starving), taskOf("2", urgent)}, "n0=1; InsufficientCapacity; n0=2"},
		"nor on nodes it may not use":     {busy(emptyNodes("8", "8"), 4, 4), tasks{taskOf("8", starving, onlyOn("n0")), taskOf("4")}, "InsufficientCapacity; n1=4"},
		"nor on nodes too small for it":   {busy(emptyNodes("8", "4"), 2, 4), tasks{taskOf("8", starving, whole), taskOf("4"), taskOf("1")}, "InsufficientCapacity; n1=4; Queued"},
		"nor if it could never fit":       {busy(emptyNodes("8"), 4), tasks{taskOf("9", starving), taskOf("2")}, "InsufficientCapacity; n0=2"},
		"nor if other pods crowd it out":  {crowded, tasks{taskOf("8", starving), taskOf("2")}, "InsufficientCapacity; n0=2"},
		"nor if its limits cannot be met": {emptyNodes("4", "4"), tasks{taskOf("8", starving, whole), taskOf("4", onlyOn("n1"))}, "ShardLimits; n1=4"},
	} {
		if got := outline(plan(t, inputOf(t, test.nodes, test.tasks...))); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestStrategiesReportTheirPlans(t *testing.T) {
	for strategy, most := range map[placement.Strategy]int32{placement.Auto: 3, placement.Greedy: 5} {
		in := inputOf(t, emptyNodes("8", "8", "2", "2", "2", "2"), taskOf("12"), taskOf("12"))
		in.Strategy = strategy
		if got := plan(t, in)[1].Plan; got.Strategy != string(strategy) || got.BatchSize != 2 || got.MaxShards != most || got.LowerBound != 3 || got.Optimal != (most == 3) {
			t.Errorf("%s: got %+v", strategy, got)
		}
	}
}

func TestWaitMessages(t *testing.T) {
	cordoned := emptyNodes("4", "4")
	cordoned[1].Node.Spec.Unschedulable = true
	slotless := emptyNodes("4", "4")
	slotless[1].Free.Pods = 0
	for _, test := range []struct {
		nodes []capacity.NodeRoom
		task  *v1alpha1.SplittableTask
		want  string
	}{
		{nil, taskOf("1"), "needs 1 CPU; the cluster has no nodes"},
		{emptyNodes("4"), taskOf("1", onlyOn("n9")), "needs 1 CPU; no node is eligible: add one, or change the template's selector, affinity or tolerations (1 of 1 node excluded: 1 not matching the node selector or affinity)"},
		{cordoned, taskOf("6"), "needs 6 CPU; 4 are free, of only 4 on the eligible nodes: add nodes or lower cpu (1 of 2 nodes excluded: 1 cordoned)"},
		{busy(emptyNodes("8"), 3), taskOf("6"), "needs 6 CPU; 3 are free: wait for room, add nodes or lower cpu"},
		{emptyNodes("4", "4"), taskOf("8", requesting("cpu", "500m")), "needs 8 CPU; 8 are free but only 7 beside the 0.5 that each shard's pod needs for itself: lower the template's requests or wait for room"},
		{slotless, taskOf("8"), "needs 8 CPU; 8 are free but only 4 on nodes with a free pod slot: wait for room or add nodes"},
		{emptyNodes("8"), taskOf("8", withMemory("128Gi")), "needs 8 CPU; 8 are free but only 4 with the memory to go with them: ask for less memory or wait for room"},
		{emptyNodes("8"), taskOf("8", requesting("example.com/gpu", "1")), "needs 8 CPU; 8 are free but only 0 with the example.com/gpu to go with them: ask for less example.com/gpu or wait for room"},
		{emptyNodes("1500m", "1500m"), taskOf("3"), "needs 3 CPU; 3 are free but only 2 in steps of 1: lower shards.cpuStep"},
		{emptyNodes("6", "2"), taskOf("8", limited(v1alpha1.ShardLimits{MinCPU: amount("3")})), "needs 8 CPU; 8 are free but only 6 in shares of at least 3: lower that minimum (shards.minCPU)"},
		{emptyNodes("2", "2", "2"), taskOf("6", limited(v1alpha1.ShardLimits{MaxCount: new(int32(2))})), "needs 6 CPU; 6 are free and it fits in 3 shards, maxCount is 2: raise shards.maxCount or wait for room"},
		{emptyNodes("4", "4"), taskOf("5", limited(v1alpha1.ShardLimits{MinCPU: amount("3")})), "needs 5 CPU; 8 are free but no shares within the shard limits add up to that: widen shards.minCPU or shards.maxCPU, or wait for room"},
	} {
		if got := plan(t, inputOf(t, test.nodes, test.task))[0].Wait; got == nil || got.Message != test.want {
			t.Errorf("got  %v\nwant %s", got, test.want)
		}
	}
}

func TestQuotas(t *testing.T) {
	quota := func(scope corev1.ResourceQuotaScope, hard ...string) []corev1.ResourceQuota {
		q := corev1.ResourceQuota{ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "q"}, Spec: corev1.ResourceQuotaSpec{Hard: list(hard...)}}
		if scope != "" {
			q.Spec.Scopes = []corev1.ResourceQuotaScope{scope}
		}
		return []corev1.ResourceQuota{q}
	}
	pinned := func(task *v1alpha1.SplittableTask) { task.Spec.LimitToShare = true }
	for name, test := range map[string]struct {
		quotas []corev1.ResourceQuota
		admits int
	}{
		"room for both":       {quota("", "cpu", "20"), 2},
		"the cost per shard":  {quota("", "requests.cpu", "19"), 1},
		"limits":              {quota("", "limits.cpu", "12"), 1},
		"memory":              {quota("", "memory", "1Gi"), 0},
		"pods":                {quota("", "pods", "3"), 1},
		"objects":             {quota("", "count/pods", "1"), 0},
		"in scope":            {quota(corev1.ResourceQuotaScopeNotTerminating, "cpu", "1"), 0},
		"out of scope":        {quota(corev1.ResourceQuotaScopeTerminating, "cpu", "1"), 2},
		"best effort":         {quota(corev1.ResourceQuotaScopeBestEffort, "pods", "0"), 2},
		"something not asked": {quota("", "requests.example.com/gpu", "0"), 2},
	} {
		task := taskOf("8", withMemory("2Gi"), requesting("cpu", "1"), pinned)
		in := inputOf(t, emptyNodes("5", "5", "5", "5"), task, task)
		in.Quotas = test.quotas
		for i, decision := range plan(t, in) {
			if (decision.Wait == nil) != (i < test.admits) || (decision.Wait != nil && decision.Wait.Reason != v1alpha1.ReasonQuotaExceeded) {
				t.Errorf("%s: task %d got %v, but %d should be admitted", name, i, decision.Wait, test.admits)
			}
		}
	}

	in := inputOf(t, emptyNodes("16"), taskOf("8"))
	planned := taskOf("8")
	plan(t, in)[0].Apply(planned, noon)
	in.Quotas, in.Uncharged = quota("", "cpu", "12"), []Candidate{{Task: planned, Profile: in.Waiting[0].Profile}}
	if got := outline(plan(t, in)); got != v1alpha1.ReasonQuotaExceeded {
		t.Errorf("beside a plan whose pods do not exist yet, got %s", got)
	}
}

func TestAStarvingTaskKeepsItsQuota(t *testing.T) {
	running := taskOf("8")
	plan(t, inputOf(t, emptyNodes("8"), running))[0].Apply(running, noon)
	starving := waitingFor(time.Hour)
	for name, test := range map[string]struct {
		first       *v1alpha1.SplittableTask
		used, nodes string
		want        string
	}{
		"after a long wait":           {taskOf("18", starving), "8", "64", "QuotaExceeded; QuotaExceeded"},
		"not after a short one":       {taskOf("18", waitingFor(time.Second)), "8", "64", "QuotaExceeded; n0=4"},
		"not if it exceeds the quota": {taskOf("21", starving), "8", "64", "QuotaExceeded; n0=4"},
		"not if other pods bar it":    {taskOf("18", starving), "11", "64", "QuotaExceeded; n0=4"},
		"not if no nodes hold it":     {taskOf("18", starving), "8", "16", "QuotaExceeded; n0=4"},
	} {
		in := inputOf(t, emptyNodes(test.nodes), test.first, taskOf("4"))
		in.Tasks, in.Quotas = tasks{running}, []corev1.ResourceQuota{{
			ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "q"},
			Spec:       corev1.ResourceQuotaSpec{Hard: list("cpu", "20")}, Status: corev1.ResourceQuotaStatus{Used: list("cpu", test.used)},
		}}
		if got := outline(plan(t, in)); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestDecisionAppliesUntilTheTaskMovesOn(t *testing.T) {
	task := taskOf("4")
	decision := plan(t, inputOf(t, emptyNodes("4"), task))[0]
	for name, test := range map[string]struct {
		change edit
		holds  bool
	}{
		"unchanged":        {func(*v1alpha1.SplittableTask) {}, true},
		"explained":        {waitingFor(0), true},
		"edited":           {func(task *v1alpha1.SplittableTask) { task.Generation++ }, false},
		"failed":           {func(task *v1alpha1.SplittableTask) { task.Status.Phase = v1alpha1.PhaseFailed }, false},
		"retried":          {func(task *v1alpha1.SplittableTask) { task.Status.Failures++ }, false},
		"put off":          {func(task *v1alpha1.SplittableTask) { task.Status.RetryAfter = taskstatus.Time(noon.Add(time.Hour)) }, false},
		"its node avoided": {avoiding("n0", time.Second), false},
		"another avoided":  {avoiding("n1", time.Second), true},
		"avoided before":   {avoiding("n0", 0), true},
		"applied":          {func(task *v1alpha1.SplittableTask) { decision.Apply(task, noon) }, false},
	} {
		later := task.DeepCopy()
		if test.change(later); decision.AppliesTo(later) != test.holds {
			t.Errorf("%s: AppliesTo is %t", name, !test.holds)
		}
	}
}

func TestAReplacementsPlanCountsTheWholeTask(t *testing.T) {
	for name, test := range map[string]struct {
		lost        int
		nodes       []capacity.NodeRoom
		most, bound int32
	}{
		"whole":             {1, emptyNodes("4"), 5, 5},
		"split":             {1, emptyNodes("2", "2"), 6, 6},
		"two, each split":   {2, emptyNodes("2", "2", "2", "2"), 7, 7},
		"two, one is split": {2, emptyNodes("4", "2", "2"), 6, 6},
	} {
		task := taskOf("20")
		plan(t, inputOf(t, emptyNodes(repeated("4", 5)...), task))[0].Apply(task, noon)
		for i := range test.lost {
			task.Status.Shards[i].Phase = v1alpha1.ShardWaiting
		}
		plan(t, inputOf(t, test.nodes, task))[0].Apply(task, noon)
		got := task.Status.Plan
		if got.MaxShards != test.most || got.MaxShards != task.Status.ShardCount || got.LowerBound != test.bound || !got.Optimal {
			t.Errorf("%s: got %+v for %d shards", name, got, task.Status.ShardCount)
		}
	}
}
