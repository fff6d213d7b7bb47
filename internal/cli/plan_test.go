package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/cli-runtime/pkg/genericiooptions"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/report"
)

const example = "../../examples/plan"

func TestMain(m *testing.M) {
	// No test may reach the developer's own cluster.
	if err := os.Setenv("KUBECONFIG", os.DevNull); err != nil {
		panic(err)
	}
	for _, name := range []string{"KUBERNETES_SERVICE_HOST", "KUBERNETES_MASTER", "COLUMNS"} {
		if err := os.Unsetenv(name); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type result struct {
	out, err string
	code     int
}

func split(t *testing.T, stdin string, args ...string) result {
	t.Helper()
	streams, in, out, errOut := genericiooptions.NewTestIOStreams()
	in.WriteString(stdin)
	code := Run(t.Context(), append([]string{"kubectl-split"}, args...), streams)
	return result{out.String(), errOut.String(), code}
}

func (r result) expect(t *testing.T, code int, patterns ...string) {
	t.Helper()
	if r.code != code {
		t.Fatalf("exit status %d, want %d:\n%s%s", r.code, code, r.out, r.err)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(r.out + r.err) {
			t.Errorf("nothing matches %q in:\n%s%s", pattern, r.out, r.err)
		}
	}
}

func (r result) decode(t *testing.T, into any) {
	t.Helper()
	if err := json.Unmarshal([]byte(r.out), into); err != nil {
		t.Fatalf("%v:\n%s%s", err, r.out, r.err)
	}
}

// shares gives each task's shards as "node:cpu", or the reason that it waits.
func (r result) shares(t *testing.T) map[string]string {
	t.Helper()
	var list taskList
	r.decode(t, &list)
	shares := map[string]string{}
	for _, task := range list.Items {
		parts := []string{task.Status.Reason}
		for _, shard := range task.Status.Shards {
			parts = append(parts, shard.Node+":"+shard.CPU.String())
		}
		shares[task.Name] = strings.TrimSpace(strings.Join(parts, " "))
	}
	return shares
}

func object(apiVersion, kind, name, rest string) string {
	return fmt.Sprintf("---\n{apiVersion: %s, kind: %s, metadata: {name: %s}, %s}\n", apiVersion, kind, name, rest)
}

func node(name string, cpu int) string {
	return object("v1", "Node", name+", labels: {host: "+name+"}", fmt.Sprintf("status: {allocatable: {cpu: %d, memory: 64Gi}}", cpu))
}

func pod(name, node string, cpu int, phase string) string {
	return object("v1", "Pod", name, fmt.Sprintf("spec: {nodeName: %s, containers: [{name: c, resources: {limits: {cpu: %d}}}]}, status: {phase: %s}", node, cpu, phase))
}

// task takes more fields for its spec and its pod's, each ending in a comma.
func task(name string, cpu int64, spec, podSpec string) string {
	return object("splittable.dev/v1alpha1", "SplittableTask", name,
		fmt.Sprintf("spec: {cpu: %d, %s template: {spec: {%s containers: [{name: w, image: busybox}]}}}", cpu, spec, podSpec))
}

func TestEverythingInTheInputTakesEffect(t *testing.T) {
	const sidecar = "initContainers: [{name: s, image: s, restartPolicy: Always}],"
	running := strings.Replace(task("old", 6, "", ""), "spec:", "status: {shards: [{index: 0, node: a, cpu: 6, start: 0, end: 6000, pod: old-0-0, phase: Running}]}, spec:", 1)
	class := func(name, rest string) string { return object("scheduling.k8s.io/v1", "PriorityClass", name, rest) }
	quota := func(rest string) string { return object("v1", "ResourceQuota", "q", rest) }
	limits := func(rest string) string {
		return object("v1", "LimitRange", "l", "spec: {limits: [{type: Container, "+rest+"}]}")
	}
	for name, c := range map[string]struct {
		input string
		want  map[string]string
	}{
		"live pods":           {pod("p", "a", 3, "Running") + pod("q", "b", 4, "Succeeded") + task("t", 9, "", ""), map[string]string{"t": "a:5 b:4"}},
		"order is age":        {task("z", 12, "", "") + task("t", 12, "", ""), map[string]string{"z": "a:8 b:4", "t": "InsufficientCapacity"}},
		"a reservation":       {running + task("t", 6, "", ""), map[string]string{"old": "a:6", "t": "b:4 a:2"}},
		"a shard counts once": {running + pod("old-0-0", "a", 6, "Running") + task("t", 6, "", ""), map[string]string{"old": "a:6", "t": "b:4 a:2"}},
		"suspension":          {task("s", 12, "suspend: true,", "") + task("t", 12, "", ""), map[string]string{"s": "Suspended", "t": "a:8 b:4"}},
		"priority": {
			class("high", "value: 9") + task("low", 12, "", "") + task("t", 12, "", "priorityClassName: high,"),
			map[string]string{"low": "InsufficientCapacity", "t": "a:8 b:4"},
		},
		"default priority": {
			class("idle", "value: 1") + class("usual", "value: 5, globalDefault: true") + task("low", 12, "", "priorityClassName: idle,") + task("t", 12, "", ""),
			map[string]string{"low": "InsufficientCapacity", "t": "a:8 b:4"},
		},
		"unknown priority class": {class("high", "value: 9") + task("t", 1, "", "priorityClassName: hihg,"), map[string]string{"t": "AdmissionRefused"}},
		"runtime overhead": {
			object("node.k8s.io/v1", "RuntimeClass", "vm", "handler: vm, overhead: {podFixed: {cpu: 1}}") + task("t", 10, "", "runtimeClassName: vm,"),
			map[string]string{"t": "a:7 b:3"},
		},
		"runtime selector": {
			object("node.k8s.io/v1", "RuntimeClass", "vm", "handler: vm, scheduling: {nodeSelector: {host: a}}") + task("t", 2, "", "runtimeClassName: vm,"),
			map[string]string{"t": "a:2"},
		},
		"a sidecar's default request": {limits("default: {cpu: 1}") + task("t", 10, "", sidecar), map[string]string{"t": "a:7 b:3"}},
		"a limit range's maximum":     {limits("max: {cpu: 4}") + pod("p", "b", 4, "Running") + task("t", 8, "", ""), map[string]string{"t": "a:4 a:4"}},
		"another namespace's range":   {strings.Replace(limits("max: {cpu: 4}"), "name: l", "name: l, namespace: x", 1) + task("t", 8, "", ""), map[string]string{"t": "a:8"}},
		"a quota's status":            {quota("spec: {hard: {cpu: 10}}, status: {used: {cpu: 3}}") + task("t", 8, "", ""), map[string]string{"t": "QuotaExceeded"}},
		"a quota and pods": {
			quota("spec: {hard: {requests.cpu: 10}}") + pod("p", "b", 3, "Running") + task("big", 8, "", "") + task("t", 7, "", ""),
			map[string]string{"big": "QuotaExceeded", "t": "a:7"},
		},
		"a quota on limits": {quota("spec: {hard: {limits.cpu: 10}}") + task("t", 1, "", "") + task("u", 8, "limitToShare: true,", ""), map[string]string{"t": "AdmissionRefused", "u": "a:8"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := split(t, node("a", 8)+node("b", 4)+c.input, "plan", "-f", "-", "-o", "json")
			if diff := cmp.Diff(c.want, r.shares(t)); diff != "" {
				t.Error(diff)
			}
			code := 0
			for _, shares := range c.want {
				if !strings.Contains(shares, ":") {
					code = exitMustWait
				}
			}
			r.expect(t, code)
		})
	}
}

func TestAPlanReadsBackUnchanged(t *testing.T) {
	first := split(t, "", "plan", "-f", example, "-o", "yaml", "--strategy", "greedy")
	first.expect(t, 0, "^kind: List$")
	second := split(t, first.out, "plan", "-f", example+"/cluster.yaml", "-f", "-", "-o", "yaml")
	if diff := cmp.Diff(first.out, second.out); diff != "" || second.code != 0 {
		t.Error(second.err, diff)
	}
}

func TestTables(t *testing.T) {
	input := node("a", 8) + node("b", 4) + task("t", 12, "memory: 6Gi, workItems: 30,", "") + task("late", 1, "", "")
	split(t, input, "plan", "-f", "-").expect(t, exitMustWait,
		`^t +12 +2 +a:8 b:4$`, `^late waits: needs 1 CPU.*\[InsufficientCapacity\]$`, `^Placed 1 task in 2 shards`, `^a +A+ +0 of 8 free$`)
	split(t, input, "plan", "-f", "-", "-o", "wide").expect(t, exitMustWait, `^t +1 +b +4 +2Gi +\[20,30\) +t-1-0$`)
	split(t, input, "plan", "-f", "-", "-o", "html").expect(t, exitMustWait, `<b>late</b> needs 1 CPU`)
}

func TestTheExampleBeatsGreedy(t *testing.T) {
	split(t, "", "plan", "-f", example, "--compare").expect(t, 0,
		`AUTO +WINDOW +CROSS-SPLICE +GREEDY$`, `^Most in one task +4 +\d+ +\d+ +7$`, `^Lower bound +4 `)
}

func TestWarningsStayOffStandardOutput(t *testing.T) {
	r := split(t, node("a", 8)+strings.Replace(task("t", 2, "", "priorityClassName: high,"), "cpu: 2", "cpu: 2.5", 1), "plan", "-f", "-", "-o", "json")
	r.expect(t, 0, `^warning: .*spec.cpu: kubectl apply needs 2.5 in quotes`, `^warning: no PriorityClasses are known`)
	if got := r.shares(t)["t"]; got != "a:2500m" {
		t.Errorf("got %q", got)
	}
}

func TestUsersTextCannotSteerTheTerminal(t *testing.T) {
	hostile := object("v1", "Node", `"a\e[2J\u202e"`, "status: {allocatable: {cpu: 8}}")
	for _, r := range []result{
		split(t, hostile+task("t", 2, "", ""), "plan", "-f", "-"),
		split(t, hostile, "capacity", "-f", "-", "-o", "wide"),
		split(t, hostile+hostile, "plan", "-f", "-"),
		split(t, task("t", 2, `"\e[2J": 1,`, ""), "plan", "-f", "-"),
		split(t, "", "plan", "-f", "\x1b[2J"),
	} {
		if all := r.out + r.err; strings.ContainsAny(all, "\x1b\u202e") || !strings.Contains(all, `\x1b[2J`) {
			t.Errorf("got %q", all)
		}
	}
}

func TestCapacityAgreesWithThePlanner(t *testing.T) {
	cluster := node("a", 16) + node("b", 9) + node("c", 5) + node("d", 3) + pod("p", "a", 4, "Running") +
		object("v1", "Node", "fraction", "status: {allocatable: {cpu: 2900m}}") +
		object("v1", "Node", "cordoned", "spec: {unschedulable: true}, status: {allocatable: {cpu: 64}}") +
		object("v1", "Node", "full", "status: {allocatable: {cpu: 64, pods: 1}}") + pod("q", "full", 1, "Running")
	var room report.Capacity
	split(t, cluster, "capacity", "-f", "-", "-o", "json").decode(t, &room)
	want := []preview.Fit{{Shards: 1, Cores: 12}, {Shards: 2, Cores: 21}, {Shards: 4, Cores: 29}, {Shards: 5, Cores: 31}}
	if diff := cmp.Diff(want, room.Largest); diff != "" {
		t.Fatal(diff)
	}
	for _, fit := range room.Largest {
		limit := fmt.Sprintf("shards: {maxCount: %d},", fit.Shards)
		split(t, cluster+task("t", fit.Cores, limit, ""), "plan", "-f", "-").expect(t, 0)
		split(t, cluster+task("t", fit.Cores+1, limit, ""), "plan", "-f", "-").expect(t, exitMustWait)
	}
	split(t, cluster, "capacity", "-f", "-").expect(t, 0, `64 of 64 free, cordoned$`, `^31.9 of 35.9 CPU .* on 5 nodes \(2 more excluded\)`)
	split(t, cluster, "capacity", "-f", "-", "-l", "host in (b,c)").expect(t, 0, `^14 of 14 CPU`, `^2 +14$`)
}
