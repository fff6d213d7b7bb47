package podcost

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/clock"

	"splittable.dev/splittable/api/v1alpha1"
)

// counter counts events by name.
type counter struct {
	mutex  sync.Mutex
	counts map[string]int
}

func (c *counter) add(event string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.counts[event]++
}

func (c *counter) expect(t *testing.T, event string, want int) {
	t.Helper()
	synctest.Wait()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if got := c.counts[event]; got != want {
		t.Errorf("%s: %d times, want %d", event, got, want)
	}
}

// startRunner's dry runs hang until answer is closed, except in the namespace "sound".
func startRunner(t *testing.T, answer <-chan struct{}) (events *counter, submit func(namespace string, task int, wanted bool)) {
	events = &counter{counts: map[string]int{}}
	runner := NewRunner(func(ctx context.Context, task *v1alpha1.SplittableTask) Result {
		if events.add("started in " + task.Namespace); task.Namespace != "sound" {
			select {
			case <-answer:
			case <-ctx.Done():
			}
		}
		return Result{}
	}, clock.RealClock{})
	t.Cleanup(runner.Wait)
	return events, func(namespace string, task int, wanted bool) {
		runner.Submit(t.Context(), Request{
			Task:   &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, UID: types.UID(fmt.Sprint(task))}},
			Wanted: func() bool { return wanted },
			Slow:   func() { events.add("slow in " + namespace) },
			Done:   func(Result) { events.add("done in " + namespace) },
		})
	}
}

func TestDryRunsThatHangInOneNamespaceDelayNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer := make(chan struct{})
		events, submit := startRunner(t, answer)
		for task := range 1000 {
			submit("hung", task, true)
		}
		events.expect(t, "started in hung", maxPerNamespace)
		submit("sound", 0, true)
		events.expect(t, "done in sound", 1)
		time.Sleep(SlowAfter)
		events.expect(t, "slow in hung", maxPerNamespace)
		events.expect(t, "slow in sound", 0)

		// These replace requests that have not started.
		submit("hung", 998, true)
		submit("hung", 999, false)
		close(answer)
		events.expect(t, "done in hung", 999)
	})
}

func TestSlowDryRunsMakeWayForOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		events, submit := startRunner(t, nil)
		for i := range maxActive {
			submit(fmt.Sprint("hung-", i), 0, true)
		}
		synctest.Wait()
		submit("sound", 0, true)
		events.expect(t, "done in sound", 0)
		time.Sleep(SlowAfter)
		events.expect(t, "done in sound", 1)
	})
}
