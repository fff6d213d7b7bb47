package validation

import (
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
)

const template = "template: {spec: {containers: [{name: w, image: busybox}]}}"

func validate(t *testing.T, rest string) (*v1alpha1.SplittableTask, []string, error) {
	t.Helper()
	data, err := yaml.YAMLToJSON([]byte("{apiVersion: splittable.dev/v1alpha1, kind: SplittableTask, " + rest + "}"))
	if err != nil {
		t.Fatal(err)
	}
	return Task(t.Context(), data, "team")
}

func withSpec(fields string) string {
	return "metadata: {name: t}, spec: {" + fields + ", " + template + "}"
}

func TestSpellingsOfCPU(t *testing.T) {
	for spelling, want := range map[string]int64{
		"200": 200_000, `"200"`: 200_000, "200.0": 200_000, "2.5": 2500, `"2.5"`: 2500, "2500m": 2500, "0.001": 1, "1k": 1_000_000,
	} {
		task, warnings, err := validate(t, withSpec("cpu: "+spelling))
		if err != nil {
			t.Fatalf("%s: %v", spelling, err)
		}
		if got := task.Spec.CPU.MilliValue(); got != want {
			t.Errorf("%s is %dm, want %dm", spelling, got, want)
		}
		if needsQuotes := spelling == "2.5" || spelling == "0.001"; needsQuotes != (len(warnings) == 1) {
			t.Errorf("%s: warnings %q", spelling, warnings)
		}
	}
}

func TestDefaults(t *testing.T) {
	task, _, err := validate(t, "metadata: {generateName: t-}, spec: {cpu: 1, memory: null, workItems: 9223372036854775807, "+template+"}")
	if err != nil {
		t.Fatal(err)
	}
	spec := task.Spec
	if task.Namespace != "team" || len(task.Name) != len("t-")+5 || spec.Memory != nil || *spec.WorkItems != 1<<63-1 ||
		*spec.BackoffLimit != 6 || spec.Recovery != v1alpha1.RecoveryShard || *spec.Shards.MaxCount != v1alpha1.MaxShards {
		t.Errorf("got %+v", task)
	}
}

func TestFaultsAreLedByTheirField(t *testing.T) {
	for rest, want := range map[string]string{
		withSpec("cpu: lots"):                             `spec.cpu: "lots" is not a quantity, such as 200, "2.5", 2500m or 4Gi`,
		withSpec("cpu: true"):                             `spec.cpu: must be of type integer`,
		withSpec("cpu: 0"):                                "spec.cpu: Invalid value: 0: must be a number of cores",
		withSpec("memory: 1Gi"):                           "spec.cpu: Required value",
		withSpec("cpu: 10, shards: {cpuStep: 3}"):         "spec.shards.cpuStep: Invalid value",
		withSpec("cpu: 1, shards: {maxcount: 3}"):         "spec.shards.maxcount: unknown field (did you mean maxCount?)",
		withSpec("cpu: 1, workItems: 1.5"):                "spec.workItems",
		"metadata: {name: T_T}, spec: {cpu: 1}":           "metadata.name: Invalid value",
		"metadata: {name: t, lables: {}}, spec: {cpu: 1}": "metadata.lables: unknown field",
		"metadata: {name: t}":                             "spec: Required value",
		withSpec("cpu: 1") + ", status: {shards: [{index: 0, cpu: 1E, start: 0, end: 1, phase: Waiting}]}": "status.shards[0].cpu: Invalid value",
		"spec: {cpu: 1}": "metadata.name: Required value",
		withSpec("cpu: 1") + ", status: {shards: [{index: -1, cpu: 1, start: 0, end: 1, phase: Waiting}]}": "status.shards[0].index: Invalid value",
		"metadata: {name: t}, spec: {cpu: 1, template: {spec: {containers: [{name: w, comand: []}]}}}":     "spec.template.spec.containers[0].comand: unknown field (did you mean command?)",
		withSpec("cpu: 1") + ", status: {shards: [{index: 0, cpu: -4, start: 0, end: 1, phase: Running}]}": "status.shards[0].cpu: Invalid value",
	} {
		if _, _, err := validate(t, rest); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", rest, err, want)
		}
	}
}
