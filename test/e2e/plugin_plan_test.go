package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// previewOf plans the manifest's one task.
func previewOf(t *testing.T, e *harness.Env, manifest string) (*pluginRun, *v1alpha1.SplittableTask) {
	t.Helper()
	run := startPlugin(t, e, manifest, "plan", "-f", "-", "-o", "json")
	<-run.done
	var list v1alpha1.SplittableTaskList
	if err := json.Unmarshal([]byte(run.out.String()), &list); err != nil || len(list.Items) != 1 {
		t.Fatalf("%v:\n%s%s", err, &run.out, &run.errOut)
	}
	return run, &list.Items[0]
}

// dumpOf is the test's nodes and all else that bears on a plan, as kubectl prints it.
func dumpOf(e *harness.Env) string {
	return e.Kubectl("get", "nodes", "-l", harness.PoolKey+"="+e.Namespace, "-o", "yaml") + "\n---\n" +
		e.Kubectl("get", "pods,limitranges,resourcequotas,priorityclasses,runtimeclasses", "-o", "yaml", "--show-managed-fields") + "\n---\n"
}

func requireSameShards(t *testing.T, want, got *v1alpha1.SplittableTask) {
	t.Helper()
	if diff := cmp.Diff(want.Status.Shards, got.Status.Shards, cmpopts.IgnoreFields(v1alpha1.Shard{}, "PodUID", "Phase")); diff != "" || len(got.Status.Shards) == 0 {
		t.Fatalf("the shards are missing or differ (-want +got):\n%s", diff)
	}
}

func testPlanForetellsTheController(t *testing.T, e *harness.Env) {
	if onOldest() {
		t.Skip("the server has no MutatingAdmissionPolicy to inject a sidecar with")
	}
	nodes := e.AddNodes(16, 12, 8, 6)
	e.Create(e.Pod("web", "2500m", harness.OnNode(nodes[0].Name)))
	startTask(e, "earlier", "11")
	injectSidecar(t, e, "true")
	task := e.Task("next", "20")

	_, foretold := previewOf(t, e, manifestOf(e, task))
	if got := foretold.Status.Plan.PerShard.Cpu().String(); got != "750m" {
		t.Errorf("each shard costs %s, want the injected sidecar's 750m", got)
	}
	if left := e.Kubectl("get", "splittabletasks,pods,services,configmaps", "-o", "name"); strings.Contains(left, "next") {
		t.Errorf("plan left something behind:\n%s", left)
	}
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	requireSameShards(t, task, foretold)
}

func testPlanOfTasksThatExist(t *testing.T, e *harness.Env) {
	e.AddNodes(8, 4)
	running, waiting := startTask(e, "running", "7"), e.Task("waiting", "99")
	e.Create(waiting)
	e.WaitUnplanned(waiting, v1alpha1.ReasonInsufficientCapacity)

	run, shown := previewOf(t, e, manifestOf(e, e.Task("running", "7")))
	run.exits(0, "already exists and is Running")
	requireSameShards(t, running, shown)
	startPlugin(t, e, manifestOf(e, e.Task("running", "2")), "plan", "-f", "-").exits(0, "already exists with another spec", `^running +7 `)
	// The smaller size is tried in the waiting task's place, ahead of a new one.
	startPlugin(t, e, manifestOf(e, e.Task("new", "5"), e.Task("waiting", "5")), "plan", "-f", "-").exits(3, `^waiting +5 +2 `, "^new waits")
	if e.Refresh(waiting); waiting.Spec.CPU.Value() != 99 {
		t.Errorf("plan changed the task to %s CPU", &waiting.Spec.CPU)
	}

	dump := dumpOf(e) + e.Kubectl("get", "splittabletasks", "-o", "yaml") + "\n---\n"
	offline := startPlugin(t, e, dump+manifestOf(e, e.Task("new", "5")), "plan", "-f", "-", "--kubeconfig", os.DevNull)
	if offline.exits(3, `^running +7 +1 `, `^new +5 +2 `, "^waiting waits"); offline.errOut.String() != "" {
		t.Errorf("a dump drew warnings: %s", &offline.errOut)
	}
}

