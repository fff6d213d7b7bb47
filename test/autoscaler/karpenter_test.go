package autoscaler

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// patience allows for Karpenter's own delays. It weighs one disruption at a time, for 15 s each.
const patience = 5 * time.Minute

type (
	task = v1alpha1.SplittableTask
	edit = func(*task)
)

func TestKarpenter(t *testing.T) {
	box := harness.Private(t, sandbox.Options{Progress: os.Stderr})
	karpenter, err := box.Sandbox.StartKarpenter(t.Context(), instanceTypes())
	box.Must(err)
	t.Cleanup(func() {
		if t.Failed() || karpenter.Restarts() > 0 {
			t.Errorf("Karpenter exited %d times, and its log ends:\n%s", karpenter.Restarts(), karpenter.Tail(40))
		}
	})
	for name, test := range map[string]func(*testing.T, *harness.Env){
		"zero to zero":  testFromZeroToZero,
		"consolidation": testNoRunningShardIsConsolidated,
		"slow nodes":    testSlowNodesGoToTheTaskThatAsked,
		"gpus":          testDevicesInOneZone,
		"flexible":      testAFlexibleTaskTakesWhatTheLimitAllows,
		"limit":         testARefusedRequestSaysWhy,
	} {
		t.Run(name, func(t *testing.T) { t.Parallel(); test(t, box.Sub(t)) })
	}
}

func scaleUp(one *task) { one.Spec.ScaleUp = new(true) }

func start(t *testing.T, e *harness.Env, name, cpu string, edits ...edit) *task {
	one, created := e.Task(name, cpu, append(edits, scaleUp)...), time.Now()
	e.Create(one)
	waitRunning(e, one)
	t.Logf("%s ran after %s: %s", name, time.Since(created).Round(time.Second), one.Status.Message)
	return one
}

func waitRunning(e *harness.Env, one *task) {
	e.WaitForUpTo(patience, one, "to run", func() bool { return one.Status.Phase == v1alpha1.PhaseRunning })
}

func nodesOf(t *testing.T, e *harness.Env) []corev1.Node {
	var nodes corev1.NodeList
	e.Must(e.Client.List(t.Context(), &nodes, client.MatchingLabels{harness.PoolKey: e.Namespace}))
	return nodes.Items
}

// waitBackAtZero also shows that no placeholder is left, since one would keep its node or cause a new one.
func waitBackAtZero(t *testing.T, e *harness.Env) {
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}}
	e.WaitForUpTo(patience, namespace, "to have no nodes", func() bool { return len(nodesOf(t, e)) == 0 })
	if left := e.Kubectl("get", "pods,jobs", "-l", v1alpha1.PlaceholderLabel, "-o", "name"); left != "" {
		t.Errorf("left behind: %s", left)
	}
}

func requireFirstPlanFinishes(t *testing.T, e *harness.Env, one *task) {
	t.Helper()
	if e.Finish(one); one.Status.Attempts != 1 || one.Status.ScaleUp != nil {
		t.Errorf("%s took %d plans, and ended with the request %+v", one.Name, one.Status.Attempts, one.Status.ScaleUp)
	}
}

func testFromZeroToZero(t *testing.T, e *harness.Env) {
	pool{maxCores: 1000}.create(e)
	large := start(t, e, "large", "200", func(one *task) { one.Spec.Memory = new(resource.MustParse("400Gi")) })
	e.AssertPlaced(large)
	e.AssertNoOvercommit()
	// No three machines have 200 cores.
	if shards, nodes := len(large.Status.Shards), len(nodesOf(t, e)); shards != 4 || nodes != 4 {
		t.Errorf("the task has %d shards on %d nodes, want 4 on 4", shards, nodes)
	}
	requireFirstPlanFinishes(t, e, large)
	waitBackAtZero(t, e)
}

// Each task ends up with 10 cores on a machine of 64, which Karpenter would like to replace
// with one of 16. That it does so for the unprotected task shows that the test can fail.
func testNoRunningShardIsConsolidated(t *testing.T, e *harness.Env) {
	underused := func(e *harness.Env, edits ...edit) *task {
		pool{maxCores: 1000}.create(e)
		one := start(t, e, "task", "40", append(edits, func(one *task) { one.Spec.Shards.MaxCPU = new(resource.MustParse("10")) })...)
		if nodes := nodesOf(t, e); len(nodes) != 1 {
			t.Fatalf("the task runs on %d nodes", len(nodes))
		}
		for _, shard := range one.Status.Shards[1:] {
			e.ExitPod(shard.Pod, 0)
		}
		return one
	}
	control := e.Sub(t)
	protected := underused(e)
	unprotected := underused(control, harness.AnnotateShards("karpenter.sh/do-not-disrupt", "1s"))
	evicted := unprotected.Status.Shards[0].PodUID
	control.WaitForUpTo(patience, unprotected, "to be consolidated", func() bool { return unprotected.Status.Shards[0].PodUID != evicted })
	e.WaitForUpTo(patience, protected, "to block a disruption", func() bool {
		blocked := e.Kubectl("get", "events", "-A", "--field-selector", "reason=DisruptionBlocked", "-o", "yaml")
		return strings.Contains(blocked, e.Namespace+"/"+protected.Status.Shards[0].Pod)
	})
	requireFirstPlanFinishes(t, e, protected)
	control.Finish(unprotected)
	waitBackAtZero(t, e)
}

