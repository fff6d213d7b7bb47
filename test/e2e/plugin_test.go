package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericiooptions"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/internal/cli"
	"splittable.dev/splittable/test/harness"
)

// transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// pluginRun is one command of the plugin, which may still be running.
type pluginRun struct {
	t           *testing.T
	e           *harness.Env
	out, errOut transcript
	code        int
	done        chan struct{}
}

// startPlugin runs a command of the plugin in the test's namespace.
func startPlugin(t *testing.T, e *harness.Env, stdin string, args ...string) *pluginRun {
	r := &pluginRun{t: t, e: e, done: make(chan struct{})}
	commandLine := append([]string{"kubectl-split", "--kubeconfig", e.Sandbox.Kubeconfig, "-n", e.Namespace}, args...)
	go func() {
		defer close(r.done)
		r.code = cli.Run(t.Context(), commandLine, genericiooptions.IOStreams{In: strings.NewReader(stdin), Out: &r.out, ErrOut: &r.errOut})
	}()
	return r
}

func (r *pluginRun) lacks(patterns ...string) error {
	printed := r.out.String() + r.errOut.String()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(printed) {
			return fmt.Errorf("nothing matches %q in:\n%s", pattern, printed)
		}
	}
	return nil
}

// prints waits for output that matches each pattern.
func (r *pluginRun) prints(patterns ...string) {
	r.t.Helper()
	r.e.Eventually("the plugin's output", func() error { return r.lacks(patterns...) })
}

// exits waits for the end, checks the status and the output, and returns standard output.
func (r *pluginRun) exits(code int, patterns ...string) string {
	r.t.Helper()
	r.e.Eventually("the plugin to exit", func() error {
		select {
		case <-r.done:
			return nil
		default:
			return fmt.Errorf("it has printed:\n%s%s", &r.out, &r.errOut)
		}
	})
	if r.code != code {
		r.t.Fatalf("exit status %d, want %d:\n%s%s", r.code, code, &r.out, &r.errOut)
	}
	r.e.Must(r.lacks(patterns...))
	return r.out.String()
}

func manifestOf(e *harness.Env, tasks ...*v1alpha1.SplittableTask) string {
	list := v1alpha1.SplittableTaskList{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "List"}}
	for _, task := range tasks {
		task.APIVersion, task.Kind = v1alpha1.GroupVersion.String(), v1alpha1.Kind
		list.Items = append(list.Items, *task)
	}
	data, err := json.Marshal(list)
	e.Must(err)
	return string(data)
}

// addOpenNode adds a node of the pool that needs no toleration, which run cannot give.
func addOpenNode(t *testing.T, e *harness.Env, cpu string) *corev1.Node {
	node := e.Node(cpu, func(node *corev1.Node) { node.Spec.Taints = nil })
	e.Must(e.Sandbox.AddNodes(t.Context(), node))
	return node
}

// The plugin reads the whole cluster, so it gets one of its own.
func TestPlugin(t *testing.T) {
	t.Parallel()
	root := harness.Private(t, sandbox.Options{SkipInstall: true})
	t.Run("before install", func(t *testing.T) {
		e := root.Sub(t)
		e.AddNodes(4)
		startPlugin(t, e, manifestOf(e, e.Task("t", "4")), "plan", "-f", "-").exits(0, "Splittable is not installed", `^t +4 +1 `)
		for _, command := range []string{"status", "status t", "logs t", "run t --cpu 1 --image i"} {
			startPlugin(t, e, "", strings.Fields(command)...).exits(1, "install Splittable first")
		}
	})
	root.Must(root.Sandbox.Install(t.Context(), ""))
	for name, test := range map[string]func(*testing.T, *harness.Env){
		"plan foretells":   testPlanForetellsTheController,
		"plan of existing": testPlanOfTasksThatExist,
		"plan as a viewer": testPlanWithoutTheRightToCreatePods,
		"validation":       testPluginValidatesAsTheServerDoes,
		"same messages":    testPluginRefusesInTheServersWords,
		"admission":        testSimulatedAdmissionAgreesWithTheServer,
		"run ends badly":   testRunEndsBadly,
		"logs":             testLogsOfAllShards,
		"through kubectl":  testKubectlFindsThePlugin,
	} {
		t.Run(name, func(t *testing.T) { test(t, root.Sub(t)) })
	}
	// It restarts the API server, after which the watches come back one by one.
	t.Run("run and status", func(t *testing.T) { testRunAndStatus(t, root.Sub(t)) })
}

func startWaitedRun(t *testing.T, e *harness.Env, name string, flags ...string) (*pluginRun, *v1alpha1.SplittableTask) {
	args := []string{"run", name, "--cpu", "12", "--image", "busybox", "--work-items", "120", "--node-selector", harness.PoolKey + "=" + e.Namespace, "--wait"}
	return startPlugin(t, e, "", append(args, flags...)...), e.Task(name, "12")
}

