package cli

import (
	"strings"
	"testing"
	"time"
)

// The running tasks have no UIDs, as in any hand-written file.
const fullCluster = `
apiVersion: v1
kind: List
items:
- {apiVersion: v1, kind: Node, metadata: {name: n0}, status: {allocatable: {cpu: 8}}}
- {apiVersion: v1, kind: Node, metadata: {name: n1}, status: {allocatable: {cpu: 10}}}
- {apiVersion: scheduling.k8s.io/v1, kind: PriorityClass, metadata: {name: urgent}, value: 100}
- {apiVersion: scheduling.k8s.io/v1, kind: PriorityClass, metadata: {name: patient}, value: 100, preemptionPolicy: Never}
- apiVersion: splittable.dev/v1alpha1
  kind: SplittableTask
  metadata: {name: low}
  spec: {cpu: 8, template: {spec: {containers: [{name: worker, image: busybox}]}}}
  status:
    plan: {time: "2020-01-01T00:00:00Z", priority: 1, strategy: auto, batchSize: 1, maxShards: 1, lowerBound: 1, optimal: true}
    shards: [{index: 0, node: n0, cpu: 8, start: 0, end: 8000, phase: Running}]
- apiVersion: splittable.dev/v1alpha1
  kind: SplittableTask
  metadata: {name: middle}
  spec: {cpu: 8, template: {spec: {containers: [{name: worker, image: busybox}]}}}
  status:
    plan: {time: "2020-01-01T00:00:00Z", priority: 5, strategy: auto, batchSize: 1, maxShards: 1, lowerBound: 1, optimal: true}
    shards: [{index: 0, node: n1, cpu: 8, start: 0, end: 8000, phase: Running}]
- apiVersion: splittable.dev/v1alpha1
  kind: SplittableTask
  metadata: {name: small}
  spec: {cpu: 2, template: {spec: {containers: [{name: worker, image: busybox}]}}}
- apiVersion: splittable.dev/v1alpha1
  kind: SplittableTask
  metadata: {name: new}
  spec: {cpu: 8, template: {spec: {priorityClassName: urgent, containers: [{name: worker, image: busybox}]}}}
`

func TestPlanShowsWhoWouldBeStopped(t *testing.T) {
	const victim = `^WOULD STOP +PRIORITY +CPU +FOR\nlow +1 +8 +new \(priority 100\)\n(\n|\z)`
	split(t, fullCluster, "plan", "-f", "-", "--preemption").expect(t, 3,
		victim, `^new +8 +1 +n0:8$`, `^small +2 +1 +n1:2$`, `^low waits: it would be stopped to make room for default/new`)
	split(t, fullCluster, "plan", "-f", "-").expect(t, 3, `^new waits`, `^If the controller has preemption on.*\n`+victim[1:])
	split(t, fullCluster, "plan", "-f", "-", "--preemption", "-o", "json").expect(t, 3,
		`"victims"`, `task default/new would stop task default/low`)

	for _, spared := range []result{
		split(t, strings.Replace(fullCluster, "ClassName: urgent", "ClassName: patient", 1), "plan", "-f", "-", "--preemption"),
		split(t, fullCluster, "plan", "-f", "-", "--preemption", "--min-run-time", "876000h"),
	} {
		if spared.expect(t, 3, `^new waits`); strings.Contains(spared.out, "WOULD STOP") {
			t.Errorf("a task would be stopped:\n%s", spared.out)
		}
	}
}

func TestPlanWaitsForThePodsOfADeletedTask(t *testing.T) {
	deleted := `deletionTimestamp: "` + time.Now().Add(time.Minute).UTC().Format(time.RFC3339) + `"`
	cluster := strings.NewReplacer("{name: middle}", "{name: middle, "+deleted+"}", "node: n1,", "node: n1, pod: leaving,").Replace(fullCluster)
	cluster += `- {apiVersion: v1, kind: Pod, metadata: {name: leaving, ` + deleted + `},
  spec: {nodeName: n1, containers: [{name: worker, image: busybox, resources: {requests: {cpu: 8}}}]}}
`
	split(t, cluster, "plan", "-f", "-", "--preemption").expect(t, 3, `^new waits: .*pods that are terminating will free enough room`)
}
