package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// No autoscaler runs here: the tests add the nodes. `make test-autoscaler` has the real one.

func scalingUp(task *v1alpha1.SplittableTask) { task.Spec.ScaleUp = new(true) }

func inSharesOf(cpu string) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Shards.MinCPU, task.Spec.Shards.MaxCPU = amountOf(cpu), amountOf(cpu)
	}
}

func placeholdersOf(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) []corev1.Pod {
	var pods corev1.PodList
	e.Must(e.Client.List(t.Context(), &pods, client.MatchingLabels{v1alpha1.PlaceholderLabel: string(task.UID)}))
	return pods.Items
}

func waitPlaceholders(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask, count, bound int) (pods []corev1.Pod) {
	t.Helper()
	e.Eventually(fmt.Sprintf("%d placeholders, %d of them bound", count, bound), func() error {
		pods = placeholdersOf(t, e, task)
		onNodes := slices.DeleteFunc(slices.Clone(pods), func(pod corev1.Pod) bool { return pod.Spec.NodeName == "" })
		if len(pods) != count || len(onNodes) != bound {
			return fmt.Errorf("there are %d and %d", len(pods), len(onNodes))
		}
		return nil
	})
	return pods
}

func waitNoRequestObjects(e *harness.Env) {
	e.Eventually("placeholders and their timers to be gone", func() error {
		if left := e.Kubectl("get", "pods,jobs", "-l", v1alpha1.PlaceholderLabel, "-o", "name"); left != "" {
			return fmt.Errorf("there are %s", left)
		}
		return nil
	})
}

func createCPUQuota(e *harness.Env, cores string) {
	quota := &corev1.ResourceQuota{
		ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "cores"},
		Spec:       corev1.ResourceQuotaSpec{Hard: listOf("requests.cpu", cores)},
	}
	e.Create(quota)
	e.WaitFor(quota, "to be counted", func() bool { return len(quota.Status.Used) > 0 })
}

func TestNewRoomGoesToTheTaskThatAsked(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.Kubectl("label", "namespace", e.Namespace, "pod-security.kubernetes.io/enforce=restricted")
	restricted := func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.Containers[0].SecurityContext = &corev1.SecurityContext{
			RunAsNonRoot: new(true), AllowPrivilegeEscalation: new(false), Capabilities: &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
			SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
		}
	}
	rival := e.Task("rival", "8", restricted, ofClass(createPriorityClass(e.Sub(t), 100)))
	asker := e.Task("asker", "16", restricted, scalingUp, inSharesOf("8"))
	e.Create(rival, asker)
	e.WaitUnplanned(rival, v1alpha1.ReasonNoEligibleNodes)
	waitMessage(e, asker, v1alpha1.ReasonScalingUp, "2 placeholders of 8 CPU", "0 of them have a node")
	for _, pod := range waitPlaceholders(t, e, asker, 2, 0) {
		e.WaitUnschedulable(&pod)
	}

	e.AddNodes(8)
	waitMessage(e, asker, v1alpha1.ReasonScalingUp, "1 of them have a node")
	e.AddNodes(8)
	e.WaitPhase(asker, v1alpha1.PhaseRunning)
	e.AssertPlaced(asker)
	requireUndisturbed(t, e, asker)
	waitNoRequestObjects(e)
	if e.Refresh(rival); rival.Status.Attempts > 0 || len(placeholdersOf(t, e, rival)) > 0 || asker.Status.ScaleUp != nil {
		t.Errorf("the rival has had %d plans, and the asker's request is %+v", rival.Status.Attempts, asker.Status.ScaleUp)
	}
}

func TestPlaceholdersPreemptNoPod(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(8)
	low := e.Pod("low", "8", func(pod *corev1.Pod) { pod.Spec.PriorityClassName = createPriorityClass(e, -5) })
	e.Create(low)
	e.WaitRunning(low)
	task := e.Task("urgent", "8", scalingUp, ofClass(createPriorityClass(e, 100)))
	e.Create(task)
	if message := e.WaitUnschedulable(&waitPlaceholders(t, e, task, 1, 0)[0]); !strings.Contains(message, "preemptionPolicy=Never") {
		t.Errorf("the scheduler says: %s", message)
	}
}

