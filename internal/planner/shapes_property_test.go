package planner

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

var instances = flag.Uint64("instances", 400, "how many instances each comparison of domains with brute force draws")

// smallTask is a task in whole cores or devices, as brute force sees it.
type smallTask struct {
	total, minTotal, step, min, max, maxCount int
	// cores is the CPU of a task that is split by devices, and otherwise zero.
	cores            int
	equal            bool
	levels, required int
}

func (s smallTask) build() *v1alpha1.SplittableTask {
	task := taskOf(fmt.Sprint(cmp.Or(s.cores, s.total)))
	spec := &task.Spec
	spec.Shards = v1alpha1.ShardLimits{Equal: s.equal, MaxCount: new(int32(s.maxCount))}
	if s.cores > 0 {
		spec.Devices = &v1alpha1.Devices{
			Resource: gpu, Count: int32(s.total), MinTotal: new(int32(s.minTotal)),
			Step: new(int32(s.step)), Min: new(int32(s.min)), Max: new(int32(s.max)),
		}
	} else {
		spec.MinTotalCPU, spec.Shards.CPUStep = amount(fmt.Sprint(s.minTotal)), amount(fmt.Sprint(s.step))
		spec.Shards.MinCPU, spec.Shards.MaxCPU = amount(fmt.Sprint(s.min)), amount(fmt.Sprint(s.max))
	}
	if s.levels > 0 {
		spec.Topology = &v1alpha1.Topology{Levels: levelLabels[:s.levels]}
		if s.required > 0 {
			spec.Topology.Required = levelLabels[s.required-1]
		}
	}
	return task
}

func plainTask(total, levels int) smallTask {
	return smallTask{total: total, minTotal: total, step: 1, min: 1, max: total, maxCount: 1000, levels: levels}
}

func randomSmallTask(random *rand.Rand) smallTask {
	step := 1 + random.IntN(5)/4
	s := plainTask(step*(2+random.IntN(12/step)), random.IntN(4))
	s.step, s.min = step, step
	for _, change := range []func(){
		func() { s.cores = s.total + random.IntN(s.total) },
		func() { s.minTotal = 1 + random.IntN(s.total) },
		func() { s.min = 2 },
		func() { s.max = 2 * (1 + random.IntN(2)) },
		func() { s.maxCount = 2 + random.IntN(3) },
		func() { s.equal = true },
		func() { s.required = random.IntN(s.levels + 1) },
	} {
		if random.IntN(3) == 0 {
			change()
		}
	}
	return s
}

func randomLabelledNodes(random *rand.Rand, count int) []capacity.NodeRoom {
	var words []string
	for range count {
		value := func(of string) string { return strings.TrimSpace(string(of[random.IntN(len(of))])) }
		words = append(words, fmt.Sprintf("%s/%s/%s:%d+%d",
			value("aaabbbcc "), value("1111222233 "), value("xy"), random.IntN(8), random.IntN(6)))
	}
	return nodesOf(strings.Join(words, " "))
}

// domainsOf counts the domains of the nodes with a share at each level. It is nil if that breaks a required level.
func (s smallTask) domainsOf(nodes []capacity.NodeRoom, shares []int) []int {
	counts := []int{}
	for level := range s.levels {
		paths := sets.New[string]()
		for i, share := range shares {
			path, labelled := "", true
			for _, label := range levelLabels[:level+1] {
				path, labelled = path+"/"+nodes[i].Node.Labels[label], labelled && nodes[i].Node.Labels[label] != ""
			}
			if share > 0 {
				paths.Insert(map[bool]string{true: path, false: nodes[i].Node.Name}[labelled])
			}
			if level < s.required && share > 0 && (!labelled || len(paths) > 1) {
				return nil
			}
		}
		counts = append(counts, len(paths))
	}
	return counts
}

// fewestShards returns the fewest shards that give each node its share, or zero.
func (s smallTask) fewestShards(shares []int) int {
	for size := s.max / s.step * s.step; size >= s.min; size -= s.step {
		count, valid := 0, true
		for _, share := range shares {
			own := (share + size - 1) / size
			count, valid = count+own, valid && own*s.min <= share && (!s.equal || share%size == 0)
		}
		if valid && count <= s.maxCount {
			return count
		}
	}
	return 0
}

