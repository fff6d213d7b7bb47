package capacity

import (
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

const gpuClass = "deviceclass.resource.kubernetes.io/gpu"

// fourGPUs has two names for each device. The first devices are allocated, one for each of the pods.
func fourGPUs(pods ...types.UID) []Device {
	devices := slices.Repeat([]Device{{Resources: []corev1.ResourceName{gpuClass, gpu}}}, 4)
	for i, id := range pods {
		devices[i].Allocated, devices[i].Pod = true, id
	}
	return devices
}

func expectGPUs(t *testing.T, l *Ledger, when string, free, freeOfTasks int64) {
	t.Helper()
	room := l.Snapshot()[0]
	for _, name := range []corev1.ResourceName{gpu, gpuClass} {
		if room.Free.Get(name) != free || room.FreeOfTasks.Get(name) != freeOfTasks {
			t.Errorf("%s: %d of %s are free and %d free of tasks, want %d and %d",
				when, room.Free.Get(name), name, room.FreeOfTasks.Get(name), free, freeOfTasks)
		}
	}
}

func TestAShardAndItsClaimCountOnce(t *testing.T) {
	const requests = gpu + "=2"
	l := oneNode()
	l.SetDevices("n", fourGPUs())
	expectGPUs(t, l, "at first", 4, 4)
	l.SetReservations("task", reserve("p", "n", requests))
	expectGPUs(t, l, "reserved", 2, 4)
	l.SetPod(pod("p", requests))
	l.SetDevices("n", fourGPUs("p", "p"))
	expectGPUs(t, l, "allocated", 2, 4)
	if verdict := l.Assume(pod("p", requests), "n"); verdict != Admitted {
		t.Errorf("the shard's binding gets verdict %d", verdict)
	}
	expectGPUs(t, l, "assumed", 2, 4)
	l.SetPod(pod("p", requests, on("n")))
	expectGPUs(t, l, "bound", 2, 4)
	l.SetPod(pod("p", requests, on("n"), succeeded))
	expectGPUs(t, l, "ended, with its claim not yet released", 2, 4)
	changes := l.Subscribe()
	l.SetDevices("n", fourGPUs())
	if expectGPUs(t, l, "released", 4, 4); !signalled(changes) {
		t.Error("the release was not signalled")
	}
}

func TestOtherPodsAndTheirClaims(t *testing.T) {
	l := oneNode()
	l.SetDevices("n", fourGPUs(""))
	expectGPUs(t, l, "a claim that a user wrote", 3, 3)
	l.SetPod(pod("p", gpu+"=2", on("n")))
	expectGPUs(t, l, "a pod seen before its claim", 1, 1)
	l.SetDevices("n", fourGPUs("", "p", "p"))
	expectGPUs(t, l, "a pod with its claim", 1, 1)
	tainted := fourGPUs("", "p", "p")
	tainted[1].Resources = nil
	l.SetDevices("n", tainted)
	expectGPUs(t, l, "one of the pod's devices is tainted", 1, 1)
	l.SetPod(pod("p", gpu+"=2", nominatedTo("n")))
	expectGPUs(t, l, "a nominated pod with its claim", 1, 1)
}

func TestTheNodesOwnStatusComesBeforeDevices(t *testing.T) {
	l := NewLedger()
	l.SetDevices("n", fourGPUs(""))
	for _, c := range []struct {
		advertised string
		free       int64
	}{{"=8", 8}, {"=0", 3}} {
		l.SetNode(node("n", "cpu=10 "+gpu+c.advertised))
		if got := l.Snapshot()[0].Free.Get(gpu); got != c.free {
			t.Errorf("with %s in its status, %d are free, want %d", gpu+c.advertised, got, c.free)
		}
	}
	l.DeleteNode("n")
	if l.SetDevices("n", nil); len(l.accounts) > 0 {
		t.Error("the account outlives the node and its devices")
	}
}

func TestReservedDevicesAreGuardedUnderEveryName(t *testing.T) {
	l := oneNode()
	l.SetDevices("n", fourGPUs(""))
	l.SetReservations("task", reserve("shard", "n", gpu+"=2"))
	for requests, want := range map[string]Verdict{
		gpu + "=1": Admitted, gpu + "=2": Reserved, gpuClass + "=1": Admitted, gpuClass + "=2": Reserved,
	} {
		if got := l.Screen(pod("p", requests), []string{"n"})[0]; got != want {
			t.Errorf("%s gets verdict %d, want %d", requests, got, want)
		}
	}
	if l.TrySetReservations("other", reserve("q", "n", gpuClass+"=2"), NewEligibility(&corev1.Pod{})) {
		t.Error("the same devices were reserved under their other name")
	}
	l.SetDevices("n", fourGPUs("", "p"))
	if got := l.Screen(pod("rival", gpu+"=1"), []string{"n"})[0]; got != Reserved {
		t.Errorf("beside the claim of an unbound pod, the verdict is %d", got)
	}
	if got := l.Assume(pod("p", gpu+"=1"), "n"); got != Admitted {
		t.Errorf("a pod's own claim stands in its way: verdict %d", got)
	}
	if got := l.ScreenAfter(pod("rival", gpu+"=1"), "n", []types.UID{"p"}); got != Admitted {
		t.Errorf("a victim's devices are not given back: verdict %d", got)
	}
}
