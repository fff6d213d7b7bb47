package capacity

import (
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestUnboundPodsStopCounting(t *testing.T) {
	start := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	at := func(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }
	expire := func(seconds int) func(*Ledger) { return func(l *Ledger) { l.ExpireUnbound(at(seconds)) } }
	daemon := func(apiVersion string, created int, options ...podOption) func(*Ledger) {
		return set(pod("d", "cpu=3", append(options, pinnedBy("DaemonSet"), func(p *corev1.Pod) {
			p.OwnerReferences[0].APIVersion, p.CreationTimestamp = apiVersion, metav1.NewTime(at(created))
		})...))
	}
	preemptedUntil := func(seconds int) podOption {
		return func(p *corev1.Pod) {
			p.DeletionTimestamp = new(metav1.NewTime(at(seconds)))
			p.Status.Conditions = []corev1.PodCondition{{Type: corev1.DisruptionTarget, Reason: corev1.PodReasonPreemptionByScheduler}}
		}
	}
	nominated := set(pod("p", "cpu=3", nominatedTo("n")))
	for name, steps := range map[string][]step{
		"another group's DaemonSet": {{"never counts", daemon("example.com/v1", 0), 10, 10}},
		"a daemon pod that no scheduler tries": {
			{"arrives", daemon("apps/v1", 0), 7, 7},
			{"waits", expire(19), 7, 7},
			{"has waited too long", expire(20), 10, 10},
			{"is edited", daemon("apps/v1", 0, withPriority(1)), 10, 10},
			{"is bound after all", daemon("apps/v1", 0, on("n")), 7, 7},
			{"stays", expire(1000), 7, 7},
		},
		"an old daemon pod that a new replica finds": {
			{"is listed", daemon("apps/v1", -3600), 7, 7},
			{"gets no new time", expire(0), 10, 10},
		},
		"an old daemon pod whose gate lifts": {
			{"is gated", daemon("apps/v1", -3600, behindGate), 10, 10},
			{"is ungated", daemon("apps/v1", -3600), 7, 7},
			{"gets its time", expire(0), 7, 7},
			{"but no more", expire(20), 10, 10},
		},
		"a daemon pod from the future": {
			{"arrives", daemon("apps/v1", 3600), 7, 7},
			{"is first seen", expire(0), 7, 7},
			{"has waited too long", expire(20), 10, 10},
		},
		"a stale nomination": {
			{"is made", nominated, 7, 7},
			{"is first seen", expire(0), 7, 7},
			{"has waited too long", expire(20), 10, 10},
			{"is cleared", set(pod("p", "cpu=3")), 10, 10},
			{"is made again", nominated, 7, 7},
			{"gets new time", expire(30), 7, 7},
			{"is deleted", remove(pod("p", "")), 10, 10},
		},
		"a preemptor": {
			{"evicts", set(pod("victim", "cpu=5", on("n"), preemptedUntil(600))), 5, 5},
			{"is nominated", nominated, 2, 2},
			{"is first seen", expire(0), 2, 2},
			{"waits for its victim", expire(619), 2, 2},
			{"whose kubelet is gone", expire(620), 5, 5},
		},
		"a shard's pod that outlives its task": {
			{"is planned", plan(reserve("s", "n", "cpu=4")), 6, 10},
			{"is created", set(pod("s", "cpu=4")), 6, 10},
			{"is not bound for long", expire(0), 6, 10},
			{"keeps its reservation", expire(1000), 6, 10},
			{"loses its task", plan(nil), 6, 10},
			{"is first seen so", expire(1000), 6, 10},
			{"lingers", expire(1299), 6, 10},
			{"has lingered too long", expire(1300), 10, 10},
		},
	} {
		t.Run(name, func(t *testing.T) { runSteps(t, steps) })
	}
}

func TestTrySetReservationsChecksOnlyWhatIsAdded(t *testing.T) {
	onN := func(pod, requests string) Reservation {
		return Reservation{Pod: pod, Node: "n", Requests: amounts(requests)}
	}
	had := onN("had", "cpu=6")
	for name, test := range map[string]struct {
		added []Reservation
		want  bool
	}{
		"all that is free":           {[]Reservation{onN("a", "cpu=1"), onN("b", "cpu=3")}, true},
		"too much together":          {[]Reservation{onN("a", "cpu=2"), onN("b", "cpu=3")}, false},
		"too much memory":            {[]Reservation{onN("a", "memory=11Gi")}, false},
		"a resource that is missing": {[]Reservation{onN("a", gpu+"=1")}, false},
		"a node that is missing":     {[]Reservation{{Pod: "a", Node: "gone"}}, false},
	} {
		l := oneNode()
		l.SetReservations("task", []Reservation{had})
		got := l.TrySetReservations("task", append(test.added, had), NewEligibility(&corev1.Pod{}))
		if wantReserved := map[bool]int64{true: 10_000, false: 6000}[test.want]; got != test.want || l.ReservedMilliCPU() != wantReserved {
			t.Errorf("%s: got %t, with %dm reserved", name, got, l.ReservedMilliCPU())
		}
	}
}
