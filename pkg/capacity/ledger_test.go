package capacity

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// A step changes the ledger of oneNode, and gives the cores that are then left.
type step struct {
	what              string
	do                func(*Ledger)
	free, freeOfTasks int64
}

func set(p *Pod) func(*Ledger)    { return func(l *Ledger) { l.SetPod(p) } }
func remove(p *Pod) func(*Ledger) { return func(l *Ledger) { l.DeletePod(p) } }
func plan(r []Reservation) func(*Ledger) {
	return func(l *Ledger) { l.SetReservations("task", r) }
}

func TestLedgerCounts(t *testing.T) {
	planned, shard := plan(reserve("s", "n", "cpu=4")), pod("s", "cpu=4")
	daemon := pinnedBy("DaemonSet")
	anonymous := func(p *corev1.Pod) { p.UID = "" }
	for name, steps := range map[string][]step{
		"an ordinary pod": {
			{"is nominated behind a gate", set(pod("p", "cpu=3", behindGate, nominatedTo("n"))), 7, 7},
			{"waits", set(pod("p", "cpu=3")), 10, 10},
			{"is nominated", set(pod("p", "cpu=3", nominatedTo("n"))), 7, 7},
			{"is bound", set(pod("p", "cpu=3", on("n"))), 7, 7},
			{"grows past the node", set(pod("p", "cpu=30", on("n"))), 0, 0},
			{"terminates", set(pod("p", "cpu=3", on("n"), deleting)), 7, 7},
			{"has failed", set(pod("p", "cpu=3", on("n"), failed)), 10, 10},
		},
		"a daemon pod": {
			{"is gated", set(pod("d", "cpu=1", daemon, behindGate)), 10, 10},
			{"arrives", set(pod("d", "cpu=1", daemon)), 9, 9},
			{"is refused", set(pod("d", "cpu=1", daemon, refused)), 10, 10},
			{"preempts", set(pod("d", "cpu=1", daemon, refused, nominatedTo("n"))), 9, 9},
			{"is bound", set(pod("d", "cpu=1", daemon, on("n"))), 9, 9},
			{"unlike another pinned pod", set(pod("j", "cpu=1", pinnedBy("Job"))), 9, 9},
		},
		"pods from a file": {
			{"one", set(pod("a", "cpu=1", on("n"), anonymous)), 9, 9},
			{"another", set(pod("b", "cpu=2", on("n"), anonymous)), 7, 7},
			{"a shard with no pod", plan(reserve("", "n", "cpu=4")), 3, 7},
		},
		"absurd pods": {
			{"one", set(pod("a", "cpu=1e30", on("n"))), 0, 0},
			{"two", set(pod("b", "cpu=1e30", on("n"))), 0, 0},
			{"and a small one", set(pod("c", "cpu=3", on("n"))), 0, 0},
			{"one goes", remove(pod("a", "")), 0, 0},
			{"the other goes", remove(pod("b", "")), 7, 7},
		},
		"a shard counts once": {
			{"planned", plan(reserve("", "n", "cpu=4")), 6, 10},
			{"created", set(pod("s", "cpu=4", behindGate)), 6, 10},
			{"recorded", planned, 6, 10},
			{"nominated", set(pod("s", "cpu=4", nominatedTo("n"))), 6, 10},
			{"assumed", func(l *Ledger) { l.Assume(shard, "n") }, 6, 10},
			{"bound", set(pod("s", "cpu=4", on("n"))), 6, 10},
			{"finished", set(pod("s", "cpu=4", on("n"), succeeded)), 10, 10},
			{"withdrawn", plan(nil), 10, 10},
		},
		"a namesake does not mask": {
			{"planned", planned, 6, 10},
			{"namesake bound", set(pod("s", "cpu=4", on("n"), func(p *corev1.Pod) { p.UID = "other" })), 2, 6},
		},
		"withdrawn while the binding may be in flight": {
			{"planned", planned, 6, 10},
			{"ungated", set(shard), 6, 10},
			{"withdrawn", plan(nil), 6, 10},
			{"restored", planned, 6, 10},
			{"assumed", func(l *Ledger) { l.Assume(shard, "n") }, 6, 10},
			{"withdrawn again", plan(nil), 6, 10},
			{"forgotten", func(l *Ledger) { l.Forget("s") }, 6, 10},
			{"bound", set(pod("s", "cpu=4", on("n"))), 6, 6},
			{"gone", remove(shard), 10, 10},
		},
		"withdrawn, then deleted under a finalizer": {
			{"planned", planned, 6, 10},
			{"ungated", set(shard), 6, 10},
			{"withdrawn", plan(nil), 6, 10},
			{"deleted", set(pod("s", "cpu=4", deleting)), 10, 10},
		},
		"withdrawn behind the gate": {
			{"planned", planned, 6, 10},
			{"created", set(pod("s", "cpu=4", behindGate)), 6, 10},
			{"withdrawn", plan(nil), 6, 10},
			{"gone", remove(shard), 10, 10},
		},
		"withdrawn before there is a pod": {
			{"planned", planned, 6, 10},
			{"withdrawn", plan(nil), 10, 10},
		},
	} {
		t.Run(name, func(t *testing.T) { runSteps(t, steps) })
	}
}

