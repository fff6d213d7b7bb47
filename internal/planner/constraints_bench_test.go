package planner_test

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/pkg/capacity"
)

// BenchmarkConstraints plans 1,000 tasks on 5,000 nodes beside 150,000 realistic
// pods. Compare each kind with "none, no pods", which is the pass without constraints.
func BenchmarkConstraints(b *testing.B) {
	const nodeCount, podCount, taskCount = 5000, 150_000, 1000
	nodes := workload.Generated().Cluster(nodeCount).Ledger().Snapshot()
	for i := range nodes {
		node := nodes[i].Node.DeepCopy()
		node.Labels = map[string]string{corev1.LabelHostname: node.Name, corev1.LabelTopologyZone: fmt.Sprint("zone-", i%3)}
		nodes[i].Node = node
	}
	var store constraints.Store
	for i := range podCount {
		pod := workload.RealisticPod(i, nodeCount)
		store.SetPod(constraints.NewPod(pod, capacity.NewPod(pod)))
	}
	for _, kind := range []struct {
		name      string
		constrain func(spec *corev1.PodSpec, app string)
	}{
		{"none, no pods", nil},
		{"none", func(*corev1.PodSpec, string) {}},
		{"host port", func(spec *corev1.PodSpec, _ string) {
			spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: 22, HostPort: 2222}}
		}},
		{"anti-affinity", func(spec *corev1.PodSpec, app string) { spec.Affinity = workload.AntiAffinity(app) }},
		{"one zone", func(spec *corev1.PodSpec, app string) {
			terms := workload.AntiAffinity(app).PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
			terms[0].TopologyKey = corev1.LabelTopologyZone
			spec.Affinity = &corev1.Affinity{PodAffinity: &corev1.PodAffinity{RequiredDuringSchedulingIgnoredDuringExecution: terms}}
		}},
		{"spread", func(spec *corev1.PodSpec, app string) {
			spec.TopologySpreadConstraints = []corev1.TopologySpreadConstraint{{
				TopologyKey: corev1.LabelTopologyZone, MaxSkew: 1, WhenUnsatisfiable: corev1.DoNotSchedule,
				LabelSelector: &metav1.LabelSelector{MatchLabels: map[string]string{workload.AppLabel: app}},
			}}
		}},
		{"worst selectors", func(spec *corev1.PodSpec, app string) { spec.Affinity = unindexable(app) }},
	} {
		b.Run(kind.name, func(b *testing.B) {
			in := planner.Input{Nodes: nodes}
			for i := range taskCount {
				task := workload.Task(fmt.Sprint("task-", i), int64(8+i%24), 0)
				task.Spec.Shards.MaxCPU = resource.NewQuantity(8, resource.DecimalSI)
				task.Spec.Template.Labels = map[string]string{workload.AppLabel: task.Name}
				if kind.constrain != nil {
					in.Constraints = store.Snapshot()
					kind.constrain(&task.Spec.Template.Spec, task.Name)
				}
				candidate, err := workload.Candidate(task)
				if err != nil {
					b.Fatal(err)
				}
				in.Waiting = append(in.Waiting, candidate)
			}
			planned := 0
			for b.Loop() {
				decisions, err := planner.Plan(b.Context(), in)
				if err != nil {
					b.Fatal(err)
				}
				planned = 0
				for _, decision := range decisions {
					planned += min(1, len(decision.Shards))
				}
			}
			b.ReportMetric(float64(planned), "planned")
		})
	}
}

// unindexable is the most anti-affinity that a task may have. Every shard has
// terms of its own, and each must be tried on every pod.
func unindexable(app string) *corev1.Affinity {
	var terms []corev1.PodAffinityTerm
	for i := range 16 {
		terms = append(terms, corev1.PodAffinityTerm{
			TopologyKey: corev1.LabelHostname, NamespaceSelector: &metav1.LabelSelector{},
			MismatchLabelKeys: []string{v1alpha1.ShardIndexLabel},
			LabelSelector: &metav1.LabelSelector{MatchExpressions: []metav1.LabelSelectorRequirement{
				{Key: "a", Operator: metav1.LabelSelectorOpDoesNotExist},
				{Key: fmt.Sprint(app, "-", i), Operator: metav1.LabelSelectorOpExists},
			}},
		})
	}
	return &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: terms}}
}
