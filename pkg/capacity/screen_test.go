package capacity

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/types"
)

// guardedNode has 10 cores, of which a pod uses 2 and 5 are reserved at priority 0.
func guardedNode() *Ledger {
	l := oneNode()
	l.SetPod(pod("resident", "cpu=2", on("n")))
	l.SetReservations("task", reserve("s", "n", "cpu=5"))
	return l
}

func TestScreen(t *testing.T) {
	for name, tc := range map[string]struct {
		also func(*Ledger)
		pod  *Pod
		want Verdict
	}{
		"an exact fit":      {pod: pod("p", "cpu=3"), want: Admitted},
		"a millicore more":  {pod: pod("p", "cpu=3001m"), want: Reserved},
		"a lower priority":  {pod: pod("p", "cpu=4", withPriority(-1)), want: Reserved},
		"a higher priority": {pod: pod("p", "cpu=8", withPriority(1)), want: Admitted},
		"the shard":         {pod: pod("s", "cpu=5"), want: Admitted},
		"what is not advertised is left to the scheduler": {pod: pod("p", "example.com/gpu=1"), want: Admitted},
		"no request passes an overcommitted node": {
			also: set(pod("big", "cpu=50", on("n"))), pod: pod("p", ""), want: Admitted},
		"the last pod slot": {
			also: func(l *Ledger) { l.SetNode(node("n", "cpu=10 pods=2")) }, pod: pod("p", ""), want: Reserved},
		"a reserved device": {
			also: func(l *Ledger) {
				l.SetNode(node("n", "cpu=10 example.com/gpu=1"))
				l.SetReservations("other", reserve("", "n", "example.com/gpu=1"))
			}, pod: pod("p", "example.com/gpu=1"), want: Reserved},
		"a nominated pod of equal priority": {
			also: set(pod("q", "cpu=1", nominatedTo("n"))), pod: pod("p", "cpu=3"), want: Reserved},
		"a nominated pod of lower priority": {
			also: set(pod("q", "cpu=1", nominatedTo("n"), withPriority(-1))), pod: pod("p", "cpu=3"), want: Admitted},
		"an arriving daemon pod": {
			also: set(pod("d", "cpu=1", pinnedBy("DaemonSet"))), pod: pod("p", "cpu=3"), want: Admitted},
		"its own nomination": {
			also: set(pod("p", "cpu=3", nominatedTo("n"))), pod: pod("p", "cpu=3"), want: Admitted},
		"its own assumption": {
			also: func(l *Ledger) { l.Assume(pod("p", "cpu=3"), "n") }, pod: pod("p", "cpu=3"), want: Admitted},
		"two shards do not block each other": {
			also: func(l *Ledger) { l.SetReservations("other", reserve("t", "n", "cpu=5")) }, pod: pod("s", "cpu=5"), want: Admitted},
		"a shard that outgrew its reservation": {
			also: func(l *Ledger) { l.SetReservations("other", reserve("t", "n", "cpu=3")) }, pod: pod("s", "cpu=6"), want: Reserved},
		"a shard of another node": {
			also: plan(reserve("s", "m", "cpu=5")), pod: pod("s", "cpu=5"), want: PlannedElsewhere},
		"a finished shard": {
			also: set(pod("s", "cpu=5", on("n"), succeeded)), pod: pod("p", "cpu=8"), want: Admitted},
	} {
		t.Run(name, func(t *testing.T) {
			l := guardedNode()
			if tc.also != nil {
				tc.also(l)
			}
			if got := l.Screen(tc.pod, []string{"n"})[0]; got != tc.want {
				t.Errorf("Screen = %v, want %v", got, tc.want)
			}
			if got := l.Assume(tc.pod, "n"); got != tc.want {
				t.Errorf("Assume = %v, want %v", got, tc.want)
			}
		})
	}
}

func TestScreenAfter(t *testing.T) {
	l := guardedNode()
	l.SetPod(pod("afar", "cpu=9", on("m")))
	for _, tc := range []struct {
		requests string
		victims  []types.UID
		want     Verdict
	}{
		{"cpu=5", []types.UID{"resident"}, Admitted},
		{"cpu=5", []types.UID{"afar", "unknown"}, Reserved},
		{"cpu=6", []types.UID{"resident", "resident"}, Reserved},
	} {
		if got := l.ScreenAfter(pod("p", tc.requests), "n", tc.victims); got != tc.want {
			t.Errorf("%s after %v: got %v, want %v", tc.requests, tc.victims, got, tc.want)
		}
	}
}

