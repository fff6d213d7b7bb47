package e2e

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	helpers "k8s.io/component-helpers/resource"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// injectSidecar makes admission put a container first in the namespace's pods
// for which the CEL condition holds.
func injectSidecar(t *testing.T, e *harness.Env, condition string) {
	t.Helper()
	mutatePods(e, condition, `[
		JSONPatch{op: "add", path: "/spec/containers/0", value: Object.spec.containers{name: "proxy", image: "proxy"}},
		JSONPatch{op: "add", path: "/spec/containers/0/resources", value: {"requests": {"cpu": "750m", "memory": "64Mi"}}}]`,
		func(pod *corev1.Pod) bool { return len(pod.Spec.Containers) == 2 })
}

// mutatePods makes admission patch the namespace's pods, and waits until a trial pod is mutated.
func mutatePods(e *harness.Env, condition, patch string, mutated func(*corev1.Pod) bool) {
	named := metav1.ObjectMeta{Name: e.Namespace}
	e.Create(&admissionv1.MutatingAdmissionPolicy{ObjectMeta: named, Spec: admissionv1.MutatingAdmissionPolicySpec{
		ReinvocationPolicy: admissionv1.NeverReinvocationPolicy,
		MatchConditions:    []admissionv1.MatchCondition{{Name: "wanted", Expression: condition}},
		MatchConstraints: &admissionv1.MatchResources{
			NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: e.Namespace}},
			ResourceRules: []admissionv1.NamedRuleWithOperations{{RuleWithOperations: admissionv1.RuleWithOperations{
				Operations: []admissionv1.OperationType{admissionv1.Create},
				Rule:       admissionv1.Rule{APIGroups: []string{""}, APIVersions: []string{"v1"}, Resources: []string{"pods"}},
			}}},
		},
		Mutations: []admissionv1.Mutation{{PatchType: admissionv1.PatchTypeJSONPatch, JSONPatch: &admissionv1.JSONPatch{Expression: patch}}},
	}}, &admissionv1.MutatingAdmissionPolicyBinding{ObjectMeta: named, Spec: admissionv1.MutatingAdmissionPolicyBindingSpec{PolicyName: named.Name}})
	e.Eventually("the policy to take effect", func() error {
		pod := e.Pod("trial", "1")
		if err := e.Client.Create(context.Background(), pod, client.DryRunAll); err != nil || mutated(pod) {
			return err
		}
		return errors.New("it has not")
	})
}

func requirePlannedFootprints(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
	t.Helper()
	for _, shard := range task.Status.Shards {
		pod := e.PodNamed(shard.Pod)
		e.Refresh(pod)
		if planned, actual := task.Status.Plan.Requests(shard), helpers.PodRequests(pod, helpers.PodResourcesOptions{}); !equality.Semantic.DeepEqual(planned, actual) {
			t.Errorf("shard %d: planned %v, but its pod requests %v", shard.Index, planned, actual)
		}
	}
}

func TestPlannedFootprintSurvivesAdmission(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(14, 5)
	e.Create(
		&corev1.LimitRange{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "limits"}, Spec: corev1.LimitRangeSpec{Limits: []corev1.LimitRangeItem{{
			Type: corev1.LimitTypeContainer, Max: listOf("cpu", "6"), Default: listOf("cpu", "1", "memory", "256Mi"), DefaultRequest: listOf("cpu", "100m", "memory", "128Mi"),
		}}}},
		&nodev1.RuntimeClass{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Handler: "sandboxed", Overhead: &nodev1.Overhead{PodFixed: listOf("cpu", "250m", "memory", "32Mi")}},
	)
	injectSidecar(t, e, "true")
	// Each pod costs a core of its own, so 6+6 and 4 fill both nodes exactly.
	task := startTask(e, "tight", "16", func(task *v1alpha1.SplittableTask) {
		task.Spec.Memory, task.Spec.Template.Spec.RuntimeClassName = amountOf("16Gi"), &e.Namespace
	})
	e.AssertPlaced(task)
	e.AssertNoOvercommit()
	requirePlannedFootprints(t, e, task)
	if want := listOf("cpu", "1", "memory", "96Mi"); task.Status.ShardCount != 3 || !equality.Semantic.DeepEqual(task.Status.Plan.PerShard, want) {
		t.Errorf("got %d shards that cost %v each, want 3 that cost %v", task.Status.ShardCount, task.Status.Plan.PerShard, want)
	}
}

