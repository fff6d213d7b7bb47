package capacity

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
)

func requiring(terms string) string {
	return `{affinity: {nodeAffinity: {requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: ` + terms + `}}}}`
}

var eligibilityCases = []struct {
	spec, node string
	want       Exclusion
}{
	{`{}`, `{}`, ""},
	{`{}`, `status: {conditions: [{type: MemoryPressure, status: "False"}, {type: Ready, status: "True"}]}`, ""},
	{`{}`, `status: {conditions: [{type: Ready, status: "False"}]}`, NotReady},
	{`{tolerations: [{operator: Exists}]}`, `status: {conditions: [{type: Ready, status: Unknown}]}`, NotReady},
	{`{}`, `spec: {unschedulable: true}`, Cordoned},
	{`{tolerations: [{key: node.kubernetes.io/unschedulable, operator: Exists}]}`, `spec: {unschedulable: true}`, ""},
	{`{}`, `spec: {taints: [{key: a, effect: PreferNoSchedule}]}`, ""},
	{`{}`, `spec: {taints: [{key: a, effect: NoExecute}]}`, UntoleratedTaint},
	{`{tolerations: [{key: a, value: b}]}`, `spec: {taints: [{key: a, value: b, effect: NoSchedule}]}`, ""},
	{`{tolerations: [{key: a, value: c}]}`, `spec: {taints: [{key: a, value: b, effect: NoSchedule}]}`, UntoleratedTaint},
	{`{tolerations: [{key: a, operator: Gt, value: "1"}]}`, `spec: {taints: [{key: a, value: "2", effect: NoSchedule}]}`, UntoleratedTaint},
	{`{nodeSelector: {zone: a}}`, `metadata: {labels: {zone: a}}`, ""},
	{`{nodeSelector: {zone: b}}`, `metadata: {labels: {zone: a}}`, SelectorMismatch},
	{requiring(`[{matchExpressions: [{key: zone, operator: NotIn, values: [a]}]}]`), `metadata: {labels: {zone: a}}`, SelectorMismatch},
	{requiring(`[{}, {matchFields: [{key: metadata.name, operator: In, values: [a]}]}]`), `metadata: {name: a}`, ""},
	{requiring(`[{}]`), `{}`, SelectorMismatch},
	{requiring(`[]`), `{}`, SelectorMismatch},
	{requiring(`[{matchExpressions: [{key: zone, operator: Near}]}]`), `{}`, SelectorMismatch},
}

func TestEligibility(t *testing.T) {
	for _, tc := range eligibilityCases {
		eligibility, n := NewEligibility(parse[corev1.Pod](t, "spec: "+tc.spec)), parse[corev1.Node](t, tc.node)
		if whole, trimmed := eligibility.Check(n), eligibility.Check(TrimNode(n)); whole != tc.want || trimmed != tc.want {
			t.Errorf("pod %s on node %s: got %q, trimmed %q, want %q", tc.spec, tc.node, whole, trimmed, tc.want)
		}
	}
}

func TestEligibilityKeys(t *testing.T) {
	specByKey := map[string]string{}
	for _, tc := range eligibilityCases {
		p := parse[corev1.Pod](t, "spec: "+tc.spec)
		key := NewEligibility(p).Key()
		if other, seen := specByKey[key]; seen && other != tc.spec {
			t.Errorf("%s and %s share a key", tc.spec, other)
		}
		specByKey[key] = tc.spec
		p.Name, p.Spec.Containers = "other", []corev1.Container{container("cpu=1")}
		if NewEligibility(p).Key() != key {
			t.Errorf("the key of %s depends on the pod's name or size", tc.spec)
		}
	}
}

func TestTrimNode(t *testing.T) {
	got := TrimNode(parse[corev1.Node](t, `{
		metadata: {name: a, uid: u, resourceVersion: "7", labels: {a: b}, annotations: {c: d}},
		spec: {podCIDR: 10.0.0.0/24, taints: [{key: a, effect: NoExecute, timeAdded: "2026-01-01T00:00:00Z"}]},
		status: {capacity: {cpu: 4}, images: [{names: [x]}], conditions: [{type: Ready, status: "True", reason: Up}]}}`))
	want := parse[corev1.Node](t, `{
		metadata: {name: a, uid: u, resourceVersion: "7", labels: {a: b}},
		spec: {taints: [{key: a, effect: NoExecute}]},
		status: {allocatable: {cpu: 4}, conditions: [{type: Ready, status: "True"}]}}`)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