func TestAssumeAloneChecksTheFitBesideShards(t *testing.T) {
	shard, ordinary := pod("s", "cpu=5"), pod("p", "cpu=4")
	for name, tc := range map[string]struct {
		also func(*Ledger)
		pod  *Pod
		want Verdict
	}{
		"a shard whose room was taken": {set(pod("intruder", "cpu=4", on("n"))), shard, Taken},
		"beside an assumed shard":      {func(l *Ledger) { l.Assume(shard, "n") }, ordinary, Taken},
		"beside a bound shard":         {set(pod("s", "cpu=5", on("n"))), ordinary, Taken},
		"on a node without shards":     {plan(nil), pod("p", "cpu=9"), Admitted},
	} {
		l := guardedNode()
		tc.also(l)
		screened, assumed := l.Screen(tc.pod, []string{"n"})[0], l.Assume(tc.pod, "n")
		if screened != Admitted || assumed != tc.want || l.IsAssumed(tc.pod.UID) != (tc.want == Admitted) {
			t.Errorf("%s: Screen = %v, Assume = %v, want %v", name, screened, assumed, tc.want)
		}
	}
}

func TestHasRoomWantsARealFit(t *testing.T) {
	l, p, nodes := guardedNode(), pod("p", "cpu=4"), slices.Values([]string{"gone", "n"})
	if l.HasRoom(p, nodes) {
		t.Error("room while it is reserved")
	}
	l.SetPod(pod("s", "cpu=5", on("n")))
	if l.HasRoom(p, nodes) {
		t.Error("room while the shard is in it")
	}
	l.SetPod(pod("s", "cpu=5", on("n"), succeeded))
	if !l.HasRoom(p, nodes) {
		t.Error("no room after the shard")
	}
}

func TestConcurrentPodsGetExactlyTheSpareRoom(t *testing.T) {
	for name, enter := range map[string]func(*Ledger, *Pod) Verdict{
		"Assume": func(l *Ledger, p *Pod) Verdict { return l.Assume(p, "n") },
		"Claim":  func(l *Ledger, p *Pod) Verdict { return l.Claim(p, []string{"n"}, time.Now())[0] },
	} {
		l := guardedNode()
		var admitted atomic.Int32
		var burst sync.WaitGroup
		for i := range 50 {
			burst.Go(func() {
				p := pod(fmt.Sprint("p", i), "cpu=1")
				l.SetPod(p)
				l.Snapshot()
				if enter(l, p) == Admitted {
					admitted.Add(1)
				}
			})
		}
		burst.Wait()
		if admitted.Load() != 3 {
			t.Errorf("%s admitted %d pods to 3 spare cores", name, admitted.Load())
		}
	}
}

func TestClaimsEnd(t *testing.T) {
	expiry, first, second, nodes := time.Now(), pod("first", "cpu=3"), pod("second", "cpu=3"), []string{"n", "open"}
	for name, end := range map[string]func(*Ledger){
		"on expiry":                    func(l *Ledger) { l.ExpireClaims(expiry) },
		"when the pod binds elsewhere": set(pod("first", "cpu=3", on("open"))),
		"when the pod is deleted":      remove(first),
		"when the pod is claimed anew": func(l *Ledger) { l.Claim(first, []string{"open"}, expiry) },
	} {
		t.Run(name, func(t *testing.T) {
			l := guardedNode()
			for range 2 {
				if got := l.Claim(first, nodes, expiry); !slices.Equal(got, []Verdict{Admitted, Admitted}) {
					t.Fatalf("the claimant got %v", got)
				}
			}
			l.SetPod(first)
			l.ExpireClaims(expiry.Add(-time.Nanosecond))
			if got := l.Screen(second, nodes); !slices.Equal(got, []Verdict{Reserved, Admitted}) {
				t.Fatalf("beside the claim got %v", got)
			}
			if own, free := l.Screen(first, nodes)[0], l.Snapshot()[0].Free.MilliCPU; own != Admitted || free != 3000 {
				t.Fatalf("the claim counts against its pod (%v) or in the snapshot (%dm free)", own, free)
			}
			end(l)
			if got := l.Screen(second, nodes)[0]; got != Admitted {
				t.Errorf("after the claim got %v", got)
			}
		})
	}
}