func TestPodLargerThanItsDryRunHoldsNoRoom(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	injectSidecar(t, e, `!object.metadata.name.contains("-probe-")`)
	task := e.Task("grown", "4")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonAdmissionRefused, "requests 4750m of cpu", "the room is released")
	e.AssertNoOvercommit()
	startTask(e, "other", "1", func(task *v1alpha1.SplittableTask) { task.Name = "other-probe-x" })
}

func TestSpecShapesThePods(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(16, 16)
	task := startTask(e, "shaped", "18", func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec
		spec.Memory, spec.Container, spec.LimitToShare = amountOf("36Gi"), "worker", true
		spec.Shards = v1alpha1.ShardLimits{CPUStep: amountOf("2"), MinCPU: amountOf("4"), MaxCPU: amountOf("6")}
		spec.Template.Labels, spec.Template.Annotations = map[string]string{"team": "render"}, map[string]string{"note": "$(not a variable) <b>"}
		spec.Template.Spec.Containers = append([]corev1.Container{{Name: "logger", Image: "logger", Resources: corev1.ResourceRequirements{Limits: listOf("cpu", "500m")}}}, spec.Template.Spec.Containers...)
		spec.Template.Spec.InitContainers = []corev1.Container{{Name: "fetch", Image: "fetch", Resources: corev1.ResourceRequirements{Requests: listOf("cpu", "7")}}}
	})
	e.AssertPlaced(task)
	requirePlannedFootprints(t, e, task)
	pods := e.Pods(task)
	if len(pods) != 3 {
		t.Fatalf("got %d pods, want 3", len(pods))
	}
	for _, pod := range pods {
		share := listOf("cpu", "6", "memory", "12Gi")
		if got := pod.Spec.Containers[1].Resources; !equality.Semantic.DeepEqual(got, corev1.ResourceRequirements{Requests: share, Limits: share}) {
			t.Errorf("the worker of %s has %v", pod.Name, got)
		}
		if pod.Labels["team"] != "render" || pod.Annotations["note"] != "$(not a variable) <b>" || pod.Spec.RestartPolicy != corev1.RestartPolicyNever {
			t.Errorf("%s has labels %v, annotations %v and restartPolicy %s", pod.Name, pod.Labels, pod.Annotations, pod.Spec.RestartPolicy)
		}
	}
}

func TestPodLevelResourcesGrowWithTheShare(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(5, 3)
	task := startTask(e, "pod-level", "6", func(task *v1alpha1.SplittableTask) {
		task.Spec.Template.Spec.Resources = &corev1.ResourceRequirements{Requests: listOf("cpu", "1"), Limits: listOf("cpu", "2")}
	})
	e.AssertPlaced(task)
	e.AssertNoOvercommit()
	requirePlannedFootprints(t, e, task)
}

func TestRefusedPodsHoldNoRoom(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}}
	const enforce = "pod-security.kubernetes.io/enforce"
	e.Update(namespace, func() { namespace.Labels[enforce] = "baseline" })
	onHost := func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.HostPID = true }
	e.Eventually("PodSecurity to take effect", func() error {
		if e.Client.Create(t.Context(), e.Pod("trial", "1", func(pod *corev1.Pod) { pod.Spec.HostPID = true }), client.DryRunAll) == nil {
			return errors.New("it has not")
		}
		return nil
	})
	insecure := e.Task("insecure", "4", onHost)
	invalid := e.Task("invalid", "4", func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.Containers[0].Image = "" })
	e.Create(insecure, invalid)
	waitMessage(e, insecure, v1alpha1.ReasonAdmissionRefused, "violates PodSecurity")
	waitMessage(e, invalid, v1alpha1.ReasonAdmissionRefused, "spec.containers[0].image: Required value")
	requireHoldsNothing(t, e, insecure)
	requireHoldsNothing(t, e, invalid)
	e.Finish(startTask(e, "sound", "4"))

	e.Update(namespace, func() { delete(namespace.Labels, enforce) })
	e.WaitPhase(insecure, v1alpha1.PhaseRunning)
}

