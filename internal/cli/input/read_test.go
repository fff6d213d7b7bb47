package input

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/internal/cli/preview"
)

const (
	nodeYAML = `apiVersion: v1
kind: Node
metadata:
  name: n1
status:
  allocatable: {cpu: 8, pods: 10}
`
	podYAML = `apiVersion: v1
kind: Pod
metadata:
  name: web
spec:
  nodeName: n1
  containers:
  - name: app
    resources: {requests: {cpu: 1.5}}
`
	taskYAML = `apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: render
spec:
  cpu: 200
  template:
    spec:
      containers:
      - {name: worker, image: busybox}
`
	allYAML = nodeYAML + "---\n" + podYAML + "---\n" + taskYAML
	// allRead is the digest of the three objects.
	allRead = "n1 has 6500m free; team/render needs 200000m; "
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func asJSON(document string) string { return string(must(yaml.YAMLToJSON([]byte(document)))) }

func jsonListOf(documents ...string) string {
	items := make([]string, len(documents))
	for i, document := range documents {
		items[i] = asJSON(document)
	}
	return `{"apiVersion":"v1","items":[` + strings.Join(items, ",") + `],"kind":"List"}`
}

func yamlListOf(margin string, documents ...string) string {
	list := "apiVersion: v1\nitems:\n"
	for _, document := range documents {
		list += margin + "- " + strings.ReplaceAll(strings.TrimSpace(document), "\n", "\n  "+margin) + "\n"
	}
	return list + "kind: List\nmetadata:\n  resourceVersion: \"\"\n"
}

func indented(compact string) string {
	var b bytes.Buffer
	if err := json.Indent(&b, []byte(compact), "", "\t"); err != nil {
		panic(err)
	}
	return b.String()
}

func encoded(e encoding.Encoding, s string) string { return must(e.NewEncoder().String(s)) }

func read(t testing.TB, stdin io.Reader, paths ...string) (cluster *preview.Cluster, warnings []string, err error) {
	t.Helper()
	if len(paths) == 0 {
		paths = []string{"-"}
	}
	cluster, err = Read(t.Context(), Options{
		Paths: paths, Stdin: stdin, Namespace: "team", Warn: func(message string) { warnings = append(warnings, message) },
	})
	return cluster, warnings, err
}

func digest(cluster *preview.Cluster) string {
	var b strings.Builder
	for _, room := range cluster.Rooms() {
		fmt.Fprintf(&b, "%s has %dm free; ", room.Node.Name, room.Free.MilliCPU)
	}
	for _, task := range cluster.Tasks {
		fmt.Fprintf(&b, "%s needs %dm; ", preview.Name(task), task.Spec.CPU.MilliValue())
	}
	return b.String()
}

func expectAll(t *testing.T, forms map[string]string) {
	t.Helper()
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cluster, warnings, err := read(t, strings.NewReader(form))
			if err != nil || len(warnings) > 0 {
				t.Fatal(err, warnings)
			}
			if got := digest(cluster); got != allRead {
				t.Errorf("read %q, want %q", got, allRead)
			}
		})
	}
}

