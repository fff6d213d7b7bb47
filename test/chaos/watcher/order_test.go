package watcher

import (
	"io"
	"math/rand/v2"
	"testing"

	corev1 "k8s.io/api/core/v1"
)

// verdictWithSkew delivers a history through three watches that lag at random.
func verdictWithSkew(random *rand.Rand, history []event) Rule {
	markers := newStreams()
	queues := make([][]event, len(markers))
	for _, s := range markers {
		history = append(history, event{object: s.marker})
	}
	for i, e := range history {
		e.revision = uint64(i) + 1
		switch e.object.(type) {
		case *corev1.Pod:
			queues[0] = append(queues[0], e)
		case *corev1.Node:
			queues[1] = append(queues[1], e)
		default:
			queues[2] = append(queues[2], e)
		}
	}
	w := &Watcher{OnPod: func(*corev1.Pod, bool) {}, journal: io.Discard, order: newMerger(len(markers), 0), judge: newJudge(newPolicy())}
	for left := len(history); left > 0; {
		if i := random.IntN(len(queues)); len(queues[i]) > 0 {
			if err := w.take(i, queues[i][0]); err != nil {
				return ruleOf(err)
			}
			queues[i], left = queues[i][1:], left-1
		}
	}
	return ""
}

// The two histories differ only in the order of a pod's write and a task's.
func TestSkewChangesNoVerdict(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	ends, plan := exited(pod("p", "a", 0, 6), 0), planned("b", 8)
	for want, history := range map[Rule][]event{"": running(ends, plan), PlannedTwice: running(plan, ends)} {
		for range 200 {
			if got := verdictWithSkew(random, append([]event{node("n", "a")}, history...)); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	}
}
