package kueue

import (
	"fmt"
	"os/exec"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func admission(e *team) {
	e.AddNodes(8, 8, 8)
	// The tasks have no selector and no toleration, so only the flavor lets them onto the pool.
	e.addQueue(queue{name: "q", cpu: 16, flavor: fmt.Sprintf(
		"nodeLabels: {%s: $ns}, tolerations: [{key: %[1]s, value: $ns, effect: NoSchedule}]", harness.PoolKey)})
	anywhere := func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.NodeSelector, task.Spec.Template.Spec.Tolerations = nil, nil
	}
	first, second := e.queued("first", "16", anywhere), e.queued("second", "8", anywhere)
	e.Create(first)
	e.waitRunning(first)
	e.AssertPlaced(first)
	for _, pod := range e.Pods(first) {
		if pod.Spec.NodeSelector[harness.PoolKey] != e.Namespace {
			e.t.Errorf("pod %s has the selector %v, without the flavor's labels", pod.Name, pod.Spec.NodeSelector)
		}
	}
	e.waitCondition(first, "PodsReady=True/Started")
	e.waitUsage("cpu", "16")

	// A node is free for the second task, but no quota is.
	e.Create(second)
	e.waitReason(second, v1alpha1.ReasonWaitingForKueue, "insufficient unused quota for cpu")
	e.assertTakesNoRoom(second)
	if second.Status.StartTime != nil {
		e.t.Error("the wait for Kueue counts towards activeDeadlineSeconds")
	}

	// One finished shard gives back enough.
	e.changeLeader(func() { e.ExitPod(first.Status.Shards[0].Pod, 0) })
	e.waitRunning(second)
	e.waitUsage("cpu", "16")

	e.ExitPod(first.Status.Shards[1].Pod, 1)
	e.waitCondition(first, "PodsReady=True/Recovered")
	e.Finish(first)
	e.waitCondition(first, "Finished=True/Succeeded")
	e.waitUsage("cpu", "8")
}

// defaultQueue has a task of twice its quota, which must not run in part.
func defaultQueue(e *team) {
	e.AddNodes(100, 100, 100, 100)
	e.addQueue(queue{name: "default", cpu: 200})
	task := e.Task("unlabelled", "400")
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "insufficient quota for cpu")
	e.assertTakesNoRoom(task)
	if queue := task.Labels[v1alpha1.KueueQueueLabel]; queue != "default" {
		e.t.Errorf("the task's queue label is %q", queue)
	}

	e.changeLeader(func() {
		e.setQuota(400)
		e.waitCondition(task, "Admitted=True/Admitted")
	})
	e.waitRunning(task)
	e.AssertPlaced(task)
	if all, _ := e.allWorkloads(); len(all) != 1 {
		e.t.Errorf("the namespace has %d Workloads, so Kueue queued pods by themselves", len(all))
	}
}

// costsPerShard has a task that just fits its quota, in shards that cannot be equal.
func costsPerShard(e *team) {
	e.AddNodes(7, 7, 7, 7)
	e.addQueue(queue{name: "q", cpu: 20, other: map[string]string{"memory": "23Gi", "pods": "3"}})
	e.Create(&corev1.LimitRange{
		ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "limits"},
		Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{{
			Type: corev1.LimitTypeContainer, Max: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("8")},
		}}},
	})
	task := e.queued("costly", "20", func(task *v1alpha1.SplittableTask) {
		task.Spec.Memory = new(resource.MustParse("20Gi"))
		task.Spec.Template.Spec.Containers[0].Resources.Requests = corev1.ResourceList{
			corev1.ResourceMemory: resource.MustParse("1Gi"),
		}
	})
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "a lower shards.maxCount asks for less")
	e.Update(task, func() { task.Spec.Shards.MaxCount = new(int32(3)) })
	e.waitRunning(task)
	e.waitUsage("pods", "3")
}

