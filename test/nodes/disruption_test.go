package nodes

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/realnodes"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestDrainMovesAShardAndEveryItemIsDoneOnce(t *testing.T) {
	e := harness.Real(t)
	const items = 100
	work := harness.Script(harness.UntilFinish + "; seq $SHARD_START $((SHARD_END - 1))")
	task := e.Task("drained", "20", work, func(task *v1alpha1.SplittableTask) { task.Spec.WorkItems = new(int64(items)) })
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseRunning)

	lost := task.Status.Shards[0]
	t.Cleanup(func() {
		_, err := e.Sandbox.Kubectl(context.Background(), "uncordon", lost.Node)
		e.Must(err)
	})
	e.Kubectl("drain", lost.Node, "--timeout=90s")
	waitReplaced(e, task, lost)
	e.AssertPlaced(task)
	assertNoShardOn(t, task, lost.Node)
	finishWithoutRetry(t, e, task)

	var want []string
	for item := range items {
		want = append(want, fmt.Sprint(item))
	}
	done := strings.Fields(startPlugin(t, e, "logs", task.Name, "--prefix=false").exits(0))
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(done))); diff != "" {
		t.Errorf("items done (-want +got):\n%s", diff)
	}
}

func TestShardRejectedAsOutOfCPUIsPlacedAgain(t *testing.T) {
	e := harness.Real(t)
	largest := e.Sandbox.Real.Workers()[0].Name
	runHiddenPod(t, e, largest, "8")

	// Only the largest node seems to hold this in one shard.
	task := e.Task("rejected", "14")
	e.Create(task)
	waitEvent(e, task, "OutOfcpu")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertPlaced(task)
	assertNoShardOn(t, task, largest)
	finishWithoutRetry(t, e, task)
}

// runHiddenPod takes CPU on a node without the API server knowing. It runs a static pod in a namespace
// that does not exist, so the kubelet cannot create its mirror pod.
func runHiddenPod(t *testing.T, e *harness.Env, node, cpu string) {
	t.Helper()
	pod := e.Pod("hidden", cpu)
	pod.TypeMeta, pod.Namespace = metav1.TypeMeta{APIVersion: "v1", Kind: "Pod"}, "no-such-namespace"
	manifest, err := yaml.Marshal(pod)
	e.Must(err)
	waitKnown := func(want bool) {
		e.Eventually("the kubelet to read its static pods", func() error {
			pods, err := e.Sandbox.Kubectl(context.Background(), "get", "--raw", "/api/v1/nodes/"+node+"/proxy/pods")
			if known := strings.Contains(pods, pod.Namespace); err == nil && known != want {
				return fmt.Errorf("that it knows the pod is %t", known)
			}
			return err
		})
	}
	path := filepath.Join(realnodes.StaticPodDir(e.Sandbox.Real.SharedDir, node), "hidden.yaml")
	e.Must(os.WriteFile(path, manifest, 0o600))
	t.Cleanup(func() {
		e.Must(os.Remove(path))
		waitKnown(false)
	})
	waitKnown(true)
}

func TestNodeCutOffAndBroughtBack(t *testing.T) {
	e := harness.Real(t)
	// The folder "running" exists while a pod of this task runs, so a second one at the same time fails.
	evicted := e.Task("evicted", "1", func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec.Template.Spec
		spec.Containers[0].Command = []string{"sh", "-ec", `
			mkdir /shared/running
			trap 'rmdir /shared/running; exit 143' TERM
			until [ -e /shared/finish ]; do touch /shared/alive; sleep 0.2; done`}
		spec.Tolerations = []corev1.Toleration{{
			Key: corev1.TaintNodeUnreachable, Operator: corev1.TolerationOpExists,
			Effect: corev1.TaintEffectNoExecute, TolerationSeconds: new(int64(0)),
		}}
	})
	e.Create(evicted)
	e.WaitPhase(evicted, v1alpha1.PhaseRunning)
	lost := evicted.Status.Shards[0]
	// This one has the default toleration of 5 minutes.
	tolerant := e.Task("tolerant", "1", func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.NodeSelector = map[string]string{corev1.LabelHostname: lost.Node}
	})
	e.Create(tolerant)
	e.WaitPhase(tolerant, v1alpha1.PhaseRunning)

	workers := e.Sandbox.Real.Workers()
	node := workers[slices.IndexFunc(workers, func(node *sandbox.RealNode) bool { return node.Name == lost.Node })]
	e.Must(node.Disconnect())
	t.Cleanup(func() { e.Must(node.Connect()) })
	e.WaitFor(evicted, "to lose its shard", func() bool {
		return evicted.Status.Shards[0].Phase == v1alpha1.ShardTerminating
	})
	e.Must(os.Remove(e.SharedPath("alive")))
	e.Eventually("a sign that the evicted container still runs", func() error {
		_, err := os.Stat(e.SharedPath("alive"))
		return err
	})
	e.Consistently("no replacement while it does", 2*time.Second, func() error {
		if pods := e.Pods(evicted); len(pods) != 1 || pods[0].Name != lost.Pod {
			return errors.New("the task has another pod")
		}
		return nil
	})

	e.Must(node.Connect())
	waitReplaced(e, evicted, lost)
	finishWithoutRetry(t, e, evicted)
	finishWithoutRetry(t, e, tolerant)
	if tolerant.Status.Attempts != 1 {
		t.Errorf("the task that tolerates the outage was started %d times", tolerant.Status.Attempts)
	}
}

func assertNoShardOn(t *testing.T, task *v1alpha1.SplittableTask, node string) {
	t.Helper()
	for _, shard := range task.Status.Shards {
		if shard.Node == node {
			t.Errorf("shard %d is on %s", shard.Index, node)
		}
	}
}
