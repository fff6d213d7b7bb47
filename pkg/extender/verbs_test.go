package extender

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	corev1 "k8s.io/api/core/v1"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

func TestFilter(t *testing.T) {
	urgent, forged := newPod("urgent", 9), newPod("shard", 7)
	urgent.Spec.Priority = new(int32(1))
	forged.UID, forged.Labels = "forged", map[string]string{v1alpha1.TaskUIDLabel: "task", v1alpha1.ShardIndexLabel: "0"}
	reserved := extenderv1.FailedNodesMap{"guarded": refusals[capacity.Reserved]}
	both := []string{"guarded", "open"}
	for name, tc := range map[string]struct {
		pod             *corev1.Pod
		offered, passed []string
		refused         extenderv1.FailedNodesMap
	}{
		"a small pod":       {newPod("p", 3), both, both, nil},
		"a large pod":       {newPod("p", 4), both, []string{"open"}, reserved},
		"a forged shard":    {forged, both[:1], nil, reserved},
		"a higher priority": {urgent, both, both, nil},
		"the shard":         {newPod("shard", 7), both, both[:1], extenderv1.FailedNodesMap{"open": refusals[capacity.PlannedElsewhere]}},
		"an unknown node":   {newPod("p", 4), []string{`new "é`}, []string{`new "é`}, nil},
		"no nodes":          {newPod("p", 4), nil, nil, nil},
	} {
		for form, args := range map[string]func(*corev1.Pod, ...string) extenderv1.ExtenderArgs{"names": byName, "objects": byObject} {
			t.Run(name+" by "+form, func(t *testing.T) {
				got := call[extenderv1.ExtenderFilterResult](newFixture(t, Config{ServeBind: true}), "filter", args(tc.pod, tc.offered...))
				passed := args(nil, tc.passed...)
				want := extenderv1.ExtenderFilterResult{Nodes: passed.Nodes, NodeNames: passed.NodeNames, FailedAndUnresolvableNodes: tc.refused}
				if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
					t.Error(diff)
				}
			})
		}
	}
}

func TestFilterReturnsNodeFieldsThatItDoesNotKnow(t *testing.T) {
	const node = `{"metadata":{"name":"open"},"spec":{"fromTheFuture":[1]}}`
	reply := newFixture(t, Config{}).post("filter", []byte(`{"Pod":{},"Nodes":{"items":[`+node+`]}}`))
	if !strings.Contains(reply.Body.String(), node) {
		t.Errorf("got %s", reply.Body)
	}
}

func TestFilterClaimsOnlyWithoutBind(t *testing.T) {
	for serveBind, want := range map[bool]int{true: 50, false: 3} {
		f, passed := newFixture(t, Config{ServeBind: serveBind}), 0
		for i := range 50 {
			pod := newPod(fmt.Sprint("p", i), 1)
			f.passes(pod, "guarded") // The scheduler may ask twice in one cycle.
			if f.passes(pod, "guarded") {
				passed++
			}
		}
		if passed != want || !f.passes(newPod("shard", 7), "guarded") {
			t.Errorf("ServeBind %v: %d of the burst passed, want %d and then the shard", serveBind, passed, want)
		}
	}
}

