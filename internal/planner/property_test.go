package planner

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	helpers "k8s.io/component-helpers/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

func randomTask(random *rand.Rand) *v1alpha1.SplittableTask {
	task := taskOf(fmt.Sprintf("%dm", (4+random.IntN(20))*1000+random.IntN(2)*500))
	for _, edit := range []edit{
		withMemory(fmt.Sprint(1<<20 + random.Int64N(80<<30))),
		withMemory(fmt.Sprintf("%dGi", 1+random.IntN(80))),
		requesting("cpu", "250m", "memory", "1Gi"),
		func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MinCPU = amount("2") },
		func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MaxCPU = amount("5") },
		func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MaxCount = new(int32(6)) },
		func(task *v1alpha1.SplittableTask) { task.Spec.WorkItems = new(math.MaxInt64 - random.Int64N(9)) },
		func(task *v1alpha1.SplittableTask) { task.Spec.WorkItems = new(1 + random.Int64N(3)) },
		func(task *v1alpha1.SplittableTask) {
			task.Spec.Template.Spec.InitContainers = []corev1.Container{{Name: "init", Resources: corev1.ResourceRequirements{Requests: list("cpu", "3", "memory", "9Gi")}}}
		},
	} {
		if random.IntN(4) == 0 {
			edit(task)
		}
	}
	return task
}

func randomNodes(random *rand.Rand) []capacity.NodeRoom {
	cpus := make([]string, 3+random.IntN(8))
	for i := range cpus {
		cpus[i] = fmt.Sprintf("%dm", random.IntN(140)*100)
	}
	return emptyNodes(cpus...)
}

// TestPlansAreExactAndFit plans random tasks, takes some shards' nodes away,
// and plans what is missing on other nodes.
func TestPlansAreExactAndFit(t *testing.T) {
	plans := 0
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 0))
		waiting := tasks{randomTask(random), randomTask(random), randomTask(random)}
		for range 2 {
			in := inputOf(t, randomNodes(random), waiting...)
			in.Strategy = placement.Strategies()[seed%4]
			decisions := plan(t, in)
			waiting = nil
			used := map[string]capacity.Resources{}
			for i, decision := range decisions {
				if decision.Wait != nil {
					continue
				}
				plans++
				task := in.Waiting[i].Task
				decision.Apply(task, noon)
				if err := cmp.Or(checkShares(task), checkRanges(task), checkPods(task, decision.Shards, used)); err != nil {
					t.Fatalf("seed %d, task %d: %v\n%v", seed, i, err, task.Status.Shards)
				}
				for j := range task.Status.Shards {
					if j == 0 || random.IntN(3) == 0 {
						task.Status.Shards[j].Phase = v1alpha1.ShardWaiting
					}
				}
				waiting = append(waiting, task)
			}
			for _, node := range in.Nodes {
				if took := used[node.Node.Name]; took.MilliCPU > node.Free.MilliCPU || took.Memory > node.Free.Memory {
					t.Fatalf("seed %d: %s has %v free, but got %v", seed, node.Node.Name, node.Free, took)
				}
			}
		}
	}
	if plans < 300 {
		t.Errorf("only %d plans were made: the instances are too tight to test much", plans)
	}
}

func checkShares(task *v1alpha1.SplittableTask) error {
	limits := task.Spec.Shards
	var cpu, memory int64
	for i, s := range task.Status.Shards {
		if int(s.Index) != i || s.Phase != v1alpha1.ShardPending || (limits.MinCPU != nil && s.CPU.Cmp(*limits.MinCPU) < 0) || (limits.MaxCPU != nil && s.CPU.Cmp(*limits.MaxCPU) > 0) {
			return fmt.Errorf("shard %d is out of bounds", i)
		}
		if cpu += s.CPU.MilliValue(); s.Memory != nil {
			memory += s.Memory.Value()
		}
	}
	if cpu != task.Spec.CPU.MilliValue() || (task.Spec.Memory != nil && memory != task.Spec.Memory.Value()) {
		return fmt.Errorf("the shares add up to %dm and %d bytes", cpu, memory)
	}
	if limits.MaxCount != nil && task.Status.ShardCount > *limits.MaxCount {
		return fmt.Errorf("there are %d shards", task.Status.ShardCount)
	}
	return nil
}

func checkRanges(task *v1alpha1.SplittableTask) error {
	var covered int64
	for _, s := range slices.SortedFunc(slices.Values(task.Status.Shards), func(a, b v1alpha1.Shard) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End))
	}) {
		if s.Start != covered || s.End < s.Start {
			return fmt.Errorf("shard %d does not start at %d", s.Index, covered)
		}
		covered = s.End
	}
	if covered != task.Spec.TotalWork() {
		return fmt.Errorf("the ranges end at %d", covered)
	}
	return nil
}

// checkPods compares the plan with the pods that it leads to, and adds them to used.
func checkPods(task *v1alpha1.SplittableTask, shards []v1alpha1.Shard, used map[string]capacity.Resources) error {
	builder := shard.NewBuilder(task, sizing.LimitRanges{}, "")
	for i := range shards {
		pod := builder.Pod(shards[i])
		requests := capacity.FromList(helpers.PodRequests(pod, helpers.PodResourcesOptions{}))
		if planned := capacity.FromList(task.Status.Plan.Requests(shards[i])); !planned.Equal(requests) {
			return fmt.Errorf("pod %s requests %v, but the plan says %v", pod.Name, requests, planned)
		}
		used[shards[i].Node] = used[shards[i].Node].Plus(requests)
	}
	return nil
}

func TestResizingAroundFinishedShards(t *testing.T) {
	for cpu, want := range map[string]string{"12": "n0=4 n0=4", "14": "n0=5 n0=5", "6": "n0=1 n0=1", "4": v1alpha1.ReasonInvalidSpec} {
		task := taskOf("12", withMemory("12Gi"), func(task *v1alpha1.SplittableTask) { task.Spec.WorkItems = new(int64(99)) })
		plan(t, inputOf(t, emptyNodes("4", "4", "4"), task))[0].Apply(task, noon)
		for i, phase := range []v1alpha1.ShardPhase{v1alpha1.ShardWaiting, v1alpha1.ShardSucceeded, v1alpha1.ShardWaiting} {
			task.Status.Shards[i].Phase = phase
		}
		task.Spec.CPU = *amount(cpu)
		if got := outline(plan(t, inputOf(t, emptyNodes("16"), task))); got != want {
			t.Errorf("cpu %s: got %q, want %q", cpu, got, want)
		}
	}
}

func TestDamagedStatusIsRefused(t *testing.T) {
	for _, damaged := range []v1alpha1.Shard{{CPU: *amount("1E")}, {}, {CPU: *amount("1"), Start: 2, End: 1}, {CPU: *amount("1"), Index: -1}} {
		task := taskOf("4")
		damaged.Phase = v1alpha1.ShardWaiting
		task.Status.Shards = []v1alpha1.Shard{damaged}
		if got := outline(plan(t, inputOf(t, emptyNodes("4"), task))); got != v1alpha1.ReasonInvalidSpec {
			t.Errorf("%v: got %q", damaged, got)
		}
	}
}
