package planner

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/capacity"
)

func initializing(cpu string) edit {
	return func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.InitContainers = []corev1.Container{
			{Name: "init", Resources: corev1.ResourceRequirements{Requests: list("cpu", cpu)}},
		}
	}
}

func TestAnotherCutMeetsTheQuota(t *testing.T) {
	gpu, elsewhere := requesting("example.com/gpu", "1"), inOtherNamespace
	for name, test := range map[string]struct {
		nodes  []capacity.NodeRoom
		quotas []corev1.ResourceQuota
		tasks  tasks
		want   string
	}{
		"even shares": {
			emptyNodes("9", "4"), quotaOf("cpu", "10"), tasks{taskOf("10", initializing("4"))}, "n0=6 n1=4",
		},
		"even shares for an earlier task": {
			emptyNodes("9", "4", "2"), quotaOf("cpu", "13"), tasks{taskOf("10", initializing("4")), taskOf("3")},
			"n0=6 n1=4; n0=3",
		},
		"an earlier task moves": {
			withGPUs(emptyNodes("16", "8", "8"), 0, 1, 2), quotaOf("requests.example.com/gpu", "1"),
			tasks{taskOf("16"), taskOf("16", gpu)}, "n1=8 n2=8; n0=16",
		},
		"a task of another namespace moves": {
			emptyNodes("16", "8", "8"), quotaOf("pods", "1"), tasks{taskOf("16", elsewhere), taskOf("16")},
			"n1=8 n2=8; n0=16",
		},
		"it moves for an earlier task under the quota": {
			emptyNodes("16", "8", "8", "1"), quotaOf("pods", "2"), tasks{taskOf("16", elsewhere), taskOf("16"), taskOf("1")},
			"n1=8 n2=8; n0=16; n3=1",
		},
		"no cut does": {emptyNodes("9", "4"), quotaOf("pods", "1"), tasks{taskOf("10")}, "QuotaExceeded"},
	} {
		in := inputOf(t, test.nodes, test.tasks...)
		in.Quotas = test.quotas
		if got := outline(plan(t, in)); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestAQuotaMessageGivesTheLeastNeed(t *testing.T) {
	in := inputOf(t, emptyNodes("9", "6"), taskOf("10", initializing("6")))
	in.Quotas = quotaOf("cpu", "11")
	if got := plan(t, in)[0].Wait; got == nil || !strings.HasPrefix(got.Message, "needs 12 of cpu;") {
		t.Errorf("got %v, though two shares of 5 need 12", got)
	}
}

func TestATaskThatItsQuotaCanNeverAllowKeepsNoNodes(t *testing.T) {
	starving := waitingFor(time.Hour)
	tinyShares := limited(v1alpha1.ShardLimits{MaxCPU: amount("1m")})
	for name, test := range map[string]struct {
		nodes  []capacity.NodeRoom
		quotas []corev1.ResourceQuota
		task   *v1alpha1.SplittableTask
		want   string
	}{
		"its limits force too many pods": {
			busy(emptyNodes("32"), 24), quotaOf("cpu", "2", "pods", "2"),
			taskOf("32m", starving, tinyShares, requesting("cpu", "999m")), "QuotaExceeded; 1",
		},
		"the nodes force too many pods": {
			busy(emptyNodes("8", "8", "8"), 4), quotaOf("pods", "2"), taskOf("24", starving), "InsufficientCapacity; 1",
		},
		"those pods request too much": {
			busy(emptyNodes("8", "8", "8"), 4), quotaOf("cpu", "23"),
			taskOf("21", starving, requesting("cpu", "1")), "InsufficientCapacity; 1",
		},
		"one that is allowed does": {
			busy(emptyNodes("8", "8", "8"), 4), quotaOf("pods", "3"), taskOf("24", starving), "InsufficientCapacity; Queued",
		},
		"so does one that needs larger nodes to be allowed": {
			busy(emptyNodes("8", "8", "8"), 6, 6, 6), quotaOf("pods", "2"), taskOf("16", starving), "QuotaExceeded; Queued",
		},
	} {
		in := inputOf(t, test.nodes, test.task, taskOf("1", inOtherNamespace))
		in.Quotas = test.quotas
		if got := counts(plan(t, in)); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestQuotaThatWillComeBackIsKeptForAStarvingTask(t *testing.T) {
	starving := waitingFor(time.Hour)
	in := inputOf(t, emptyNodes("64"), taskOf("4", urgent), taskOf("8", urgent, starving), taskOf("4"))
	in.Quotas = quotaOf("cpu", "8")
	if got := counts(plan(t, in)); got != "1; QuotaExceeded; QuotaExceeded" {
		t.Errorf("after a task of the same pass: got %q", got)
	}

	memoryLimit := func(limit string) edit {
		return func(task *v1alpha1.SplittableTask) {
			task.Spec.Template.Spec.Containers[0].Resources = corev1.ResourceRequirements{
				Requests: list("memory", "1Gi"), Limits: list("memory", limit),
			}
		}
	}
	running := taskOf("1", memoryLimit("4Gi"))
	plan(t, inputOf(t, emptyNodes("64"), running))[0].Apply(running, noon)
	in = inputOf(t, emptyNodes("64"), taskOf("1", starving, memoryLimit("8Gi")), taskOf("1", memoryLimit("4Gi")))
	in.Tasks, in.Quotas = tasks{running}, quotaOf("limits.memory", "8Gi")
	in.Quotas[0].Status.Used = list("limits.memory", "4Gi")
	if got := counts(plan(t, in)); got != "QuotaExceeded; QuotaExceeded" {
		t.Errorf("under a quota of limits: got %q", got)
	}
}
