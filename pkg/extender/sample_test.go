package extender

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// newSampledFixture adds the node "full", and as many reserved nodes with a GPU as make a sample.
func newSampledFixture(t *testing.T) (f *fixture, reserved []string) {
	f = newFixture(t, Config{})
	for i := range leastSample {
		node := newNode(fmt.Sprint("reserved-", i), 10)
		node.Labels, node.Status.Allocatable["example.com/gpu"] = map[string]string{"pool": "gpu"}, resource.MustParse("1")
		f.ledger.SetNode(node)
		f.ledger.SetReservations(types.UID(node.Name), []capacity.Reservation{{Node: node.Name, Requests: capacity.Resources{MilliCPU: 10_000}}})
		reserved = append(reserved, node.Name)
	}
	f.ledger.SetNode(newNode("full", 10))
	f.add("resident", 10, "full")
	f.start()
	return f, reserved
}

// retries plays a scheduler that offers the same nodes at first and after each wake, and counts the wakes.
func (f *fixture) retries(pod *corev1.Pod, nodes []string, period time.Duration) (wakes int) {
	woken := true
	for end := time.Now().Add(period); time.Now().Before(end); {
		if woken {
			call[extenderv1.ExtenderFilterResult](f, "filter", byName(pod, nodes...))
		}
		time.Sleep(wakeInterval)
		synctest.Wait()
		f.store.with(func() { woken, wakes, f.store.patched = len(f.store.patched) > 0, wakes+len(f.store.patched), nil })
	}
	return wakes
}

// The cluster is two samples large.
const quickTries = 2 * quickRounds

func TestPodGetsMoreSamplesOnlyIfAnotherNodeMayDo(t *testing.T) {
	for name, tc := range map[string]struct {
		edit    func(*corev1.PodSpec)
		offered int
		wakes   int
	}{
		"a node is free":           {func(*corev1.PodSpec) {}, leastSample, quickTries},
		"the offer is no sample":   {func(*corev1.PodSpec) {}, leastSample - 1, 0},
		"the pod is too large":     {func(s *corev1.PodSpec) { s.Overhead = cpu(7) }, leastSample, 0},
		"it selects other nodes":   {func(s *corev1.PodSpec) { s.NodeSelector = map[string]string{"pool": "gpu"} }, leastSample, 0},
		"it needs a GPU":           {func(s *corev1.PodSpec) { s.Overhead = corev1.ResourceList{"example.com/gpu": resource.MustParse("1")} }, leastSample, 0},
		"no node has its resource": {func(s *corev1.PodSpec) { s.Overhead = corev1.ResourceList{"example.com/seat": resource.MustParse("1")} }, leastSample, quickTries},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, reserved := newSampledFixture(t)
				pod := f.add("p", 4, "")
				tc.edit(&pod.Spec)
				if got := f.retries(pod, reserved[:tc.offered], time.Second); got != tc.wakes {
					t.Errorf("the pod was woken %d times, want %d", got, tc.wakes)
				}
			})
		})
	}
}

func TestFruitlessSamplesSlowDownUntilThereIsNewRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, reserved := newSampledFixture(t)
		pod := f.add("p", 4, "")
		f.retries(pod, reserved, time.Minute)
		if got := f.retries(pod, reserved, 10*longestPause+time.Second); got != 10 {
			t.Errorf("the pod was woken %d times in ten of the longest pauses", got)
		}
		filler := f.add("filler", 10, "open")
		f.expectWoken(time.Minute)
		f.ledger.DeletePod(capacity.NewPod(filler))
		if got := f.retries(pod, reserved, time.Second); got != quickTries {
			t.Errorf("new room got %d quick tries, want %d", got, quickTries)
		}
	})
}

func TestOfferOfAllThatFitKeepsTheSchedulersReasons(t *testing.T) {
	f, reserved := newSampledFixture(t)
	f.add("filler", 10, "open")
	offered := slices.Concat(reserved, []string{"guarded"})
	result := call[extenderv1.ExtenderFilterResult](f, "filter", byName(f.add("p", 4, ""), offered...))
	if got := len(result.FailedNodes) + len(result.FailedAndUnresolvableNodes); got != len(offered) {
		t.Errorf("%d nodes are answered for, want the %d that were offered", got, len(offered))
	}
}

func TestPreemptionWaitsForTheQuickTries(t *testing.T) {
	for name, roomIsTaken := range map[string]bool{"they are used up": false, "the room is taken": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, reserved := newSampledFixture(t)
				pod := f.add("p", 4, "")
				expectCandidates := func(args extenderv1.ExtenderArgs, want ...string) {
					result := call[extenderv1.ExtenderFilterResult](f, "filter", args)
					answered := len(result.FailedNodes) + len(result.FailedAndUnresolvableNodes)
					if got := slices.Sorted(maps.Keys(result.FailedNodes)); !slices.Equal(got, want) || answered != len(f.ledger.Snapshot()) {
						t.Errorf("%d nodes are answered for, and %v are open to preemption; want all, and %v", answered, got, want)
					}
				}
				expectCandidates(byObject(pod, reserved...))
				if roomIsTaken {
					f.add("filler", 10, "open")
					f.expectWoken(time.Minute, "p")
				} else {
					f.retries(pod, reserved, time.Second)
				}
				expectCandidates(byName(pod, reserved...), "full", "open")
			})
		})
	}
}
