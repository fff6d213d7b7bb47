package cli

import (
	"fmt"
	"strings"
	"testing"
)

func TestPlanOnFilesKnowsConstraints(t *testing.T) {
	var nodes string
	for i, cores := range []int{4, 8, 16} {
		nodes += fmt.Sprintf("{apiVersion: v1, kind: Node, metadata: {name: n%d, labels: {host: n%[1]d, kubernetes.io/os: %s}}, "+
			"status: {allocatable: {cpu: %d}}}\n---\n", i, []string{"windows", "linux", "linux"}[i], cores)
	}
	task := func(name, spec string) string {
		return "{apiVersion: splittable.dev/v1alpha1, kind: SplittableTask, metadata: {name: " + name + "}, spec: {cpu: 2, " +
			"template: {metadata: {labels: {app: a, version: v1}}, spec: {containers: [{name: w, image: i}], " + spec + "}}}}"
	}
	shunning := func(term string) string {
		return "affinity: {podAntiAffinity: {requiredDuringSchedulingIgnoredDuringExecution: " +
			"[{topologyKey: host, labelSelector: {matchLabels: {app: a}}, " + term + "}]}}"
	}
	pod := func(meta, spec string) string {
		return "{apiVersion: v1, kind: Pod, metadata: {name: p, " + meta + "}, spec: {nodeName: n0, containers: [{name: c}], " + spec + "}}"
	}
	claim := func(spec string) string {
		return "{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: d}, spec: {accessModes: [ReadWriteOnce], " + spec + "}}"
	}
	const (
		mounting = "volumes: [{name: d, persistentVolumeClaim: {claimName: d}}]"
		class    = "{apiVersion: storage.k8s.io/v1, kind: StorageClass, provisioner: p, volumeBindingMode: WaitForFirstConsumer, " +
			"metadata: {name: c, annotations: {storageclass.kubernetes.io/is-default-class: 'true'}}, " +
			"allowedTopologies: [{matchLabelExpressions: [{key: host, values: [n2]}]}]}"
		volume = "{apiVersion: v1, kind: PersistentVolume, metadata: {name: v}, spec: {storageClassName: c, accessModes: [ReadWriteOnce], " +
			"nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [{key: host, operator: In, values: [n1]}]}]}}}}"
	)
	for name, test := range map[string]struct {
		objects []string
		// want is the node of each task's shard. A task that nothing hinders gets n0, the tightest.
		want string
	}{
		"spec.os":                {[]string{task("t", "os: {name: linux}")}, "n1"},
		"a pod's matchLabelKeys": {[]string{pod("labels: {version: v2}", shunning("matchLabelKeys: [version]")), task("t", "")}, "n0"},
		"a pod's mismatchLabelKeys": {
			[]string{pod("labels: {version: v2}", shunning("mismatchLabelKeys: [version]")), task("t", "")}, "n1",
		},
		"tasks get different UIDs": {
			[]string{task("t", shunning("mismatchLabelKeys: [splittable.dev/task-uid]")), task("u", "nodeSelector: {host: n0}")}, "n1 n0",
		},
		"a namespace's labels": {[]string{
			"{apiVersion: v1, kind: Namespace, metadata: {name: x, labels: {team: x}}}", pod("namespace: x, labels: {app: a}", ""),
			task("t", shunning("namespaceSelector: {matchLabels: {team: x}}")),
		}, "n1"},
		"a claim names its volume":    {[]string{claim("volumeName: v"), volume, task("t", mounting)}, "n1"},
		"a new claim's default class": {[]string{claim(""), class, task("t", mounting)}, "n2"},
		"an available volume":         {[]string{claim(""), class, volume, task("t", mounting)}, "n1"},
		"a new claim of no class":     {[]string{claim(""), task("t", mounting)}, "n0"},
		"an ephemeral volume":         {[]string{class, task("t", "volumes: [{name: e, ephemeral: {volumeClaimTemplate: {spec: {}}}}]")}, "n2"},
	} {
		t.Run(name, func(t *testing.T) {
			var list struct {
				Items []struct {
					Status struct{ Shards []struct{ Node string } }
				}
			}
			run := split(t, nodes+strings.Join(test.objects, "\n---\n"), "plan", "-f", "-", "-o", "json")
			run.expect(t, 0)
			run.decode(t, &list)
			var got []string
			for _, item := range list.Items {
				got = append(got, item.Status.Shards[0].Node)
			}
			if strings.Join(got, " ") != test.want || run.err != "" {
				t.Errorf("got %v, want %s\n%s", got, test.want, run.err)
			}
		})
	}
	split(t, nodes+class+"\n---\n"+task("t", mounting), "plan", "-f", "-").expect(t, 3, `volume claim "d" does not exist`)
}