func runSteps(t *testing.T, steps []step) {
	t.Helper()
	l := oneNode()
	for _, s := range steps {
		s.do(l)
		node := l.Snapshot()[0]
		if node.Free.MilliCPU != s.free*1000 || node.FreeOfTasks.MilliCPU != s.freeOfTasks*1000 {
			t.Fatalf("%s: free %dm, free of tasks %dm; want %d and %d cores",
				s.what, node.Free.MilliCPU, node.FreeOfTasks.MilliCPU, s.free, s.freeOfTasks)
		}
	}
}

func TestSubscribersHearOnlyOfRealChanges(t *testing.T) {
	l := oneNode()
	first, second := l.Subscribe(), l.Subscribe()
	n := node("n", "cpu=10 memory=10Gi")
	edit := func(change func()) func(*Ledger) {
		return func(l *Ledger) { n = n.DeepCopy(); change(); l.SetNode(n) }
	}
	for _, tc := range []struct {
		what string
		do   func(*Ledger)
		want bool
	}{
		{"a heartbeat", edit(func() {
			n.ResourceVersion = "2"
			n.Status.Conditions = []corev1.NodeCondition{{Type: corev1.NodeReady, Status: corev1.ConditionTrue, LastHeartbeatTime: metav1.Now()}}
		}), false},
		{"not ready", edit(func() { n.Status.Conditions[0].Status = corev1.ConditionUnknown }), true},
		{"an annotation", edit(func() { n.Annotations = map[string]string{"a": "b"} }), false},
		{"a label", edit(func() { n.Labels = map[string]string{"a": "b"} }), true},
		{"a taint", edit(func() { n.Spec.Taints = []corev1.Taint{{Key: "a", Effect: corev1.TaintEffectNoSchedule}} }), true},
		{"a cordon", edit(func() { n.Spec.Unschedulable = true }), true},
		{"a new device", edit(func() { n.Status.Allocatable[gpu] = list("a=1")["a"] }), true},
		{"a waiting pod", set(pod("p", "cpu=1")), false},
		{"a binding", set(pod("p", "cpu=1", on("n"))), true},
		{"a status update", set(pod("p", "cpu=1", on("n"), deleting)), false},
		{"a pod on an unknown node", set(pod("q", "cpu=1", on("unknown"))), false},
		{"a plan", plan(reserve("", "n", "cpu=4")), true},
		{"the shard's UID", plan(reserve("s", "n", "cpu=4")), false},
		{"the shard's binding", set(pod("s", "cpu=4", on("n"))), false},
		{"two changes", func(l *Ledger) { l.DeletePod(pod("p", "")); l.DeleteNode("n") }, true},
		{"a node that never was", func(l *Ledger) { l.DeleteNode("never") }, false},
	} {
		tc.do(l)
		if a, b := signalled(first), signalled(second); a != tc.want || b != tc.want {
			t.Errorf("%s: signalled %v and %v, want %v", tc.what, a, b, tc.want)
		}
	}
}