func testRunAndStatus(t *testing.T, e *harness.Env) {
	large := addOpenNode(t, e, "9")
	startPlugin(t, e, "", "run", "demo", "--cpu", "1", "--image", "i", "--dry-run=server", "-o", "yaml").exits(0, "backoffLimit: 6")
	startPlugin(t, e, "", "status").exits(0, "No tasks found")

	run, task := startWaitedRun(t, e, "demo", "--", "echo", "$(SHARD_INDEX)")
	run.prints("^splittabletask.splittable.dev/demo created$", "Pending +needs 12 CPU; 9 are free")
	startPlugin(t, e, "", "status", "-A").exits(0, e.Namespace+` +demo +12 +Pending +0 +0 +0% .* InsufficientCapacity$`, "demo waits: needs 12 CPU")
	startPlugin(t, e, "", "status", "demo").exits(0, "^Why: +needs 12 CPU")
	startPlugin(t, e, "", "logs", "demo").exits(1, "has no logs")
	startPlugin(t, e, "", "run", "demo", "--cpu", "1", "--image", "i").exits(1, "already exists")

	addOpenNode(t, e, "5")
	run.prints("Running +2 shards: 2 running; 0% done")
	startPlugin(t, e, "", "capacity", "-l", harness.PoolKey+"="+e.Namespace).exits(0, ` A+ +0 of 9 free$`, "A demo", `^2 of 14 CPU`, `^1 +2$`)
	// The running task is left out of a simulation, so a job can have all 14 cores.
	startPlugin(t, e, "1 0 -1 60 14 -1 -1 14 -1 -1", "simulate", "--trace", "-", "-l", harness.PoolKey+"="+e.Namespace).
		exits(0, `^Simulated 1 of 1 job on 2 nodes with 14 free cores`, `^auto +1 +0 +2 `)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.ExitPod(task.Status.Shards[0].Pod, 0)
	run.prints("1 running, 1 succeeded; 75% done")
	startPlugin(t, e, "", "status", "st/demo").exits(0, "^Progress: +75% done", `^0 +`+large.Name+` +9 +- +\[0,90\) +demo-0-0 +Succeeded`)
	startPlugin(t, e, "", "status", "nothing").exits(1, `"nothing" not found in namespace`)

	e.Must(e.Sandbox.RestartAPIServer(t.Context()))
	e.ExitPod(task.Status.Shards[1].Pod, 0)
	run.exits(0, "Succeeded +2 shards: 2 succeeded; 100% done")
}

func testRunEndsBadly(t *testing.T, e *harness.Env) {
	run, task := startWaitedRun(t, e, "slow", "--timeout", "1s")
	run.exits(1, "has not ended after 1s")
	e.Delete(task)

	run, task = startWaitedRun(t, e, "deleted")
	run.prints("NoEligibleNodes")
	e.Delete(task)
	run.exits(1, "deleted before it ended")

	addOpenNode(t, e, "12")
	run, task = startWaitedRun(t, e, "failing", "--backoff-limit", "0")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.ExitPod(task.Status.Shards[0].Pod, 7)
	run.exits(1, "Failed .*BackoffLimitExceeded", "^error: task failing failed")

	run, task = startWaitedRun(t, e, "fatal", "--fail-on-exit-codes", "2,64", "--ignore-exit-codes", "75")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	first := task.Status.Shards[0]
	e.ExitPod(first.Pod, 75)
	waitReplaced(e, task, first)
	e.ExitPod(task.Status.Shards[0].Pod, 64)
	run.exits(1, "it uses no retry", "Failed .*exit code 64 .*PodFailurePolicy")
	startPlugin(t, e, "", "status", "failing").exits(0, `Failed +worker: Error \(exit code 7\)$`)
}

func testKubectlFindsThePlugin(t *testing.T, e *harness.Env) {
	binary, err := e.Sandbox.Build(t.Context(), "./cmd/kubectl-split")
	e.Must(err)
	folder := t.TempDir()
	e.Must(os.Symlink(binary, filepath.Join(folder, "kubectl-split")))
	e.Must(os.Symlink(binary, filepath.Join(folder, "kubectl_complete-split")))
	e.Create(e.Task("completed-by-tab", "1"))
	for _, args := range [][]string{{"split", "status", "-n", e.Namespace}, {"__complete", "split", "logs", "-n", e.Namespace, "comp"}} {
		kubectl := exec.CommandContext(t.Context(), e.Sandbox.Tool("kubectl"), args...)
		kubectl.Env = []string{"PATH=" + folder, "HOME=" + folder, "KUBECONFIG=" + e.Sandbox.Kubeconfig}
		if output, err := kubectl.CombinedOutput(); err != nil || !strings.Contains(string(output), "completed-by-tab") {
			t.Errorf("kubectl %q: %v\n%s", args, err, output)
		}
	}
}