func TestPlaceholdersEndWithTheirUse(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*testing.T, *harness.Env, *v1alpha1.SplittableTask){
		"deleted": func(_ *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) { e.Delete(task) },
		"suspended": func(_ *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
			e.Update(task, func() { task.Spec.Suspend = true })
		},
		"turned off": func(_ *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
			e.Update(task, func() { task.Spec.ScaleUp = new(false) })
			e.WaitUnplanned(task, v1alpha1.ReasonInsufficientCapacity)
		},
		"failed": func(_ *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
			e.Update(task, func() { task.Spec.ActiveDeadlineSeconds = new(int64(1)) })
			e.WaitPhase(task, v1alpha1.PhaseFailed)
		},
		"smaller": func(_ *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
			e.Update(task, func() { task.Spec.CPU = *amountOf("8") })
			e.WaitPhase(task, v1alpha1.PhaseRunning)
		},
		"quota": func(_ *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
			createCPUQuota(e, "15")
			e.WaitUnplanned(task, v1alpha1.ReasonQuotaExceeded)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			e.AddNodes(8)
			task := e.Task("task", "16", scalingUp, inSharesOf("8"))
			e.Create(task)
			waitPlaceholders(t, e, task, 2, 1)
			end(t, e, task)
			waitNoRequestObjects(e)
		})
	}
}

func TestSomeTasksNeverAskForNodes(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	createCPUQuota(e, "10")
	barred := e.Task("barred", "11", scalingUp)
	suspended := e.Task("suspended", "1", scalingUp, func(task *v1alpha1.SplittableTask) { task.Spec.Suspend = true })
	refused := e.Task("refused", "1", scalingUp, func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.ServiceAccountName = "missing" })
	uncuttable := e.Task("uncuttable", "5", scalingUp, inSharesOf("2"))
	silent, first, second := e.Task("silent", "1"), e.Task("first", "6", scalingUp), e.Task("second", "6", scalingUp)
	e.Create(barred, suspended, refused, uncuttable, silent, first)
	e.WaitUnplanned(first, v1alpha1.ReasonScalingUp)
	e.Create(second)
	for task, reason := range map[*v1alpha1.SplittableTask]string{
		barred: v1alpha1.ReasonQuotaExceeded, suspended: v1alpha1.ReasonSuspended, refused: v1alpha1.ReasonAdmissionRefused,
		uncuttable: v1alpha1.ReasonShardLimits, silent: v1alpha1.ReasonNoEligibleNodes, second: v1alpha1.ReasonQuotaExceeded,
	} {
		if e.WaitUnplanned(task, reason); task.Status.ScaleUp != nil || len(placeholdersOf(t, e, task)) > 0 {
			t.Errorf("%s has asked for nodes: %+v", task.Name, task.Status.ScaleUp)
		}
	}
}

func TestALostShardAsksForItsOwnShare(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(8, 8)
	task := startTask(e, "task", "16", scalingUp, inSharesOf("8"))
	kept, lost := task.Status.Shards[0], task.Status.Shards[1]
	e.Delete(nodeNamed(lost.Node))
	waitMessage(e, task, v1alpha1.ReasonScalingUp, "1 placeholder of 8 CPU")
	e.AddNodes(8)
	waitReplaced(e, task, lost)
	if waitNoRequestObjects(e); task.Status.Shards[0].PodUID != kept.PodUID {
		t.Error("the other shard was replaced too")
	}
}

