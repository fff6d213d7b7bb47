package input

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %.500v\nwant one with: %s", err, want)
	}
}

func TestErrorsNameFileObjectAndField(t *testing.T) {
	for _, c := range []struct{ old, with, want string }{
		{"  cpu: 200", "  cpus: 200", `stdin:18: SplittableTask "render": spec.cpus: unknown field (did you mean cpu?)`},
		{"cpu: 200", "cpu: 200Gi", `stdin:18: SplittableTask "render": spec.cpu: Invalid value: "200Gi": must be a number of cores`},
		{"cpu: 200", `cpu: "1e999999999"` + "\n  shards: {minCPU: 1}", `spec.cpu: "1e999999999" is not a quantity`},
		{"cpu: 200", "cpu: 200\n  cpu: 4", `line 24: key "cpu" already set`},
		{"cpu: 200", "<<: {cpu: 1}\n  cpu: 200\n  cpu: 4", `line 25: key "cpu" already set`},
		{taskYAML, taskYAML + "---\n" + taskYAML, `stdin:29: SplittableTask "render": metadata.name: duplicate of the one at stdin:18`},
		{taskYAML, strings.Replace(asJSON(taskYAML), `"cpu"`, `"cpu":1,"cpu"`, 1), `duplicate field "spec.cpu"`},
		{taskYAML, yamlListOf("", taskYAML, nodeYAML), `stdin:18, item 2: Node "n1": metadata.name: duplicate of the one at stdin:1`},
		{"---\n", "", "is a --- missing"},
		{"kind: SplittableTask", "kind: SplitableTask", "did you mean SplittableTask?"},
		{"splittable.dev/v1alpha1", "splittable.dev/v1", "apiVersion: must be splittable.dev/v1alpha1"},
		{"splittable.dev/v1alpha1", "splitable.dev/v1alpha1", "apiVersion: must be splittable.dev/v1alpha1"},
		{"kind: Node", "kind: node", "did you mean Node?"},
		{"kind: Node\n", "", "stdin:1: object \"n1\": kind: Required value"},
		{"apiVersion: v1\n", "", `Node "n1": apiVersion: must be v1`},
		{nodeYAML, strings.Replace(yamlListOf("", nodeYAML), "List", "LIST", 1), "kind: unknown in v1"},
		{nodeYAML, strings.Replace(yamlListOf("", nodeYAML), "items", "item", 1), "items: a List needs this field"},
		{"allocatable", "alocatable", `stdin:1: Node "n1": unknown field "status.alocatable"`},
		{"cpu: 8", "cpus: 8", "status.allocatable.cpus: Invalid value: unknown resource (did you mean cpu?)"},
		{"cpu: 8", "cpu: 8Gi", `status.allocatable.cpu: Invalid value: "8Gi": must be a number of cores`},
		{"cpu: 8", "cpu: 8G", `status.allocatable.cpu: Invalid value: "8G": must be a number of cores`},
		{"cpu: 8", "cpu: 8 cores", `Node "n1": status.allocatable.cpu: "8 cores" is not a quantity`},
		{"cpu: 8", `cpu: "1e-999999999"`, "is not a quantity"},
		{"cpu: 8", "cpu: null", `Node "n1": status.allocatable.cpu: has no value`},
		{"pods: 10", "pods: ", `Node "n1": status.allocatable.pods: has no value`},
		{nodeYAML, indented(strings.Replace(asJSON(nodeYAML), "8", "null", 1)) + "\n", "allocatable.cpu: has no value"},
		{"cpu: 1.5", "cpu: ~", `Pod "web": spec.containers[0].resources.requests.cpu: has no value`},
		{podYAML, "{apiVersion: v1, kind: ResourceQuota, metadata: {name: q}, spec: {hard: {cpu: }}}\n", "spec.hard.cpu: has no value"},
		{"cpu: 1.5", "cpu: -1", `Pod "web": spec.containers[0].resources.requests.cpu: Invalid value: "-1": must not be negative`},
		{"nodeName", "nodename", `stdin:8: Pod "web": unknown field "spec.nodename"`},
		{"  name: web", "\tname: web", "line 11 is indented with a tab"},
		{"name: web", "name: w\xe9b", "stdin:11: not UTF-8"},
		{"apiVersion: v1\nkind: Node", "  apiVersion: v1\nkind: Node", "stdin:1: invalid YAML"},
		{nodeYAML, asJSON(nodeYAML) + "\n{\"kind\": }\n", "stdin:2: invalid JSON"},
		{nodeYAML, "{kind: A}\n{kind: B}\n", "text follows the end of the object"},
		{nodeYAML, "NAME STATUS\nn1 Ready\n", "stdin:1: not a Kubernetes object"},
	} {
		t.Run(c.want, func(t *testing.T) {
			_, _, err := read(t, strings.NewReader(strings.Replace(allYAML, c.old, c.with, 1)))
			expectError(t, err, c.want)
		})
	}
}