func TestEveryFormReadsTheSame(t *testing.T) {
	list := jsonListOf(nodeYAML, podYAML, taskYAML)
	crlf := strings.ReplaceAll(allYAML, "\n", "\r\n")
	expectAll(t, map[string]string{
		"documents":             allYAML,
		"empty documents":       "---\n---\n# nothing\n---\n" + allYAML + "--- # end\nnull\n---\n\n",
		"directive and ends":    "%YAML 1.1\n---\n" + strings.ReplaceAll(allYAML, "---", "..."),
		"comments after dashes": strings.ReplaceAll(allYAML, "---", "---#next"),
		"no last line feed":     strings.TrimSpace(allYAML),
		"indented as a whole":   "  " + strings.ReplaceAll(nodeYAML, "\n", "\n  ") + "\n---\n" + podYAML + "---\n" + taskYAML,
		"YAML List":             yamlListOf("", nodeYAML, podYAML, taskYAML),
		"List in a List":        yamlListOf("  ", yamlListOf("", nodeYAML, podYAML), taskYAML),
		"empty List":            "apiVersion: v1\nkind: List\nitems: []\n---\n" + allYAML,
		"JSON List":             list,
		"JSON with tabs":        indented(list),
		"JSON lines":            asJSON(nodeYAML) + "\n" + asJSON(podYAML) + asJSON(taskYAML),
		"JSON array":            "[" + asJSON(nodeYAML) + "," + asJSON(podYAML) + "," + asJSON(taskYAML) + "]",
		"JSON among YAML":       nodeYAML + "--- " + asJSON(podYAML) + "\n---\n" + taskYAML,
		"flow style":            "{apiVersion: v1, kind: Node, metadata: {name: n1}, status: {capacity: {cpu: 8}},}\n---\n" + podYAML + "---\n" + taskYAML,
		"the server's NodeList": `{"kind":"NodeList","apiVersion":"v1","items":[{"metadata":{"name":"n1"},"status":{"allocatable":{"cpu":"8"}}}]}` + "\n---\n" + podYAML + "---\n" + taskYAML,
		"merge keys":            strings.Replace(allYAML, "allocatable: {cpu: 8, pods: 10}", "capacity: &c {cpu: 9, pods: 10}\n  allocatable:\n    <<: *c\n    cpu: 8", 1),
		"unrelated kinds": "apiVersion: v1\nkind: ConfigMap\ndata:\n  a: |\n    ---\n    kind: Node\n---\n" +
			"apiVersion: longhorn.io/v1beta2\nkind: Node\nmetadata: {name: n1}\n---\napiVersion: apps/v1\nkind: Deployment\n---\n" + allYAML,
		"other nulls":      strings.Replace(allYAML, "  nodeName: n1", "  nodeName: n1\n  overhead: null\n  affinity:", 1),
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(allYAML, "\n", "\r"),
		"BOM":              "\uFEFF" + list,
		"BOMs from cat":    "\uFEFF" + nodeYAML + "\uFEFF---\n\uFEFF" + podYAML + "---\n" + taskYAML,
		"UTF-16LE":         encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), crlf),
		"UTF-16BE":         encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), list),
		"UTF-16LE, no BOM": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), allYAML),
		"UTF-32LE":         encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), allYAML),
	})
}

func TestListsLargerThanOneObjectAreStreamed(t *testing.T) {
	padding := "apiVersion: v1\nkind: ConfigMap\ndata:\n  a: |\n    - " + strings.Repeat("x", maxObjectBytes*3/5) + "\n\n    items:\n"
	list, rest := []string{padding, nodeYAML, padding, podYAML}, "\n---\n"+taskYAML
	paddingJSON := `{"apiVersion":"v1","kind":"ConfigMap","data":{"a":"` + strings.Repeat("x", maxObjectBytes*3/5) + `"}},`
	jsonList := strings.Replace(jsonListOf(nodeYAML, podYAML), "[", "["+strings.Repeat(paddingJSON, 4), 1)
	expectAll(t, map[string]string{
		"as kubectl prints": yamlListOf("", list...) + rest,
		"indented items":    yamlListOf("  ", list...) + rest,
		"JSON on one line":  jsonList + rest,
		"JSON lines":        strings.Repeat(strings.TrimSuffix(paddingJSON, ",")+"\n", 2) + indented(jsonListOf(nodeYAML, podYAML)) + asJSON(taskYAML),
	})
	t.Run("cut short", func(t *testing.T) {
		_, _, err := read(t, strings.NewReader(jsonList[:len(jsonList)-30]))
		expectError(t, err, "stdin:1, item 6: unexpected EOF")
	})
}