func TestQuotaAdmitsWholeTasksOnly(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4, 4, 4)
	createQuota(e, "cores", "requests.cpu", "12")
	first, second := e.Task("first", "8"), e.Task("second", "8")
	e.Create(first, second)
	e.WaitPhase(first, v1alpha1.PhaseRunning)
	waitMessage(e, second, v1alpha1.ReasonQuotaExceeded, `needs 8 of requests.cpu; ResourceQuota "cores" has 4 of 12 left`)
	requireHoldsNothing(t, e, second)
	if second.Status.Attempts != 0 {
		t.Errorf("the second task was planned %d times", second.Status.Attempts)
	}
	e.Finish(first)
	e.WaitPhase(second, v1alpha1.PhaseRunning)
}

func createQuota(e *harness.Env, name string, hard ...string) {
	quota := &corev1.ResourceQuota{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: name}, Spec: corev1.ResourceQuotaSpec{Hard: listOf(hard...)}}
	e.Create(quota)
	e.WaitFor(quota, "to be counted", func() bool { return len(quota.Status.Used) > 0 })
}

func TestSmallTasksCannotKeepAQuotaFromALargeOne(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(16, 16)
	createQuota(e, "cores", "requests.cpu", "20")
	startTask(e, "running", "4")
	large := e.Task("large", "18")
	e.Create(large)
	e.WaitUnplanned(large, v1alpha1.ReasonQuotaExceeded)
	var small *v1alpha1.SplittableTask
	for i := 0; small == nil || small.Status.Reason == ""; i++ {
		small = e.Task(fmt.Sprint("small-", i), "4")
		e.Create(small)
		e.WaitFor(small, "to run or wait", func() bool { return small.Status.Phase == v1alpha1.PhaseRunning || small.Status.Reason != "" })
		if i > 50 {
			t.Fatal("small tasks go on passing the large one")
		} else if small.Status.Reason == "" {
			e.Finish(small)
		}
	}
	waitMessage(e, small, v1alpha1.ReasonQuotaExceeded, "is kept for a task that is ahead")
	e.Delete(large)
	e.Finish(small)
}

func TestRecoveryNeedsNoMoreObjectsThanItUses(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(8, 5, 3)
	createQuota(e, "services", "services", "1")
	task := startTask(e, "task", "8", withoutRetries)
	lost := task.Status.Shards[0]
	e.Delete(nodeNamed(lost.Node))
	waitReplaced(e, task, lost)
	hostfiles := e.Kubectl("get", "configmaps", "--selector", v1alpha1.TaskUIDLabel, "--output=name")
	if task.Status.ShardCount != 2 || strings.Count(hostfiles, "configmap/") != 1 {
		t.Errorf("after a new plan of %d shards, the hostfiles are %q", task.Status.ShardCount, hostfiles)
	}
}

func TestAnyLegalNameWorks(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	longest := func(start string) string { return (start + strings.Repeat(".abcdefgh", 30))[:252] + "z" }
	for i := range 2 {
		e.Must(e.Sandbox.AddNodes(t.Context(), e.Node("4", func(node *corev1.Node) {
			node.Name = longest(fmt.Sprintf("%s-%d", e.Namespace, i))
			delete(node.Labels, corev1.LabelHostname)
		})))
	}
	for _, name := range []string{longest("a"), "9.lives", strings.Repeat("b", 63)} {
		task := startTask(e, name, "6")
		e.AssertPlaced(task)
		e.Finish(task)
	}
}

func TestForeignObjectsKeepTheirNames(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4)
	service := &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "taken"}, Spec: corev1.ServiceSpec{ClusterIP: corev1.ClusterIPNone}}
	squatter := e.Pod("squatted-0-0", "1")
	task := e.Task("taken", "1")
	e.Create(service, squatter, task)
	waitMessage(e, task, v1alpha1.ReasonAdmissionRefused, `a Service named "taken"`)
	e.Delete(service)
	e.WaitPhase(task, v1alpha1.PhaseRunning)

	if got := startTask(e, "squatted", "1").Status.Shards[0].Pod; got != "squatted-0-1" {
		t.Errorf("the shard's pod is %s, want the next name", got)
	}
	e.WaitRunning(squatter)
}
