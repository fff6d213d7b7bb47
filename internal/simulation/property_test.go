package simulation

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
)

// randomCase is a small, busy cluster. Its times are multiples of 30 s, so that many events coincide.
func randomCase(seed uint64) ([]capacity.NodeRoom, []trace.Job) {
	random := rand.New(rand.NewPCG(seed, 0))
	var cores []int64
	var total int64
	for range 10 + random.IntN(30) {
		cores = append(cores, []int64{2, 3, 4, 4, 8, 32, 64}[random.IntN(7)])
		total += cores[len(cores)-1]
	}
	nodes := nodesOf(cores...)
	for i := range nodes {
		nodes[i].FreeOfTasks.Pods = 1 + random.Int64N(6)
	}
	var jobs []trace.Job
	var now int64
	for i := range 40 {
		now += 30 * random.Int64N(5)
		size := int64(math.Pow(1.2*float64(total), random.Float64()))
		one := job(fmt.Sprint("job-", i), now, size, 30+30*random.Int64N(20))
		jobs = append(jobs, withMemory(one, random.Int64N(2)*size*(1+random.Int64N(5))*gib))
	}
	return nodes, jobs
}

func forEachCase(t *testing.T, check func(t *testing.T, nodes []capacity.NodeRoom, jobs []trace.Job, policy Policy)) {
	policies := []Policy{auto, auto, {Strategy: placement.Greedy}, {Strategy: placement.Greedy, PodCores: 4}}
	for seed := range uint64(16) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			nodes, jobs := randomCase(seed)
			check(t, nodes, jobs, policies[seed%4])
		})
	}
}

func TestNoNodeIsEverOvercommitted(t *testing.T) {
	forEachCase(t, func(t *testing.T, nodes []capacity.NodeRoom, jobs []trace.Job, policy Policy) {
		tasks := run(t, nodes, policy, jobs...).Tasks
		for _, task := range tasks {
			var sum Shard
			for _, shard := range task.Shards {
				sum.Cores, sum.Memory = sum.Cores+shard.Cores, sum.Memory+shard.Memory
			}
			roundedUp := policy.PodCores > 0 && sum.Cores > task.Cores
			if task.Wait() < 0 || sum.Memory != task.Memory || sum.Cores != task.Cores && !roundedUp {
				t.Errorf("%+v got %+v at %v", task.Job, sum, task.Start)
			}
			for _, node := range nodes {
				left := node.FreeOfTasks.Minus(usedAtStartOf(task, tasks, node.Node.Name))
				if min(left.MilliCPU, left.Memory, left.Pods) < 0 {
					t.Fatalf("once %s has started, %s has %+v left", task.Name, node.Node.Name, left)
				}
			}
		}
	})
}

func usedAtStartOf(task *Task, all []*Task, node string) (used capacity.Resources) {
	for _, other := range all {
		for _, shard := range other.Shards {
			if shard.Node == node && !other.Start.After(task.Start) && other.End.After(task.Start) {
				used = used.Plus(capacity.Resources{MilliCPU: shard.Cores * 1000, Memory: shard.Memory, Pods: 1})
			}
		}
	}
	return used
}

func TestThePastDoesNotDependOnTheFuture(t *testing.T) {
	forEachCase(t, func(t *testing.T, nodes []capacity.NodeRoom, jobs []trace.Job, policy Policy) {
		now := jobs[len(jobs)/2].Submit
		startedByNow := func(r *Result) map[string]string {
			started := map[string]string{}
			for _, task := range r.Tasks {
				if !task.Start.After(now) {
					started[task.Name] = fmt.Sprint(task.Start, task.Shards)
				}
			}
			return started
		}
		first := run(t, nodes, policy, jobs...)
		// Leave out the later jobs, and change the order in which the unfinished ones end.
		var other []trace.Job
		for i, task := range first.Tasks {
			if one := *task.Job; !one.Submit.After(now) {
				if task.End.After(now) {
					one.RunTime *= time.Duration([]int{50, 1, 7}[i%3])
				}
				other = append(other, one)
			}
		}
		if diff := cmp.Diff(startedByNow(first), startedByNow(run(t, nodes, policy, other...))); diff != "" {
			t.Error(diff)
		}
	})
}

func TestAJobIsSkippedOnlyIfItDoesNotFitAlone(t *testing.T) {
	forEachCase(t, func(t *testing.T, nodes []capacity.NodeRoom, jobs []trace.Job, policy Policy) {
		skipped := run(t, nodes, policy, jobs...).Skipped
		for _, job := range jobs {
			isSkipped := slices.ContainsFunc(skipped, func(s trace.Skipped) bool { return s.Name == job.Name })
			if fitsAlone := len(run(t, nodes, policy, job).Tasks) == 1; fitsAlone == isSkipped {
				t.Errorf("%+v: skipped is %v, and fits alone is %v", job, isSkipped, fitsAlone)
			}
		}
	})
}

func TestBoundsFollowTheDefinitionOfTau(t *testing.T) {
	forEachCase(t, func(t *testing.T, nodes []capacity.NodeRoom, jobs []trace.Job, policy Policy) {
		r := run(t, nodes, policy, jobs...)
		var want []int
		for _, arriving := range r.Tasks {
			var sizes []int64
			for _, task := range r.Tasks {
				if !task.Submit.After(arriving.Submit) && task.Submit.Add(task.RunTime).After(arriving.Submit) {
					sizes = append(sizes, task.Cores)
				}
			}
			want = append(want, naiveTau(sizes, r.cluster.cores))
		}
		if diff := cmp.Diff(want, r.Bounds()); diff != "" || r.Bound() != slices.Max(want) {
			t.Errorf("the bound is %d: %s", r.Bound(), diff)
		}
	})
}

func naiveTau(sizes, descendingNodes []int64) int {
	slices.Sort(sizes)
	slices.Reverse(sizes)
	highest := 1
	var need int64
	for k, size := range sizes {
		need += size
		var have int64
		for n, cores := range descendingNodes {
			if have += cores; have >= need {
				highest = max(highest, int(math.Ceil(float64(n+1)/float64(k+1))))
				break
			}
		}
	}
	return highest
}
