package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"sort"
	"strconv"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
	"splittable.dev/splittable/test/harness"
)

// For each seed, the largest task that the planner accepts fills every node. The
// stock scheduler must refuse one step more on each, and must bind every shard.
// SPLITTABLE_CAPACITY_SEEDS sets the number of seeds.
func TestCapacityAgreesWithTheScheduler(t *testing.T) {
	t.Parallel()
	seeds, err := strconv.ParseUint(os.Getenv("SPLITTABLE_CAPACITY_SEEDS"), 10, 64)
	if err != nil {
		seeds = 6
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			c := newRandomCluster(t, rand.New(rand.NewPCG(seed, 0)))
			steps, shards := c.largestTask()
			c.expectRefusalOfOneStepMore(shards)

			task := c.taskOf(steps + 1)
			c.Create(task)
			c.WaitFor(task, "to wait for room", func() bool {
				return task.Status.Reason == v1alpha1.ReasonInsufficientCapacity || task.Status.Reason == v1alpha1.ReasonShardLimits
			})
			c.Delete(task)

			task = c.taskOf(steps)
			c.Create(task)
			c.WaitFor(task, "to run or be planned again", func() bool {
				return task.Status.Phase == v1alpha1.PhaseRunning || task.Status.Requeues > 0 || len(task.Status.AvoidedNodes) > 0
			})
			if len(task.Status.AvoidedNodes) > 0 || task.Status.Phase != v1alpha1.PhaseRunning {
				t.Fatalf("the scheduler refused shards on %v", task.Status.AvoidedNodes)
			}
			c.AssertPlaced(task)
			t.Logf("%s cores in %d shards on %d nodes", &task.Spec.CPU, len(shards), len(c.nodes))
		})
	}
}

// A preemptor waits for its victim to end. Room is short only if both count.
func TestNominatedAndTerminatingPodsHoldRoom(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	node := e.AddNodes(10)[0]
	victim := e.Pod("victim", "6", harness.OnNode(node.Name), slowToEnd)
	e.Create(victim)
	e.WaitRunning(victim)
	preemptor := e.Pod("preemptor", "6", atPriority(e, 1))
	e.Create(preemptor)
	e.WaitFor(preemptor, "to be nominated", func() bool { return preemptor.Status.NominatedNodeName == node.Name })

	task := e.Task("task", "4")
	e.Create(task)
	e.WaitUnplanned(task, v1alpha1.ReasonInsufficientCapacity)
	e.WaitFor(victim, "to be evicted", func() bool { return victim.DeletionTimestamp != nil })
	e.ExitPod(victim.Name, 143)
	e.WaitRunning(preemptor)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertNoOvercommit()
}

// waitAdmitted repeats a dry run until it passes, and leaves its result in the pod.
func waitAdmitted(e *harness.Env, pod *corev1.Pod) {
	e.Eventually(pod.Name+" to pass admission", func() error { return e.Client.Create(context.Background(), pod, client.DryRunAll) })
}

// largestTask asks the planner, on a ledger that is filled from the API server.
func (c *randomCluster) largestTask() (steps int64, shards []v1alpha1.Shard) {
	ledger := capacity.NewLedger()
	for _, node := range c.nodes {
		c.Refresh(node)
		ledger.SetNode(node)
	}
	var pods corev1.PodList
	c.Must(c.Client.List(c.t.Context(), &pods, client.InNamespace(c.Namespace)))
	for i := range pods.Items {
		ledger.SetPod(capacity.NewPod(&pods.Items[i]))
	}
	plan := func(steps int64) planner.Decision {
		task := c.taskOf(steps)
		task.UID = "offline"
		probe, err := podcost.Probe(task, sizing.LimitRanges{}, "")
		c.Must(err)
		waitAdmitted(c.Env, probe)
		waiting := planner.Candidate{Task: task, Profile: podcost.NewProfile(task, sizing.LimitRanges{}, probe)}
		in := planner.Input{Nodes: ledger.Snapshot(), Waiting: []planner.Candidate{waiting}, Strategy: placement.Auto}
		decisions, err := planner.Plan(c.t.Context(), in)
		c.Must(err)
		return decisions[0]
	}
	steps = int64(sort.Search(1<<13, func(fewer int) bool { return plan(int64(fewer)+1).Wait != nil }))
	if steps == 0 {
		c.t.Fatalf("nothing fits: %v", plan(1).Wait)
	}
	return steps, plan(steps).Shards
}

// expectRefusalOfOneStepMore asks the default scheduler, which has no extender.
func (c *randomCluster) expectRefusalOfOneStepMore(shards []v1alpha1.Shard) {
	stepsOn := map[string]int64{}
	for _, planned := range shards {
		stepsOn[planned.Node] += planned.CPU.MilliValue() / c.step
	}
	var pods []*corev1.Pod
	for i, node := range c.nodes {
		task := c.taskOf(stepsOn[node.Name] + 1)
		built := shard.NewBuilder(task, sizing.LimitRanges{}, "").Pod(v1alpha1.Shard{Node: node.Name, CPU: task.Spec.CPU, Memory: task.Spec.Memory})
		pod := c.PodNamed(fmt.Sprint("one-step-more-", i))
		pod.Spec, pod.Spec.SchedulingGates = built.Spec, nil
		c.Create(pod)
		pods = append(pods, pod)
	}
	for _, pod := range pods {
		c.WaitFor(pod, "to be tried", func() bool { return len(pod.Status.Conditions) > 0 })
		if node := pod.Spec.NodeName; node != "" {
			c.t.Fatalf("the planner calls %s full at %d steps, and the scheduler bound one more", node, stepsOn[node])
		}
		c.t.Log(c.WaitUnschedulable(pod))
		c.Delete(pod)
	}
}
