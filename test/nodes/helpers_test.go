package nodes

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/cli-runtime/pkg/genericiooptions"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli"
	"splittable.dev/splittable/test/harness"
)

// pluginRun is a command of the kubectl plugin that runs in the background.
type pluginRun struct {
	e *harness.Env
	// Files can be read while the command writes to them.
	stdout, stderr *os.File
	exitCode       chan int
}

// startPlugin runs a command of the plugin in the test's namespace.
func startPlugin(t *testing.T, e *harness.Env, args ...string) *pluginRun {
	t.Helper()
	dir := t.TempDir()
	create := func(name string) *os.File {
		file, err := os.Create(filepath.Join(dir, name))
		e.Must(err)
		t.Cleanup(func() { _ = file.Close() })
		return file
	}
	r := &pluginRun{e: e, stdout: create("stdout"), stderr: create("stderr"), exitCode: make(chan int, 1)}
	args = append([]string{"kubectl-split", "--kubeconfig", e.Sandbox.Kubeconfig, "--namespace", e.Namespace}, args...)
	streams := genericiooptions.IOStreams{In: strings.NewReader(""), Out: r.stdout, ErrOut: r.stderr}
	go func() { r.exitCode <- cli.Run(t.Context(), args, streams) }()
	return r
}

func (r *pluginRun) read(file *os.File) string {
	content, err := os.ReadFile(file.Name())
	r.e.Must(err)
	return string(content)
}

// prints waits until standard output or standard error has a text.
func (r *pluginRun) prints(text string) {
	r.e.Eventually(fmt.Sprintf("the plugin to print %q", text), func() error {
		if printed := r.read(r.stdout) + r.read(r.stderr); !strings.Contains(printed, text) {
			return fmt.Errorf("it printed:\n%s", printed)
		}
		return nil
	})
}

// exits waits for the command to end with an exit code, and returns its standard output.
func (r *pluginRun) exits(want int) string {
	r.e.Eventually("the plugin to exit", func() error {
		if len(r.exitCode) == 0 {
			return fmt.Errorf("it printed:\n%s%s", r.read(r.stdout), r.read(r.stderr))
		}
		return nil
	})
	if code := <-r.exitCode; code != want {
		r.e.Must(fmt.Errorf("the plugin exited with %d, not %d:\n%s%s", code, want, r.read(r.stdout), r.read(r.stderr)))
	}
	return r.read(r.stdout)
}

// waitEvent waits for an event about a task whose message has a text.
func waitEvent(e *harness.Env, task *v1alpha1.SplittableTask, text string) {
	e.Eventually(fmt.Sprintf("an event that says %q", text), func() error {
		var events corev1.EventList
		about := client.MatchingFields{"involvedObject.uid": string(task.UID)}
		e.Must(e.Client.List(context.Background(), &events, client.InNamespace(e.Namespace), about))
		var messages []string
		for _, event := range events.Items {
			if strings.Contains(event.Message, text) {
				return nil
			}
			messages = append(messages, event.Message)
		}
		return fmt.Errorf("the events say %q", messages)
	})
}

// waitReplaced waits until a shard has another pod, and the task runs again.
func waitReplaced(e *harness.Env, task *v1alpha1.SplittableTask, old v1alpha1.Shard) {
	e.WaitFor(task, "to replace pod "+old.Pod, func() bool {
		for _, shard := range task.Status.Shards {
			if shard.Phase != v1alpha1.ShardRunning || shard.Pod == old.Pod {
				return false
			}
		}
		return len(task.Status.Shards) > 0
	})
}

// finishWithoutRetry lets a task's shards exit, and checks that no loss was charged to its backoffLimit.
func finishWithoutRetry(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
	t.Helper()
	e.Touch("finish")
	e.WaitPhase(task, v1alpha1.PhaseSucceeded)
	if task.Status.Failures != 0 {
		t.Errorf("%s used %d retries", task.Name, task.Status.Failures)
	}
}

// oneCoreShards cuts a task into as many shards as it has cores.
func oneCoreShards(task *v1alpha1.SplittableTask) {
	task.Spec.Shards.MaxCPU = new(resource.MustParse("1"))
}

// mountVolume mounts a volume in the first container, at /NAME.
func mountVolume(spec *corev1.PodSpec, name string, source corev1.VolumeSource) {
	spec.Volumes = append(spec.Volumes, corev1.Volume{Name: name, VolumeSource: source})
	worker := &spec.Containers[0]
	worker.VolumeMounts = append(worker.VolumeMounts, corev1.VolumeMount{Name: name, MountPath: "/" + name})
}