// The nodes take longer than a silent autoscaler is given, so only Karpenter's events keep the placeholders large.
func testSlowNodesGoToTheTaskThatAsked(t *testing.T, e *harness.Env) {
	pool{maxCores: 1000, bootTime: 45 * time.Second}.create(e)
	older, asker := e.Task("older", "100"), e.Task("asker", "100", scaleUp)
	e.Create(older)
	e.WaitUnplanned(older, v1alpha1.ReasonNoEligibleNodes)
	e.Create(asker)
	var most int
	e.WaitForUpTo(patience, asker, "to run", func() bool {
		if asker.ScalingUp() {
			most = max(most, len(asker.Status.ScaleUp.Placeholders))
		}
		return asker.Status.Phase == v1alpha1.PhaseRunning
	})
	if e.Refresh(older); most != 2 || len(asker.Status.Shards) != 2 || older.Status.Attempts > 0 {
		t.Errorf("up to %d placeholders led to %d shards, and the older task to %d plans", most, len(asker.Status.Shards), older.Status.Attempts)
	}
	e.Delete(older)
	requireFirstPlanFinishes(t, e, asker)
	waitBackAtZero(t, e)
}

func testDevicesInOneZone(t *testing.T, e *harness.Env) {
	pool{maxCores: 1000}.create(e)
	train := start(t, e, "train", "48", func(one *task) {
		one.Spec.Devices, one.Spec.Shards.Equal = &v1alpha1.Devices{Resource: gpu, Count: 24}, true
		one.Spec.Topology = &v1alpha1.Topology{Levels: []string{corev1.LabelTopologyZone}, Required: corev1.LabelTopologyZone}
	})
	var zones []string
	for _, node := range nodesOf(t, e) {
		zones = append(zones, node.Labels[corev1.LabelTopologyZone])
	}
	if len(train.Status.Shards) != 6 || len(zones) != 6 || len(slices.Compact(slices.Clone(zones))) != 1 {
		t.Errorf("the task has %d shards, on nodes in the zones %q", len(train.Status.Shards), zones)
	}
	requireFirstPlanFinishes(t, e, train)
	waitBackAtZero(t, e)
}

func testAFlexibleTaskTakesWhatTheLimitAllows(t *testing.T, e *harness.Env) {
	pool{maxCores: 128}.create(e)
	flexible := start(t, e, "flexible", "200", func(one *task) { one.Spec.MinTotalCPU = new(resource.MustParse("50")) })
	// The kwok provider counts only what was asked of a machine towards the limit, so small ones may follow the first two.
	if granted := flexible.Status.Granted.CPU.Value(); granted < 126 || granted >= 200 {
		t.Errorf("the task got %d cores, want at least those of two machines, and less than its full size", granted)
	}
	wholeCores := map[string]int64{}
	for _, node := range nodesOf(t, e) {
		wholeCores[node.Name] = node.Status.Allocatable.Cpu().MilliValue() / 1000
	}
	for _, shard := range flexible.Status.Shards {
		if shard.CPU.Value() != wholeCores[shard.Node] {
			t.Errorf("shard %d has %s of its node's %d whole cores", shard.Index, &shard.CPU, wholeCores[shard.Node])
		}
	}
	requireFirstPlanFinishes(t, e, flexible)
	waitBackAtZero(t, e)
}

func testARefusedRequestSaysWhy(t *testing.T, e *harness.Env) {
	pool{maxCores: 64}.create(e)
	tooLarge := e.Task("too-large", "100", scaleUp)
	e.Create(tooLarge)
	e.WaitForUpTo(patience, tooLarge, "to give up", func() bool { return tooLarge.Status.Reason == v1alpha1.ReasonScaleUpFailed })
	if message := tooLarge.Status.Message; !strings.Contains(message, "the autoscaler refused") || !strings.Contains(message, "limits") {
		t.Errorf("the message is %q", message)
	}
	t.Log(tooLarge.Status.Message)
	e.Update(tooLarge, func() { tooLarge.Spec.ScaleUp = new(false) })
	waitBackAtZero(t, e)
}