// eachDivision visits every way to give the nodes shares, within their limits, that add up to total.
func eachDivision(limits []int, total, step int, visit func(shares []int)) {
	shares := make([]int, len(limits))
	var extend func(node, left int)
	extend = func(node, left int) {
		if node == len(limits) {
			if left == 0 {
				visit(shares)
			}
			return
		}
		for shares[node] = 0; shares[node] <= min(left, limits[node]); shares[node] += step {
			extend(node+1, left-shares[node])
		}
	}
	extend(0, total)
}

// best returns the largest total that fits, negated, then the fewest domains by level, then the fewest shards.
func (s smallTask) best(nodes []capacity.NodeRoom) []int {
	for total := s.total; total >= s.minTotal; total -= s.step {
		limits := make([]int, len(nodes))
		for i, node := range nodes {
			if limits[i] = int(node.Free.MilliCPU / 1000); s.cores > 0 {
				milliCPU := s.cores * 1000 * total / s.total
				limits[i] = min(int(node.Free.Get(gpu)), int(node.Free.MilliCPU)*total/milliCPU)
			}
		}
		var best []int
		eachDivision(limits, total, s.step, func(shares []int) {
			if count := s.fewestShards(shares); count > 0 {
				domains := s.domainsOf(nodes, shares)
				if own := slices.Concat([]int{-total}, domains, []int{count}); domains != nil && (best == nil || slices.Compare(own, best) < 0) {
					best = own
				}
			}
		})
		if best != nil {
			return best
		}
	}
	return nil
}

// outcome checks a decision against the task's limits, and describes it as best does.
func (s smallTask) outcome(t *testing.T, nodes []capacity.NodeRoom, decision Decision) []int {
	t.Helper()
	if decision.Wait != nil {
		return nil
	}
	shares, total, sizes := make([]int, len(nodes)), 0, sets.New[int]()
	for _, shard := range decision.Shards {
		size := cmp.Or(int(shard.Devices), int(shard.CPU.Value()))
		shares[slices.IndexFunc(nodes, func(node capacity.NodeRoom) bool { return node.Node.Name == shard.Node })] += size
		if total += size; size < s.min || size > s.max || size%s.step != 0 || s.equal && len(sizes.Insert(size)) > 1 {
			t.Fatalf("%+v got %s", s, gpuOutline([]Decision{decision}))
		}
	}
	domains := s.domainsOf(nodes, shares)
	if domains == nil || total < s.minTotal || total > s.total || len(decision.Shards) > s.maxCount {
		t.Fatalf("%+v got %s", s, gpuOutline([]Decision{decision}))
	}
	for level, count := range domains {
		if got := decision.Plan.Topology[level]; int(got.Domains) != count || got.LowerBound > got.MaxDomains {
			t.Fatalf("%+v spans %v, but its plan says %s", s, domains, levelPlans(decision))
		}
	}
	return slices.Concat([]int{-total}, domains, []int{len(decision.Shards)})
}

// inputOfSmall leaves out the tasks that no cluster could run.
func inputOfSmall(t *testing.T, nodes []capacity.NodeRoom, small ...smallTask) (Input, []smallTask) {
	small = slices.DeleteFunc(small, func(s smallTask) bool {
		s.levels = 0
		return s.best(nodesOf("99+99")) == nil
	})
	var built tasks
	for _, s := range small {
		built = append(built, s.build())
	}
	return inputOf(t, nodes, built...), small
}

func TestOneTaskGetsWhatBruteForceFinds(t *testing.T) {
	planned := 0
	for seed := range *instances {
		random := rand.New(rand.NewPCG(seed, 1))
		in, small := inputOfSmall(t, randomLabelledNodes(random, 4+random.IntN(4)), randomSmallTask(random))
		for i, decision := range plan(t, in) {
			got, want := small[i].outcome(t, in.Nodes, decision), small[i].best(in.Nodes)
			if planned += min(1, len(got)); !slices.Equal(got, want) {
				t.Errorf("seed %d, %+v: got %v, want %v: %s", seed, small[i], got, want, gpuOutline([]Decision{decision}))
			}
		}
	}
	if planned < int(*instances)/2 {
		t.Errorf("only %d tasks were planned: the instances are too tight to test much", planned)
	}
}