func TestFoldersAreReadInNameOrder(t *testing.T) {
	folder := t.TempDir()
	named := func(name string) string { return strings.Replace(taskYAML, "render", name, 1) }
	for path, content := range map[string]string{
		"b.yml": named("b"), "a.JSON": asJSON(named("a")), "README.md": "# not YAML: [", ".#b.yml": "[", "sub/c.yaml": named("c"), ".git/d.yaml": "[",
	} {
		path = filepath.Join(folder, path)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for recursive, want := range map[bool][]string{false: {"a", "b"}, true: {"a", "b", "c"}} {
		var got []string
		for _, task := range must(Read(t.Context(), Options{Paths: []string{folder}, Recursive: recursive, Namespace: "team"})).Tasks {
			got = append(got, task.Name)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("recursive %v: %s", recursive, diff)
		}
	}
	_, _, err := read(t, nil, t.TempDir())
	expectError(t, err, "holds no .yaml")
}

func TestCopiedPodsEachTakeRoom(t *testing.T) {
	pod := strings.Replace(podYAML, "name: web", "name: web\n  uid: same", 1)
	cluster, _, err := read(t, strings.NewReader(nodeYAML+"---\n"+pod+"---\n"+strings.Replace(pod, "web", "copy", 1)))
	if err != nil || digest(cluster) != "n1 has 5000m free; " {
		t.Errorf("got %q, %v", digest(cluster), err)
	}
}

func TestDumpsFromOtherVersionsAreReadWithOneWarning(t *testing.T) {
	pod := strings.Replace(podYAML, "spec:", "  resourceVersion: \"7\"\n  labels: {cpu: \"12e45678\"}\nspec:\n  fromTheFuture: true", 1)
	cluster, warnings, err := read(t, strings.NewReader(nodeYAML+"---\n"+pod+"---\n"+strings.Replace(pod, "web", "two", 1)))
	if err != nil || len(cluster.Pods) != 2 || len(warnings) != 1 || !strings.Contains(warnings[0], "spec.fromTheFuture") {
		t.Errorf("got %v and %q", err, warnings)
	}
}

func TestOnlyPodsThatCountOnNoNodeAreWarnedOf(t *testing.T) {
	unbound := strings.Replace(podYAML, "  nodeName: n1\n", "", 1)
	daemon := strings.Replace(unbound, "spec:\n", `  ownerReferences:
  - {apiVersion: apps/v1, kind: DaemonSet, name: d, uid: u, controller: true}
spec:
  affinity:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        nodeSelectorTerms: [{matchFields: [{key: metadata.name, operator: In, values: [n1]}]}]
`, 1)
	reserving := "---\n" + taskYAML +
		"status: {shards: [{index: 0, node: n1, cpu: 1500m, start: 0, end: 1, pod: web, phase: Pending}]}\n"
	for name, c := range map[string]struct {
		input, warning string
		free           int64
	}{
		"nominated":    {input: unbound + "status: {nominatedNodeName: n1}\n", free: 6500},
		"DaemonSet's":  {input: daemon, free: 6500},
		"reserved for": {input: unbound + reserving, free: 6500},
		"finished":     {input: unbound + "status: {phase: Failed}\n", free: 8000},
		"unbound":      {unbound, `stdin:8: Pod "web": spec.nodeName is not set, so the pod takes no node's room`, 8000},
		"unknown node": {strings.Replace(podYAML, "n1", "nl", 1), `Pod "web": the input has no Node "nl"`, 8000},
	} {
		t.Run(name, func(t *testing.T) {
			cluster, warnings, err := read(t, strings.NewReader(nodeYAML+"---\n"+c.input))
			if err != nil {
				t.Fatal(err)
			}
			if got := strings.Join(warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
				t.Errorf("warned %q, want %q", got, c.warning)
			}
			if free := cluster.Rooms()[0].Free.MilliCPU; free != c.free {
				t.Errorf("%dm are free, want %dm", free, c.free)
			}
		})
	}
}

func TestAQuotaWithoutStatusCountsTheInputsPods(t *testing.T) {
	limited := strings.Replace(podYAML, "{cpu: 1.5}", "{cpu: 1.5}, limits: {cpu: 2}", 1)
	finished := strings.Replace(limited, "web", "done", 1) + "status: {phase: Succeeded}\n"
	const quota = "{apiVersion: v1, kind: ResourceQuota, metadata: {name: q}, spec: {hard: {cpu: 9}}}\n"
	cluster, _, err := read(t, strings.NewReader(strings.Join([]string{nodeYAML, limited, finished, quota}, "---\n")))
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for name, amount := range cluster.Quotas[0].Status.Used {
		got[string(name)] = amount.String()
	}
	want := map[string]string{
		"count/pods": "2", "pods": "1", "requests.pods": "1", "cpu": "1500m", "requests.cpu": "1500m", "limits.cpu": "2",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