// endless repeats a text for ever.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.text[(e.at+i)%len(e.text)]
	}
	e.at += len(p)
	return len(p), nil
}

func TestLimits(t *testing.T) {
	followedBy := func(start, repeated string) io.Reader {
		return io.MultiReader(strings.NewReader(start), &endless{text: repeated})
	}
	longLine := strings.Repeat("y", 999) + "\n"
	for name, c := range map[string]struct {
		input io.Reader
		want  string
	}{
		"endless text":       {followedBy("", longLine), errObjectTooLarge.Error()},
		"endless comments":   {followedBy("", "# "+longLine), errObjectTooLarge.Error()},
		"endless line":       {followedBy("", "\x00"), errObjectTooLarge.Error()},
		"endless YAML item":  {followedBy("items:\n- a: |\n", "    "+longLine), "stdin:2: " + errObjectTooLarge.Error()},
		"endless JSON item":  {followedBy(`{"items":["`, "y"), errObjectTooLarge.Error()},
		"endless documents":  {followedBy("", "---\n"), errTooManyObjects.Error()},
		"endless duplicates": {followedBy("", nodeYAML+"---\n"), "stopped after 20 errors"},
		"endless nesting":    {followedBy("", "["), errTooDeep.Error()},
		"deep JSON":          {strings.NewReader(strings.Repeat("[", maxDepth+1) + strings.Repeat("]", maxDepth+1)), errTooDeep.Error()},
		"deep YAML":          {strings.NewReader(strings.Repeat("- ", 20_000) + "a"), errTooDeep.Error()},
		"aliases of a long string": {
			strings.NewReader("a: &a " + strings.Repeat("y", 100_000) + "\nb: [" + strings.Repeat("*a,", 500) + "]"), errObjectTooLarge.Error(),
		},
		"aliases of aliases": {strings.NewReader(aliasPyramid()), "excessive aliasing"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, _, err := read(t, c.input)
			expectError(t, err, c.want)
		})
	}
}

func aliasPyramid() string {
	pyramid := "a: &a [x]\n"
	for level := 'b'; level <= 'm'; level++ {
		pyramid += string(level) + ": &" + string(level) + " [" + strings.Repeat("*"+string(level-1)+",", 9) + "]\n"
	}
	return pyramid
}

func TestAFileBeyondTheLimitIsNotRead(t *testing.T) {
	file := must(os.Create(filepath.Join(t.TempDir(), "sparse.yaml")))
	if err := file.Truncate(maxInputBytes + 1); err != nil {
		t.Fatal(err)
	}
	_, _, err := read(t, nil, file.Name())
	expectError(t, err, "sparse.yaml: "+errInputTooLarge.Error())
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(allYAML)
	f.Add(jsonListOf(nodeYAML, podYAML, taskYAML))
	f.Fuzz(func(t *testing.T, data string) {
		if cluster, _, err := read(t, strings.NewReader(data)); err == nil {
			for _, room := range cluster.Rooms() {
				if room.Free.MilliCPU > room.Allocatable.MilliCPU {
					t.Errorf("node %q has more free than it has", room.Node.Name)
				}
			}
		}
	})
}