func testPlanWithoutTheRightToCreatePods(t *testing.T, e *harness.Env) {
	e.AddNodes(8, 4)
	manifest := manifestOf(e, e.Task("t", "12"))
	startPlugin(t, e, manifest, "plan", "-f", "-", "--as", e.Namespace).exits(1, "reading the cluster's nodes: .*forbidden")

	e.Kubectl("create", "clusterrole", e.Namespace, "--verb=list", "--resource=nodes,pods")
	e.Kubectl("create", "clusterrolebinding", e.Namespace, "--clusterrole", e.Namespace, "--user", e.Namespace)
	e.Eventually("the role to take effect", func() error {
		_, err := e.Sandbox.Kubectl(t.Context(), "get", "nodes", "--as", e.Namespace)
		return err
	})
	startPlugin(t, e, manifest, "plan", "-f", "-", "--as", e.Namespace).exits(0,
		"you may not dry-run pods", "leaving out the cluster's tasks", "leaving out the ResourceQuotas", `^t +12 +2 `)

	elsewhere := e.Task("t", "12", func(task *v1alpha1.SplittableTask) { task.Namespace = "not-yet" })
	startPlugin(t, e, manifestOf(e, elsewhere), "plan", "-f", "-").exits(0, "namespace not-yet does not exist")
}

func testPluginValidatesAsTheServerDoes(t *testing.T, e *harness.Env) {
	const template = "template: {spec: {containers: [{name: w, image: i}]}}"
	const node = "{apiVersion: v1, kind: Node, metadata: {name: a}, status: {allocatable: {cpu: 999, memory: 1Ti}}}\n---\n"
	file := filepath.Join(t.TempDir(), "task.yaml")
	for spec, valid := range map[string]bool{
		"cpu: 200, " + template:                                            true,
		`cpu: "2.5", memory: 1e9, workItems: 1e3, ` + template:             true,
		"cpu: 2.0, memory: null, shards: {cpuStep: 500m}, " + template:     true,
		"cpu: 200Gi, " + template:                                          false,
		"cpu: 1500u, " + template:                                          false,
		"cpu: 10, shards: {cpuStep: 3}, " + template:                       false,
		"cpu: 1, shard: {}, " + template:                                   false,
		"cpu: 1, container: x, " + template:                                false,
		"cpu: 1, template: {spec: {containers: [{name: w}, {name: w}]}}":   false,
		"cpu: 1, template: {spec: {nodeName: a, containers: [{name: w}]}}": false,
	} {
		manifest := fmt.Sprintf("apiVersion: splittable.dev/v1alpha1\nkind: SplittableTask\nmetadata: {name: t}\nspec: {%s}\n", spec)
		e.Must(os.WriteFile(file, []byte(manifest), 0o600))
		stored, err := e.Sandbox.Kubectl(t.Context(), "create", "-n", e.Namespace, "--dry-run=server", "-o", "json", "-f", file)
		if (err == nil) != valid {
			t.Fatalf("%s: the server says %v", spec, err)
		}
		if !valid {
			startPlugin(t, e, node+manifest, "plan", "-f", "-").exits(1)
			continue
		}
		var onServer v1alpha1.SplittableTask
		e.Must(json.Unmarshal([]byte(stored), &onServer))
		if _, offline := previewOf(t, e, node+manifest); !cmp.Equal(onServer.Spec, offline.Spec) {
			t.Errorf("%s (-server +plugin):\n%s", spec, cmp.Diff(onServer.Spec, offline.Spec))
		}
	}
}

var typeName = regexp.MustCompile(`Invalid value: "(object|array|string|integer|)": `)

func testPluginRefusesInTheServersWords(t *testing.T, e *harness.Env) {
	const node = "{apiVersion: v1, kind: Node, metadata: {name: a}, status: {allocatable: {cpu: 8}}}\n---\n"
	const gpus = "devices: {resource: nvidia.com/gpu, count: 8"
	for _, fields := range []string{
		"minTotalCPU: 9", "minTotalCPU: 1Gi", "minTotalCPU: 4, " + gpus + "}",
		gpus + ", step: 3}", gpus + ", step: 4, max: 2}", gpus + ", min: 4, max: 2}", gpus + ", min: 9}",
		gpus + ", minTotal: 9}", gpus + ", step: 0}", gpus + "}, shards: {cpuStep: 1, minCPU: 1, maxCPU: 2}",
		"devices: {resource: cpu, count: 8}", "devices: {resource: nvidia.com/gpu, count: 9000}",
		"topology: {levels: []}", "topology: {levels: [a, a]}", "topology: {levels: ['a b']}",
		"topology: {levels: [a], required: b}",
	} {
		manifest := "{apiVersion: splittable.dev/v1alpha1, kind: SplittableTask, metadata: {name: t, namespace: " + e.Namespace +
			"}, spec: {cpu: 8, " + fields + ", template: {spec: {containers: [{name: w, image: i}]}}}}"
		var task unstructured.Unstructured
		e.Must(yaml.Unmarshal([]byte(manifest), &task))
		refusal, refused := errors.AsType[*apierrors.StatusError](e.Client.Create(t.Context(), &task, client.DryRunAll))
		if !refused || !apierrors.IsInvalid(refusal) {
			t.Fatalf("%s: the server says %v", fields, refusal)
		}
		var messages []string
		for _, cause := range refusal.Status().Details.Causes {
			message := regexp.QuoteMeta(cause.Field + ": " + cause.Message)
			if onOldest() {
				// That server names a value's type where the plugin's library gives the value.
				message = typeName.ReplaceAllLiteralString(message, "Invalid value: .*")
			}
			if cause.Field != "<nil>" {
				messages = append(messages, message)
			}
		}
		startPlugin(t, e, node+manifest, "plan", "-f", "-").exits(1, messages...)
	}
}

