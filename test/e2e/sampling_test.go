package e2e

import (
	"fmt"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/test/harness"
)

// The samples here are of 100 nodes. Each starts where the last ended, so once a pod has found the one free
// node, the next pod's first samples are all reserved.
func TestExtenderFindsRoomBeyondAReservedSample(t *testing.T) {
	t.Parallel()
	const reservedNodes, fullNodes = 450, 7
	x := extended{inClusterMode(t, "scheduler.percentageOfNodesToScore=5"), t, corev1.DefaultSchedulerName}
	nodes := make([]*corev1.Node, reservedNodes)
	for i := range nodes {
		nodes[i] = x.Node("4")
	}
	x.Must(x.Sandbox.AddNodes(t.Context(), nodes...))
	x.reserve(fmt.Sprint(4 * reservedNodes))

	// Some samples meet these nodes and some do not, so the scheduler's own count of reasons would vary.
	var victims []*corev1.Pod
	low := atPriority(x.Env, -1)
	for i := range fullNodes {
		node := x.AddNodes(4)[0]
		victims = append(victims, x.submit(fmt.Sprint("victim-", i), "4", harness.OnNode(node.Name), low))
	}
	x.WaitRunning(victims...)
	free := x.AddNodes(3)[0]

	// Each pod runs before the next exists, so no other pod's event gives it another try.
	for i := range 3 {
		before, created := x.calls("filter"), time.Now()
		pod := x.submit(fmt.Sprint("seeker-", i), "1")
		x.WaitRunning(pod)
		t.Logf("%s ran after %v and %v samples", pod.Name, time.Since(created).Round(time.Millisecond), x.calls("filter")-before)
		if pod.Spec.NodeName != free.Name {
			t.Fatalf("%s is on %s, not on the free node", pod.Name, pod.Spec.NodeName)
		}
	}
	for _, victim := range victims {
		if x.Refresh(victim); victim.DeletionTimestamp != nil {
			t.Errorf("%s was evicted while a node was free", victim.Name)
		}
	}

	// This pod may evict no other, so it fits only reserved nodes.
	held := x.submit("held", "4", low)
	x.waitHeldBack(held)
	// The scheduler's own note on the pod earns it another try or two.
	allowed, message := x.calls("filter")+3, x.WaitUnschedulable(held)
	x.Consistently("no retries", 2*time.Second, func() error {
		if calls, now := x.calls("filter"), x.WaitUnschedulable(held); calls > allowed || now != message {
			return fmt.Errorf("%v filter calls of %v allowed, and the message %q after %q", calls, allowed, now, message)
		}
		return nil
	})
	x.Delete(held)

	// With no room anywhere, a pod may evict from any node.
	x.WaitRunning(x.submit("preemptor", "4"))
}
