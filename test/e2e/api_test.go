package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/uuid"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func TestAPIValidatesSpecs(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	const template = "template: {spec: {containers: [{name: w, image: i}]}}"
	withPod := func(fields string) string {
		return "cpu: 1, template: {spec: {containers: [{name: w, image: i}], " + fields + "}}"
	}
	withContainer := func(fields string) string {
		return "cpu: 1, template: {spec: {containers: [{name: w, image: i, " + fields + "}]}}"
	}
	withRule := func(rule, podFields string) string {
		return "podFailurePolicy: {rules: [{" + rule + "}]}, " + withPod(podFields)
	}
	const onCode, setup = "onExitCodes: {operator: In, values: [3]", "initContainers: [{name: setup, image: i}]"
	for spec, refusal := range map[string]string{
		withRule("action: FailTask, "+onCode+", containerName: w}", ""):                  "",
		withRule("action: Count, "+onCode+", containerName: setup}", setup):              "",
		withRule("action: Ignore, onPodConditions: [{type: DisruptionTarget}]", ""):      "",
		withRule("action: Count, "+onCode+", containerName: other}", setup):              "must name one of the template's containers",
		withRule("action: Count, "+onCode+"}", "restartPolicy: OnFailure"):               "restartPolicy to be Never",
		withRule("action: FailJob, "+onCode+"}", ""):                                     "supported values",
		withRule("action: Count", ""):                                                    "exactly one of",
		withRule("action: Count, onPodConditions: [{type: A}], "+onCode+"}", ""):         "exactly one of",
		withRule("action: Count, onExitCodes: {operator: In, values: [0]}", ""):          "must not include 0",
		withRule("action: Count, onExitCodes: {operator: In, values: [9999999999]}", ""): "onExitCodes.values",

		"cpu: 200, " + template:                                  "",
		`cpu: "2.5", ` + template:                                "",
		"cpu: 2500m, memory: 4G, " + template:                    "",
		"cpu: 1k, shards: {cpuStep: 100m}, " + template:          "",
		"cpu: 1, workItems: 9223372036854775807, " + template:    "",
		"cpu: 200Gi, " + template:                                "must be a number of cores",
		"cpu: 0, " + template:                                    "must be a number of cores",
		"cpu: -1, " + template:                                   "must be a number of cores",
		`cpu: "0.0005", ` + template:                             "whole millicores",
		`cpu: "1e999999999", ` + template:                        "must be a number of cores",
		"cpu: 1000001, " + template:                              "must be a number of cores",
		"cpu: 1, memory: 400m, " + template:                      "must be an amount from 1Mi",
		"cpu: 1, workItems: 0, " + template:                      "spec.workItems",
		"cpu: 5, shards: {cpuStep: 2}, " + template:              "must divide cpu",
		"cpu: 5, shards: {cpuStep: 0}, " + template:              "must be a number of cores",
		"cpu: 5, shards: {minCPU: 6}, " + template:               "must not exceed cpu",
		"cpu: 5, shards: {minCPU: 3, maxCPU: 2}, " + template:    "must not exceed maxCPU",
		"cpu: 6, shards: {cpuStep: 3, maxCPU: 2}, " + template:   "must not exceed maxCPU",
		"cpu: 5, shards: {maxCount: 1001}, " + template:          "less than or equal to 1000",
		"cpu: 5, shards: {maxWait: 0}, " + template:              "",
		"cpu: 5, shards: {maxWait: 1h30m}, " + template:          "",
		"cpu: 5, shards: {maxWait: 10}, " + template:             "must be 0 or a duration with a unit",
		"cpu: 5, shards: {maxWait: -1m}, " + template:            "must be 0 or a duration with a unit",
		"cpu: 5, shards: {maxWait: soon}, " + template:           "must be 0 or a duration with a unit",
		"cpu: 5, container: other, " + template:                  "must name one of template.spec.containers",
		"cpu: 5, recovery: Pod, " + template:                     "supported values",
		"cpu: 5, template: {}":                                   "needs at least one container",
		withPod("nodeName: n1"):                                  "the planner chooses the nodes",
		withPod("restartPolicy: Always"):                         "must be Never or OnFailure",
		withPod("hostname: h"):                                   "each shard gets its own",
		withContainer(`resources: {limits: {cpu: "1e1.5"}}`):     "resources.limits.cpu",
		withContainer(`resources: {limits: {cpu: "1e-999999"}}`): "resources.limits.cpu",

		`cpu: "1e-999999999", shards: {cpuStep: 1, minCPU: 1, maxCPU: "1e999999999"}, ` + template: "must be a number of cores",
		withContainer("livenessProbe: {tcpSocket: {port: 99999999999}}"):                           "tcpSocket.port",

		`cpu: 8, minTotalCPU: 4, shards: {equal: true}, ` + template:                                                "",
		`cpu: 8, minTotalCPU: 9, ` + template:                                                                       "must not exceed cpu",
		`cpu: 8, minTotalCPU: "1e999999999", ` + template:                                                           "must be a number of cores",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, minTotal: 4, step: 2, min: 2, max: 4}, ` + template: "",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8}, minTotalCPU: 4, ` + template:                       "must not be set with devices: use devices.minTotal",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8}, shards: {cpuStep: 1}, ` + template:                 "must not be set with devices: use devices.step",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8}, shards: {minCPU: 1}, ` + template:                  "must not be set with devices: use devices.min",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8}, shards: {maxCPU: 1}, ` + template:                  "must not be set with devices: use devices.max",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8001}, ` + template:                                    "at least 1m for each of devices.count",
		`cpu: 8, devices: {resource: example.com/gpu, count: 0}, ` + template:                                       "spec.devices.count",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, step: 3}, ` + template:                              "must divide count",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, step: 0}, ` + template:                              "spec.devices.step",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, step: 4, max: 2}, ` + template:                      "must not exceed max",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, min: 4, max: 2}, ` + template:                       "must not exceed max",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, min: 9}, ` + template:                               "must not exceed count",
		`cpu: 8, devices: {resource: example.com/gpu, count: 8, minTotal: 9}, ` + template:                          "must not exceed count",
		`cpu: 8, devices: {resource: memory, count: 8}, ` + template:                                                "must be an extended resource",
		`cpu: 8, topology: {levels: [a, example.com/b], required: a}, ` + template:                                  "",
		`cpu: 8, topology: {levels: [a], required: b}, ` + template:                                                 "must be one of levels",
		`cpu: 8, topology: {levels: [a, a]}, ` + template:                                                           "must not repeat a label",
		`cpu: 8, topology: {levels: []}, ` + template:                                                               "at least 1 items",
		`cpu: 8, topology: {levels: ['a b']}, ` + template:                                                          "spec.topology.levels[0]",
	} {
		task := &unstructured.Unstructured{}
		e.Must(yaml.Unmarshal(fmt.Appendf(nil, "{apiVersion: splittable.dev/v1alpha1, kind: SplittableTask, metadata: {name: t, namespace: %s}, spec: {%s}}", e.Namespace, spec), task))
		checkRefusal(t, spec, e.Client.Create(t.Context(), task, client.DryRunAll), refusal)
	}
}

func checkRefusal(t *testing.T, what string, err error, refusal string) {
	t.Helper()
	if (err == nil) != (refusal == "") || (err != nil && !strings.Contains(err.Error(), refusal)) {
		t.Errorf("%s: got error %v, want one with %q", what, err, refusal)
	}
}

func TestKubectlDescribesTasks(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	startTask(e, "shown", "6")
	if got := strings.Fields(e.Kubectl("get", "st")); strings.Join(got[:10], " ") != "NAME CPU SHARDS PHASE REASON AGE shown 6 2 Running" {
		t.Errorf("kubectl get printed %q", got)
	}
	if got := e.Kubectl("explain", "st.spec.shards.maxCount"); !strings.Contains(got, "waits rather than split further") {
		t.Errorf("kubectl explain printed %q", got)
	}
	e.Kubectl("wait", "--for=condition=Planned", "--for=condition=Running", "st/shown", "--timeout=30s")
}

func TestPlannedTaskRefusesResizing(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	task := startTask(e, "fixed", "6")
	const locked = "cannot change once the task is planned"
	for patch, refusal := range map[string]string{
		`{"cpu": 7}`:                  locked,
		`{"memory": "1Gi"}`:           locked,
		`{"shards": {"maxCPU": 2}}`:   locked,
		`{"shards": {"maxCount": 9}}`: locked,
		`{"limitToShare": true}`:      locked,
		`{"workItems": 5}`:            "cannot change while ranges",
		`{"recovery": "Task"}`:        "cannot change while the task has shards",
		`{"cpu": "6000m"}`:            "",

		`{"minTotalCPU": 2}`:                             locked,
		`{"topology": {"levels": ["a"]}}`:                locked,
		`{"devices": {"resource": "a.b/c", "count": 1}}`: locked,
		`{"shards": {"equal": true}}`:                    "cannot change while the task has shards",

		`{"template": {"spec": {"containers": [{"name": "worker", "image": "other"}]}}}`:                   locked,
		`{"suspend": true, "backoffLimit": 1, "activeDeadlineSeconds": 99, "ttlSecondsAfterFinished": 99}`: "",
	} {
		err := e.Client.Patch(t.Context(), task.DeepCopy(), client.RawPatch(types.MergePatchType, []byte(`{"spec": `+patch+`}`)), client.DryRunAll)
		checkRefusal(t, patch, err, refusal)
	}
}

func TestReapplyingAManifestIsAccepted(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	file := filepath.Join(t.TempDir(), "task.yaml")
	e.Must(os.WriteFile(file, fmt.Appendf(nil, `
apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata: {name: again}
spec:
  cpu: 6000m
  memory: 2048Mi
  suspend: false
  shards: {cpuStep: 1000m, minCPU: "1.0"}
  template:
    spec:
      nodeSelector: {%[1]s: %[2]s}
      tolerations: [{key: %[1]s, operator: Exists}]
      containers: [{name: worker, image: busybox}]
`, harness.PoolKey, e.Namespace), 0o600))
	applyEveryWay := func() {
		e.Kubectl("apply", "-f", file)
		e.Kubectl("apply", "--server-side", "--force-conflicts", "-f", file)
		// Replacing reads the version and then writes, and a status write can come between.
		overtaken := func(err error) bool { return strings.Contains(err.Error(), "the object has been modified") }
		e.Must(retry.OnError(retry.DefaultRetry, overtaken, func() error {
			_, err := e.Sandbox.Kubectl(t.Context(), "--namespace", e.Namespace, "replace", "-f", file)
			return err
		}))
	}
	applyEveryWay()
	task := e.Task("again", "6")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	first := task.Status.Shards[0]
	applyEveryWay()
	// A Go client rewrites quantities and adds empty structs.
	e.Update(task, func() { task.Labels = map[string]string{"edited": "yes"} })
	applyEveryWay()
	e.Finish(task)
	applyEveryWay()
	if task.Status.Shards[0].PodUID != first.PodUID {
		t.Errorf("applying again restarted the task: %v", task.Status.Shards)
	}
}

func TestLargestStatusFitsEtcd(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	task := e.Task(strings.Repeat("t", 253), "1000", harness.AnnotateShards("padding", strings.Repeat("x", 200_000)))
	e.Create(task)
	e.WaitUnplanned(task, v1alpha1.ReasonNoEligibleNodes)
	now := metav1.NewTime(time.Now())
	e.UpdateStatus(task, func() {
		// A failed task stays as it is written.
		task.Status = v1alpha1.SplittableTaskStatus{Phase: v1alpha1.PhaseFailed}
		for _, kind := range []string{"Failed", "Planned", "Running", "Suspended"} {
			task.Status.Conditions = append(task.Status.Conditions, metav1.Condition{Type: kind, Status: "True", Reason: "Test", Message: strings.Repeat("m", 1024), LastTransitionTime: now})
		}
		for i := range int32(v1alpha1.MaxShards) {
			node := fmt.Sprintf("%0253d", i)
			task.Status.AvoidedNodes = append(task.Status.AvoidedNodes, v1alpha1.AvoidedNode{Name: node, Until: now})
			task.Status.Shards = append(task.Status.Shards, v1alpha1.Shard{
				Index: i, Node: node, CPU: *amountOf("999999999m"), Memory: amountOf("1152921504606846975"), Start: math.MaxInt64, End: math.MaxInt64,
				Pod: strings.Repeat("p", 74), PodUID: uuid.NewUUID(), Phase: v1alpha1.ShardSucceeded,
			})
		}
	})
	if e.Refresh(task); len(task.Status.Shards) != v1alpha1.MaxShards {
		t.Errorf("%d shards were stored", len(task.Status.Shards))
	}
}