func testSimulatedAdmissionAgreesWithTheServer(t *testing.T, e *harness.Env) {
	e.AddNodes(16, 9, 5)
	named := metav1.ObjectMeta{Namespace: e.Namespace, Name: e.Namespace}
	class := createPriorityClass(e, 70)
	e.Create(
		&nodev1.RuntimeClass{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Handler: "vm", Overhead: &nodev1.Overhead{PodFixed: listOf("cpu", "250m")}},
		&corev1.LimitRange{ObjectMeta: named, Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{{
			Type: corev1.LimitTypeContainer, Min: listOf("cpu", "100m"), Max: listOf("cpu", "12"),
			Default: listOf("cpu", "2", "memory", "1Gi"), DefaultRequest: listOf("cpu", "500m"), MaxLimitRequestRatio: listOf("cpu", "4"),
		}}}},
	)
	beside := func(requests, limits corev1.ResourceList) func(*corev1.PodSpec) {
		return func(spec *corev1.PodSpec) {
			spec.Containers = append(spec.Containers, corev1.Container{Name: "side", Image: "i", Resources: corev1.ResourceRequirements{Requests: requests, Limits: limits}})
		}
	}
	dump := dumpOf(e)
	for name, c := range map[string]struct {
		edit    func(*corev1.PodSpec)
		refused bool
	}{
		"defaults":         {beside(nil, nil), false},
		"a bare limit":     {beside(nil, listOf("cpu", "1")), false},
		"priority":         {func(spec *corev1.PodSpec) { spec.PriorityClassName = class }, false},
		"runtime":          {func(spec *corev1.PodSpec) { spec.RuntimeClassName = &e.Namespace }, false},
		"below the min":    {beside(listOf("cpu", "50m"), listOf("cpu", "50m")), true},
		"above the max":    {beside(nil, listOf("cpu", "13")), true},
		"beyond the ratio": {beside(listOf("cpu", "100m"), nil), true},
		"above its limit":  {beside(listOf("cpu", "3"), nil), true},
		"GPU but no limit": {beside(listOf("example.com/gpu", "1"), nil), true},
		"not a resource":   {beside(listOf("cpus", "1"), nil), true},
		"no image":         {func(spec *corev1.PodSpec) { spec.Containers[0].Image = "" }, true},
		"unknown priority": {func(spec *corev1.PodSpec) { spec.PriorityClassName = "none" }, true},
		"its own priority": {func(spec *corev1.PodSpec) { spec.Priority = new(int32(5)) }, true},
		"unknown runtime":  {func(spec *corev1.PodSpec) { spec.RuntimeClassName = new("none") }, true},
	} {
		manifest := manifestOf(e, e.Task("t", "22", func(task *v1alpha1.SplittableTask) { c.edit(&task.Spec.Template.Spec) }))
		_, online := previewOf(t, e, manifest)
		_, offline := previewOf(t, e, dump+manifest)
		if refused := online.Status.Reason == v1alpha1.ReasonAdmissionRefused; refused != c.refused || !refused && online.Status.Plan == nil {
			t.Errorf("%s: the server's answer is %+v", name, online.Status.Conditions)
		}
		wording := cmp.Options{cmpopts.IgnoreFields(metav1.Condition{}, "Message"), cmpopts.IgnoreFields(v1alpha1.SplittableTaskStatus{}, "Message")}
		if diff := cmp.Diff(online.Status, offline.Status, cmpopts.IgnoreTypes(metav1.Time{}, &metav1.Time{}), wording); diff != "" {
			t.Errorf("%s (-server +simulated):\n%s", name, diff)
		}
	}
}