func TestMixedBatchesFitTheirNodesAndLimits(t *testing.T) {
	planned := 0
	for seed := range *instances / 4 {
		random := rand.New(rand.NewPCG(seed, 2))
		in, small := inputOfSmall(t, randomLabelledNodes(random, 10), randomSmallTask(random), randomSmallTask(random), randomSmallTask(random))
		used := map[string]capacity.Resources{}
		for i, decision := range plan(t, in) {
			if small[i].outcome(t, in.Nodes, decision) == nil {
				continue
			}
			task := in.Waiting[i].Task
			decision.Apply(task, noon)
			if err := cmp.Or(checkRanges(task), checkPods(task, decision.Shards, used)); err != nil || decision.Plan.LowerBound > decision.Plan.MaxShards {
				t.Fatalf("seed %d: %v, with the plan %+v", seed, err, decision.Plan)
			}
			if granted := task.Status.Granted; granted.Devices == ptr.Deref(task.Spec.Devices, v1alpha1.Devices{Count: -1}).Count && !granted.CPU.Equal(task.Spec.CPU) {
				t.Fatalf("seed %d: the shards have %s of %s CPU", seed, &granted.CPU, &task.Spec.CPU)
			}
			planned++
		}
		for _, node := range in.Nodes {
			if took := used[node.Node.Name]; took.MilliCPU > node.Free.MilliCPU || took.Get(gpu) > node.Free.Get(gpu) {
				t.Fatalf("seed %d: %s has %v free, but got %v", seed, node.Node.Name, node.Free, took)
			}
		}
	}
	if planned < int(*instances)/4 {
		t.Errorf("only %d tasks were planned: the instances are too tight to test much", planned)
	}
}

// fewestDomainsTogether returns, for each level alone, the fewest domains that the most spread
// task can span. inOrder has the same for each level, given the fewest at the wider one:
// for the most spread task, and then for all together.
func fewestDomainsTogether(nodes []capacity.NodeRoom, small []smallTask) (alone, inOrder []int) {
	// A placement leaves each node's cores, and has the most domains so far at each level.
	type placement struct {
		left [5]int
		most [2]int
		// widest adds up the tasks' domains at the widest level.
		widest int
	}
	var start placement
	for i, node := range nodes {
		start.left[i] = int(node.Free.MilliCPU / 1000)
	}
	placements := sets.New(start)
	for _, s := range small {
		next, spans := sets.New[placement](), map[[5]bool][]int{}
		for before := range placements {
			eachDivision(before.left[:], s.total, 1, func(shares []int) {
				after := before
				var used [5]bool
				for i, share := range shares {
					after.left[i], used[i] = after.left[i]-share, share > 0
				}
				if _, known := spans[used]; !known {
					spans[used] = s.domainsOf(nodes, shares)
				}
				for level, count := range spans[used] {
					after.most[level] = max(after.most[level], count)
				}
				if spans[used] != nil {
					after.widest += spans[used][0]
					next.Insert(after)
				}
			})
		}
		placements = next
	}
	if len(placements) == 0 {
		return nil, nil
	}
	all := placements.UnsortedList()
	best := slices.MinFunc(all, func(a, b placement) int { return cmp.Or(a.most[0]-b.most[0], a.widest-b.widest, a.most[1]-b.most[1]) })
	narrowest := slices.MinFunc(all, func(a, b placement) int { return a.most[1] - b.most[1] })
	return []int{best.most[0], narrowest.most[1]}, best.most[:]
}

func TestABatchSpansWhatBruteForceFinds(t *testing.T) {
	compared := 0
	for seed := range *instances / 2 {
		random := rand.New(rand.NewPCG(seed, 3))
		levels, small := 1+random.IntN(2), make([]smallTask, 2+random.IntN(2))
		for i := range small {
			small[i] = plainTask(2+random.IntN(7), levels)
			small[i].required = random.IntN(4) / 3 * (1 + random.IntN(levels))
		}
		in, _ := inputOfSmall(t, randomLabelledNodes(random, 5), small...)
		alone, inOrder := fewestDomainsTogether(in.Nodes, small)
		if alone == nil {
			continue
		}
		compared++
		decisions := plan(t, in)
		for i, decision := range decisions {
			if small[i].outcome(t, in.Nodes, decision) == nil {
				t.Errorf("seed %d: task %d waits, though all fit: %s", seed, i, outline(decisions))
				continue
			}
			for level, got := range decision.Plan.Topology {
				if decision.Plan.BatchSize == int32(len(small)) && (int(got.MaxDomains) != inOrder[level] || int(got.LowerBound) > alone[level]) {
					t.Errorf("seed %d: got %s, want %v and bounds up to %v: %s", seed, levelPlans(decision), inOrder, alone, outline(decisions))
				}
			}
		}
	}
	if compared < int(*instances)/6 {
		t.Errorf("only %d batches fit: the instances are too tight to test much", compared)
	}
}
