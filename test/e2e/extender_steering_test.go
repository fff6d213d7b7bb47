package e2e

import (
	"fmt"
	"math/rand/v2"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// BenchmarkSteering measures what the prioritize verb does to later tasks. Real
// schedulers that differ only in that verb place the same seeded pods on the same
// nodes; then real tasks are planned into what is left, each on its own.
func BenchmarkSteering(b *testing.B) {
	const seeds = 3
	e := harness.Private(b, sandbox.Options{})
	for _, weight := range []int{0, 1, 5} {
		scheduler, settings := fmt.Sprint("weight-", weight), "filterVerb: filter, bindVerb: bind, nodeCacheCapable: true"
		if weight > 0 {
			settings += fmt.Sprint(", prioritizeVerb: prioritize, weight: ", weight)
		}
		b.Run(scheduler, func(b *testing.B) {
			startExtendedScheduler(b, e, scheduler, settings)
			for b.Loop() {
				total := map[string]float64{}
				for seed := range uint64(seeds) {
					pool := e.Sub(b)
					loadWithTurnover(b, pool, scheduler, rand.New(rand.NewPCG(seed, 0)))
					for _, cores := range []string{"100", "400", "800"} {
						total["shards/"+cores+"-cores"] += float64(shardsFor(pool, cores))
					}
				}
				for unit, sum := range total {
					b.ReportMetric(sum/seeds, unit)
				}
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}

// loadWithTurnover fills 40 nodes of 2,080 cores to a half, removes a random
// third of the pods, and fills them to a half again.
func loadWithTurnover(b *testing.B, e *harness.Env, scheduler string, random *rand.Rand) {
	const half = 1040
	for range 10 {
		e.AddNodes(16, 32, 64, 96)
	}
	var pods []*corev1.Pod
	used := int64(0)
	fill := func() {
		first := len(pods)
		for used < half {
			cores := int64(1) << random.IntN(4)
			pod := e.Pod(fmt.Sprint("p", len(pods)), fmt.Sprint(cores))
			pod.Spec.SchedulerName = scheduler
			pod.Annotations = map[string]string{sandbox.AnnotationStayPending: "true"}
			e.Create(pod)
			pods, used = append(pods, pod), used+cores
		}
		for _, pod := range pods[first:] {
			e.WaitFor(pod, "to be bound", func() bool { return pod.Spec.NodeName != "" })
		}
	}
	fill()
	for _, pod := range pods {
		if random.IntN(3) == 0 {
			e.Must(e.Client.Delete(b.Context(), pod, client.GracePeriodSeconds(0)))
			used -= pod.Spec.Containers[0].Resources.Requests.Cpu().Value()
		}
	}
	fill()
}

func shardsFor(e *harness.Env, cores string) int32 {
	task := e.Task("task-"+cores, cores)
	e.Create(task)
	e.Finish(task)
	return task.Status.ShardCount
}