func TestPrioritize(t *testing.T) {
	f := newFixture(t, Config{})
	for name, cores := range map[string]int64{"whole": 103, "dented": 102, "half": 53, "full": 1} {
		f.ledger.SetNode(newNode(name, cores))
	}
	nodes := []string{"whole", "dented", "half", "guarded", "full", "unknown"}
	graded := extenderv1.HostPriorityList{{Host: "guarded", Score: 10}, {Host: "half", Score: 5}, {Host: "dented", Score: 1}}
	for name, tc := range map[string]struct {
		args extenderv1.ExtenderArgs
		want extenderv1.HostPriorityList
	}{
		"names":          {byName(newPod("p", 2), nodes...), graded},
		"objects":        {byObject(newPod("p", 2), nodes...), graded},
		"equal holes":    {byName(newPod("p", 2), "whole", "whole"), extenderv1.HostPriorityList{}},
		"no CPU request": {byName(newPod("p", 0), nodes...), extenderv1.HostPriorityList{}},
	} {
		if diff := cmp.Diff(tc.want, call[extenderv1.HostPriorityList](f, "prioritize", tc.args)); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestPrioritizeNamesOnlyTheBestNodes(t *testing.T) {
	var nodes []string
	var free []int64
	for hole := int64(700); hole > 0; hole-- {
		nodes, free = append(nodes, fmt.Sprint(hole)), append(free, hole)
	}
	counts := map[int64]int{}
	for _, host := range tightestFirst(nodes, free, 1) {
		counts[host.Score]++
	}
	if diff := cmp.Diff(map[int64]int{10: 70, 9: mostScored - 70}, counts); diff != "" {
		t.Error(diff)
	}
}

func TestPreempt(t *testing.T) {
	f := newFixture(t, Config{})
	whole := map[string]*extenderv1.Victims{
		"guarded": {Pods: []*corev1.Pod{f.add("a", 3, "guarded")}, NumPDBViolations: 1},
		"open":    {Pods: []*corev1.Pod{f.add("b", 10, "open")}},
		"empty":   {},
	}
	meta := map[string]*extenderv1.MetaVictims{
		"guarded": {Pods: []*extenderv1.MetaPod{{UID: "a"}}, NumPDBViolations: 1},
		"open":    {Pods: []*extenderv1.MetaPod{{UID: "b"}}},
		"empty":   {},
	}
	urgent := newPod("urgent", 9)
	urgent.Spec.Priority = new(int32(1))
	for _, tc := range []struct {
		pod  *corev1.Pod
		kept []string
	}{
		{newPod("small", 3), []string{"guarded", "open", "empty"}},
		{newPod("large", 4), []string{"open", "empty"}},
		{urgent, []string{"guarded", "open", "empty"}},
		{newPod("shard", 7), []string{"guarded"}},
	} {
		want := map[string]*extenderv1.MetaVictims{}
		for _, node := range tc.kept {
			want[node] = meta[node]
		}
		for _, args := range []extenderv1.ExtenderPreemptionArgs{
			{Pod: tc.pod, NodeNameToVictims: whole}, {Pod: tc.pod, NodeNameToMetaVictims: meta},
		} {
			got := call[extenderv1.ExtenderPreemptionResult](f, "preempt", args)
			if diff := cmp.Diff(want, got.NodeNameToMetaVictims); diff != "" {
				t.Errorf("%s:\n%s", tc.pod.Name, diff)
			}
		}
	}
}

func TestReservations(t *testing.T) {
	task := &v1alpha1.SplittableTask{}
	task.Namespace = "team"
	task.Status.Plan = &v1alpha1.Plan{Priority: 5, PerShard: cpu(1), Floor: cpu(3)}
	for i, phase := range []v1alpha1.ShardPhase{
		v1alpha1.ShardPending, v1alpha1.ShardRunning, v1alpha1.ShardTerminating,
		v1alpha1.ShardWaiting, v1alpha1.ShardSucceeded, v1alpha1.ShardFailed, v1alpha1.ShardStopped,
	} {
		task.Status.Shards = append(task.Status.Shards,
			v1alpha1.Shard{Node: "n", Pod: "p", PodUID: "u", Phase: phase, CPU: cpu(int64(i + 1))[corev1.ResourceCPU]})
	}
	var want []capacity.Reservation
	for _, milliCPU := range []int64{3000, 3000, 4000} {
		want = append(want, capacity.Reservation{
			Namespace: "team", Pod: "p", PodUID: "u", Node: "n", Priority: 5, Requests: capacity.Resources{MilliCPU: milliCPU, Pods: 1},
		})
	}
	if diff := cmp.Diff(want, Reservations(task)); diff != "" {
		t.Error(diff)
	}
	task.Status.Plan = nil
	if got := Reservations(task); len(got) != 3 || got[0].Requests.MilliCPU != 1000 {
		t.Errorf("without a plan got %+v", got)
	}
}
