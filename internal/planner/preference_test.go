package planner

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

func preferring(weight int32, nodes ...string) edit {
	return func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec.Template.Spec
		if spec.Affinity == nil {
			spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{}}
		}
		terms := &spec.Affinity.NodeAffinity.PreferredDuringSchedulingIgnoredDuringExecution
		*terms = append(*terms, corev1.PreferredSchedulingTerm{Weight: weight, Preference: corev1.NodeSelectorTerm{
			MatchExpressions: []corev1.NodeSelectorRequirement{{Key: "name", Operator: corev1.NodeSelectorOpIn, Values: nodes}},
		}})
	}
}

func withGPUs(nodes []capacity.NodeRoom, which ...int) []capacity.NodeRoom {
	for _, i := range which {
		amounts := nodes[i].Free.Plus(capacity.FromList(list("example.com/gpu", "1")))
		nodes[i].Allocatable, nodes[i].Free, nodes[i].FreeOfTasks = amounts, amounts, amounts
	}
	return nodes
}

func softlyTainted(nodes []capacity.NodeRoom, which ...int) []capacity.NodeRoom {
	for _, i := range which {
		nodes[i].Node.Spec.Taints = []corev1.Taint{{Key: "soft", Effect: corev1.TaintEffectPreferNoSchedule}}
		nodes[i].Node = capacity.TrimNode(nodes[i].Node)
	}
	return nodes
}

func TestPreferences(t *testing.T) {
	tolerant := func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.Tolerations = []corev1.Toleration{{Key: "soft", Operator: corev1.TolerationOpExists}}
	}
	inFours := limited(v1alpha1.ShardLimits{MaxCPU: amount("4")})
	for name, test := range map[string]struct {
		nodes []capacity.NodeRoom
		tasks tasks
		want  string
	}{
		"an affinity":            {emptyNodes("8", "9", "8"), tasks{taskOf("8", preferring(1, "n1"))}, "n1=8"},
		"the greater weight":     {emptyNodes("8", "8", "8"), tasks{taskOf("8", preferring(2, "n0"), preferring(1, "n1"))}, "n0=8"},
		"the second best":        {emptyNodes("4", "8", "8"), tasks{taskOf("8", preferring(2, "n0"), preferring(1, "n1"))}, "n1=8"},
		"fewer shards first":     {emptyNodes("4", "4", "8"), tasks{taskOf("8", preferring(1, "n0", "n1"))}, "n2=8"},
		"as much as it can":      {emptyNodes("6", "8", "8"), tasks{taskOf("10", preferring(1, "n0"))}, "n0=6 n2=4"},
		"several on one node":    {emptyNodes("9", "4", "4"), tasks{taskOf("8", inFours, preferring(1, "n0"))}, "n0=4 n0=4"},
		"another task makes way": {emptyNodes("8", "8"), tasks{taskOf("8"), taskOf("8", preferring(1, "n1"))}, "n0=8; n1=8"},
		"from either node":       {emptyNodes("8", "8"), tasks{taskOf("8"), taskOf("8", preferring(1, "n0"))}, "n1=8; n0=8"},
		"a soft taint":           {softlyTainted(emptyNodes("8", "9", "8"), 0, 2), tasks{taskOf("8")}, "n1=8"},
		"that is tolerated":      {softlyTainted(emptyNodes("8", "9"), 0), tasks{taskOf("8", tolerant)}, "n0=8"},
		"beats an affinity":      {softlyTainted(emptyNodes("8", "9"), 0), tasks{taskOf("8", preferring(100, "n0"))}, "n1=8"},
		"idle devices":           {withGPUs(emptyNodes("8", "9", "8"), 0, 2), tasks{taskOf("8")}, "n1=8"},
		"yield to an affinity":   {withGPUs(emptyNodes("9", "8"), 0), tasks{taskOf("8", preferring(1, "n0"))}, "n0=8"},
		"and to fewer shards":    {withGPUs(emptyNodes("8", "4", "4"), 0), tasks{taskOf("8")}, "n0=8"},
	} {
		if got := outline(plan(t, inputOf(t, test.nodes, test.tasks...))); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestPreferencesCostNoShardAndOvercommitNothing(t *testing.T) {
	moved := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 3))
		nodes, waiting := randomNodes(random), tasks{randomTask(random), randomTask(random)}
		indifferent := plan(t, inputOf(t, nodes, waiting...))
		for _, task := range waiting {
			preferring(1, fmt.Sprint("n", random.IntN(len(nodes))), fmt.Sprint("n", random.IntN(len(nodes))))(task)
		}
		in := inputOf(t, nodes, waiting...)
		decisions, used := plan(t, in), map[string]capacity.Resources{}
		for i, decision := range decisions {
			if (decision.Wait == nil) != (indifferent[i].Wait == nil) || len(decision.Shards) > len(indifferent[i].Shards) {
				t.Fatalf("seed %d: %s became %s", seed, outline(indifferent), outline(decisions))
			}
			if decision.Wait == nil {
				decision.Apply(waiting[i], noon)
				if err := errors.Join(checkShares(waiting[i]), checkPods(waiting[i], decision.Shards, used)); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
		}
		for _, node := range nodes {
			if took := used[node.Node.Name]; took.MilliCPU > node.Free.MilliCPU || took.Memory > node.Free.Memory {
				t.Fatalf("seed %d: %s has %v free, but got %v", seed, node.Node.Name, node.Free, took)
			}
		}
		if outline(decisions) != outline(indifferent) {
			moved++
		}
	}
	if moved < 40 {
		t.Errorf("preferences changed only %d plans", moved)
	}
}
