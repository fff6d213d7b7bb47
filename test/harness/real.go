package harness

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/realnodes"
	"splittable.dev/splittable/hack/sandbox"
)

// UntilFinish is a shell command that returns once the test has called Touch("finish").
const UntilFinish = "until [ -e /shared/finish ]; do sleep 0.2; done"

var (
	realSandbox *sandbox.Sandbox
	startReal   = sync.OnceValue(func() (err error) {
		realSandbox, err = sandbox.Start(context.Background(), sandbox.Options{
			RealNodes: true, Set: []string{"controller.retryBackoff=1s"}, Progress: os.Stderr,
		})
		return err
	})
)

// Real gives a test a namespace in the shared sandbox with real nodes, which has two replicas in bundled
// mode. All tests use the same three workers, of 16, 12 and 8 cores. So a test that needs more than a few
// cores, or that disturbs a node or the chart, must not call t.Parallel, and must undo what it did.
//
// The pods of Task and Pod run UntilFinish in busybox, with SharedPath mounted at /shared.
func Real(t testing.TB) *Env {
	t.Helper()
	if err := startReal(); err != nil {
		t.Fatal(err)
	}
	e := newTenant(t, realSandbox)
	e.Must(os.Mkdir(e.SharedPath(""), 0o750))
	for _, node := range realSandbox.Real.Nodes {
		e.Eventually(node.Name+" to be ready", func() error { return realSandbox.CheckNodeReady(t.Context(), node.Name) })
	}
	return e
}

// stopReal ends the sandbox with real nodes, and reports whether every node ran without interruption.
func stopReal() (healthy bool) {
	if realSandbox == nil {
		return true
	}
	defer realSandbox.Stop()
	healthy = true
	for _, node := range realSandbox.Real.Nodes {
		if node.Restarts() > 0 {
			fmt.Fprintf(os.Stderr, "FAIL: node %s exited by itself:\n%s\n", node.Name, node.Log())
			healthy = false
		}
	}
	return healthy
}

// SharedPath returns the host's path of a file that the test's pods see in /shared.
func (e *Env) SharedPath(name string) string {
	return filepath.Join(e.Sandbox.Real.SharedDir, e.Namespace, name)
}

// SharedVolume is the test's shared folder, as every node sees it.
func (e *Env) SharedVolume() *corev1.HostPathVolumeSource {
	return &corev1.HostPathVolumeSource{Path: filepath.Join(realnodes.SharedDir, e.Namespace)}
}

// Touch creates a file in /shared, as a signal to the test's pods.
func (e *Env) Touch(name string) {
	e.t.Helper()
	e.Must(os.WriteFile(e.SharedPath(name), nil, 0o600))
}

// Script makes a task's shards on real nodes run a shell script. They exit with code 143 on SIGTERM.
func Script(script string) func(*v1alpha1.SplittableTask) {
	return func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.Containers[0].Command = shell(script) }
}

// shell runs the script in the background, since process 1 gets no SIGTERM unless it has a trap, and
// a trap runs only between commands or during wait.
func shell(script string) []string {
	return []string{"sh", "-c", "trap 'exit 143' TERM\n(" + script + "\n) &\nwait $!"}
}

func (e *Env) realPodSpec() corev1.PodSpec {
	return corev1.PodSpec{
		Volumes: []corev1.Volume{{Name: "shared", VolumeSource: corev1.VolumeSource{HostPath: e.SharedVolume()}}},
		Containers: []corev1.Container{{
			Name: "worker", Image: "busybox:1.37", Command: shell(UntilFinish),
			VolumeMounts: []corev1.VolumeMount{{Name: "shared", MountPath: "/shared"}},
		}},
	}
}

// vacateReal waits until the test's pods have stopped. Until then they would keep capacity from the next test.
func (e *Env) vacateReal() {
	ctx, ours := context.Background(), client.InNamespace(e.Namespace)
	err := errors.Join(
		e.Client.DeleteAllOf(ctx, &v1alpha1.SplittableTask{}, ours),
		wait.PollUntilContextTimeout(ctx, 3*pollInterval, patience, true, func(ctx context.Context) (bool, error) {
			var pods corev1.PodList
			err := errors.Join(
				e.Client.DeleteAllOf(ctx, &corev1.Pod{}, ours, client.GracePeriodSeconds(1)), e.Client.List(ctx, &pods, ours),
			)
			return len(requestsByNode(pods.Items)) == 0, err
		}),
	)
	if err != nil {
		e.t.Errorf("waiting for the test's pods to stop: %v", err)
	}
}

// explainReal adds the logs of the test's pods, of the chart's pods and of the nodes to a failure's report.
func (e *Env) explainReal(ctx context.Context, section func(title, body string)) {
	kubectl := func(title string, args ...string) {
		output, err := e.Sandbox.Kubectl(ctx, args...)
		if err != nil {
			output += err.Error()
		}
		section(title, abridge(output))
	}
	kubectl("nodes and the chart's pods", "get", "nodes,pods", "--namespace", sandbox.Namespace, "--output=wide")
	logs := []string{"logs", "--prefix", "--tail=25", "--ignore-errors", "--namespace"}
	kubectl("the shards' logs", append(logs, e.Namespace, "--selector", v1alpha1.TaskUIDLabel)...)
	kubectl("the controllers' logs", append(logs, sandbox.Namespace, "--selector=app.kubernetes.io/name=splittable")...)
	for _, node := range e.Sandbox.Real.Nodes {
		section(node.Name+", last lines", node.Tail(5))
	}
}