func TestPlaceholdersKeepToARequiredRack(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	const rack, gpu = "example.com/rack", "example.com/gpu"
	addNode := func(inRack string) {
		e.Must(e.Sandbox.AddNodes(t.Context(), e.Node("8", func(node *corev1.Node) {
			node.Labels[rack], node.Status.Allocatable[gpu] = inRack, *amountOf("4")
		})))
	}
	task := e.Task("task", "8", scalingUp, func(task *v1alpha1.SplittableTask) {
		task.Spec.Devices = &v1alpha1.Devices{Resource: gpu, Count: 8, Min: new(int32(4)), Max: new(int32(4))}
		task.Spec.Topology = &v1alpha1.Topology{Levels: []string{rack}, Required: rack}
	})
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonScalingUp, "2 placeholders of 4 "+gpu)
	addNode("a")
	waitPlaceholders(t, e, task, 2, 1)
	addNode("b")
	addNode("a")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	requireUndisturbed(t, e, task)
	for _, shard := range task.Status.Shards {
		if shard.Topology != "a" || shard.Devices != 4 {
			t.Errorf("got the shard %+v", shard)
		}
	}
}

// TestScaleUpAlone holds the tests that need a short timeout, or that stop the controller.
func TestScaleUpAlone(t *testing.T) {
	t.Parallel()
	// The bundled scheduler binds nothing while the controller is stopped.
	box := harness.Private(t, sandbox.Options{Set: []string{"scaleUp.default=true", "scaleUp.timeout=30s", "scheduler.mode=none"}})
	t.Run("together", func(t *testing.T) {
		t.Run("no answer", func(t *testing.T) { t.Parallel(); testARequestThatNothingAnswers(t, box.Sub(t)) })
		t.Run("small nodes", func(t *testing.T) { t.Parallel(); testPlaceholdersShrinkToTheNodes(t, box.Sub(t)) })
	})
	t.Run("new leader", func(t *testing.T) { testANewLeaderHandsOverWithinAFullQuota(t, box.Sub(t)) })
	t.Run("no controller", func(t *testing.T) { testPlaceholdersExpireWithoutAController(t, box.Sub(t)) })
}

func testARequestThatNothingAnswers(t *testing.T, e *harness.Env) {
	task := e.Task("task", "4")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonScaleUpFailed, "no autoscaler answered, even for 4 placeholders of 1 CPU", "the next request follows at")
	waitNoRequestObjects(e)
	waitEvents(t, e, task, v1alpha1.ReasonScalingUp, v1alpha1.ReasonScaleUpFailed)
	if e.Metric("splittable_scale_up_seconds_count", "outcome=Failed") == 0 {
		t.Error("the metric shows no failed request")
	}
	e.WaitUnplanned(task, v1alpha1.ReasonScalingUp)
}

func testPlaceholdersShrinkToTheNodes(t *testing.T, e *harness.Env) {
	createCPUQuota(e, "16")
	task := e.Task("task", "16", func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MinCPU = amountOf("4") })
	e.Create(task)
	waitPlaceholders(t, e, task, 4, 0)
	e.AddNodes(4, 4, 4, 4)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	requireUndisturbed(t, e, task)
}

// The placeholders use the whole quota, so the new leader's dry run of the task is refused.
func testANewLeaderHandsOverWithinAFullQuota(t *testing.T, e *harness.Env) {
	createCPUQuota(e, "16")
	task := e.Task("task", "16", inSharesOf("8"))
	e.Create(task)
	waitPlaceholders(t, e, task, 2, 0)
	controller := e.Sandbox.Replicas()[0].Controller
	controller.Stop()
	e.AddNodes(8, 8)
	waitPlaceholders(t, e, task, 2, 2)
	e.Must(controller.Start())
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	requireUndisturbed(t, e, task)
	if got := task.Status.Plan.Time.Sub(task.CreationTimestamp.Time); task.Status.Handovers != 1 || got.Seconds() >= 30 {
		t.Errorf("the plan came after %s and %d handovers", got, task.Status.Handovers)
	}
	waitNoRequestObjects(e)
}

func testPlaceholdersExpireWithoutAController(t *testing.T, e *harness.Env) {
	e.AddNodes(8)
	task := e.Task("task", "16", inSharesOf("8"))
	e.Create(task)
	waitPlaceholders(t, e, task, 2, 1)
	e.Sandbox.Replicas()[0].Controller.Kill()
	waitNoRequestObjects(e)
	if e.Refresh(task); !task.ScalingUp() {
		t.Error("a controller ended the request, so the test shows nothing")
	}
}