// admissionChecks plays the controller of a check, as Kueue intends third parties to.
func admissionChecks(e *team) {
	e.AddNodes(8)
	chosen := e.Node("4", func(node *corev1.Node) { node.Labels["example.com/booked"] = "yes" })
	e.Must(e.Sandbox.AddNodes(e.t.Context(), chosen))
	check := e.add("AdmissionCheck", e.Namespace, "spec: {controllerName: example.com/booking}")
	e.UpdateStatus(check, func() {
		e.setStatus(check, "conditions", `[{type: Active, status: "True", reason: Active, message: "", lastTransitionTime: "2026-01-01T00:00:00Z"}]`)
	})
	e.addQueue(queue{name: "q", cpu: 8, spec: "admissionChecksStrategy: {admissionChecks: [{name: $ns}]}"})
	answer := func(task *v1alpha1.SplittableTask, selector string) {
		e.waitReason(task, v1alpha1.ReasonWaitingForKueue, "it has quota, and admission check "+e.Namespace+" is Pending")
		e.assertTakesNoRoom(task)
		workload := e.workload(task)
		e.UpdateStatus(workload, func() {
			e.setStatus(workload, "admissionChecks", `[{name: $ns, state: Ready, message: "", lastTransitionTime: "2026-01-01T00:00:00Z",
				podSetUpdates: [{name: shards, nodeSelector: {`+selector+`}, labels: {booking: b1}, annotations: {example.com/ticket: t1}}]}]`)
		})
	}
	task, conflicting := e.queued("checked", "4"), e.queued("conflicting", "4")
	e.Create(task, conflicting)
	answer(task, `example.com/booked: "yes"`)
	e.waitRunning(task)
	pod := e.Pods(task)[0]
	if pod.Spec.NodeName != chosen.Name || pod.Labels["booking"] != "b1" || pod.Annotations["example.com/ticket"] != "t1" {
		e.t.Errorf("the pod is on %s, with the labels %v and the annotations %v", pod.Spec.NodeName, pod.Labels, pod.Annotations)
	}
	// Our own writes to the Workload must leave the check's state alone.
	e.waitCondition(task, "PodsReady=True/Started")
	if checks, _, _ := unstructured.NestedSlice(e.workload(task).Object, "status", "admissionChecks"); len(checks) != 1 {
		e.t.Errorf("the Workload's checks are now %v", checks)
	}

	answer(conflicting, harness.PoolKey+": elsewhere")
	e.waitReason(conflicting, v1alpha1.ReasonKueueUnsupported, "sets the node selector "+harness.PoolKey)
	e.waitUsage("cpu", "4")
}

func topology(e *team) {
	e.AddNodes(8)
	e.add("Topology", e.Namespace, "spec: {levels: [{nodeLabel: kubernetes.io/hostname}]}")
	e.addQueue(queue{name: "q", cpu: 8, flavor: "topologyName: $ns, nodeLabels: {" + harness.PoolKey + ": $ns}"})
	task := e.queued("refused", "4")
	e.Create(task)
	e.waitReason(task, v1alpha1.ReasonKueueUnsupported, "flavor "+e.Namespace+", which has a topologyName")
	e.waitCondition(task, "Requeued=False/Deactivated")
	e.waitUsage("cpu", "0")
	e.assertTakesNoRoom(task)

	// Moving the task to another queue is all that it takes.
	other := newTeam(e.t, e.Env)
	other.addQueue(queue{name: "q", cpu: 8})
	e.add("LocalQueue", "plain", "spec: {clusterQueue: "+other.Namespace+"}")
	e.Update(task, func() { task.Labels[v1alpha1.KueueQueueLabel] = "plain" })
	e.waitRunning(task)
}

func plugin(e *team) {
	binary, err := e.Sandbox.Build(e.t.Context(), "./cmd/kubectl-split")
	e.Must(err)
	split := func(stdin string, wantStatus int, args string, wantText ...string) string {
		e.t.Helper()
		cmd := exec.CommandContext(e.t.Context(), binary,
			append([]string{"--kubeconfig", e.Sandbox.Kubeconfig, "-n", e.Namespace}, strings.Fields(args)...)...)
		cmd.Stdin = strings.NewReader(stdin)
		output, _ := cmd.CombinedOutput()
		for _, text := range wantText {
			if !strings.Contains(string(output), text) {
				e.t.Errorf("%s does not print %q:\n%s", args, text, output)
			}
		}
		if status := cmd.ProcessState.ExitCode(); status != wantStatus {
			e.t.Fatalf("%s exits with %d:\n%s", args, status, output)
		}
		return string(output)
	}
	e.AddNodes(8)
	e.addQueue(queue{name: "default", cpu: 2, flavor: "tolerations: [{key: " + harness.PoolKey + ", operator: Exists}]"})
	run := "run big --cpu 6 --image busybox --queue default --node-selector " + harness.PoolKey + "=" + e.Namespace
	split("", 0, run)
	big := e.Task("big", "6")
	e.waitReason(big, v1alpha1.ReasonWaitingForKueue, "insufficient")
	split("", 0, "status big", "not admitted; Workload "+e.workload(big).GetName(), "insufficient quota")
	split(split("", 0, run+" --dry-run=client -o yaml"), 3, "plan -f -", "big waits: ", "[WaitingForKueue]")

	// A task that waits for Kueue keeps no room from a new one.
	fresh := e.Task("fresh", "8")
	fresh.APIVersion, fresh.Kind = v1alpha1.GroupVersion.String(), v1alpha1.Kind
	split(e.encode(fresh), 0, "plan -f -", e.Namespace+"-n0:8", "starts only once Kueue admits it")

	e.setQuota(6)
	e.waitRunning(big)
	split("", 0, "status big", "admitted to ClusterQueue "+e.Namespace)
}
