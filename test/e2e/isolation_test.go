package e2e

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	registrationv1 "k8s.io/api/admissionregistration/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// hangingWebhook leaves some requests unanswered until it is released.
type hangingWebhook struct {
	// calls counts the requests that hung, and timeouts those of them that the API server gave up on.
	calls, timeouts atomic.Int32
	release         func()
}

// hangCreation hangs the creation of the namespace's pods and Services for which hangs is true.
func hangCreation(t *testing.T, e *harness.Env, hangs func(*metav1.PartialObjectMetadata) bool) *hangingWebhook {
	t.Helper()
	released := make(chan struct{})
	webhook := &hangingWebhook{release: sync.OnceFunc(func() { close(released) })}
	addWebhook(t, e, registrationv1.RuleWithOperations{
		Operations: []registrationv1.OperationType{registrationv1.Create},
		Rule:       registrationv1.Rule{APIGroups: []string{""}, APIVersions: []string{"v1"}, Resources: []string{"pods", "services"}},
	}, func(ctx context.Context, object *metav1.PartialObjectMetadata) bool {
		if object.Name != "trial" && hangs(object) {
			webhook.calls.Add(1)
			select {
			case <-released:
			case <-ctx.Done():
				webhook.timeouts.Add(1)
			}
		}
		return object.Name != "trial"
	})
	t.Cleanup(webhook.release)
	e.Eventually("the webhook to be called", func() error {
		err := e.Client.Create(t.Context(), e.Pod("trial", "1"), client.DryRunAll)
		if err == nil || !strings.Contains(err.Error(), "denied") {
			return errors.Join(errors.New("it was not"), err)
		}
		return nil
	})
	return webhook
}

func (w *hangingWebhook) waitForCalls(e *harness.Env, count int32) {
	e.Eventually("requests to hang", func() error {
		if calls := w.calls.Load(); calls < count {
			return fmt.Errorf("%d of %d do", calls, count)
		}
		return nil
	})
}

func isProbe(object *metav1.PartialObjectMetadata) bool {
	return strings.Contains(object.Name, "-probe-")
}

func TestHangingWebhookDelaysNoOtherNamespace(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	for name, hangs := range map[string]func(*metav1.PartialObjectMetadata) bool{
		"dry runs":  isProbe,
		"real pods": func(object *metav1.PartialObjectMetadata) bool { return object.Kind == "Pod" && !isProbe(object) },
	} {
		t.Run(name, func(t *testing.T) {
			hung, other := e.Sub(t), e.Sub(t)
			hung.AddNodes(20)
			other.AddNodes(4)
			webhook := hangCreation(t, hung, hangs)
			var last *v1alpha1.SplittableTask
			for i := range 20 {
				last = hung.Task(fmt.Sprint("hung-", i), "1")
				hung.Create(last)
			}
			webhook.waitForCalls(hung, 8)
			other.Finish(startTask(other, "task", "4"))
			if webhook.timeouts.Load() > 0 {
				t.Error("the other namespace's task had to wait for the webhook's timeout")
			}
			webhook.release()
			hung.WaitPhase(last, v1alpha1.PhaseRunning)
		})
	}
}

func testNewLeaderDoesNotWaitForAHangingWebhook(t *testing.T, hung, other *harness.Env) {
	t.Helper()
	hung.AddNodes(1)
	other.AddNodes(4)
	running, stuck, next := startTask(other, "running", "4"), hung.Task("stuck", "2"), other.Task("next", "4")
	hung.Create(stuck, next)
	hung.WaitUnplanned(stuck, v1alpha1.ReasonInsufficientCapacity)
	other.WaitUnplanned(next, v1alpha1.ReasonInsufficientCapacity)

	controller := hung.Sandbox.Replicas()[0].Controller
	controller.Stop()
	webhook := hangCreation(t, hung, isProbe)
	other.ExitPod(running.Status.Shards[0].Pod, 0)
	hung.Must(controller.Start())
	webhook.waitForCalls(hung, 1)
	other.WaitPhase(next, v1alpha1.PhaseRunning)
	if webhook.timeouts.Load() > 0 {
		t.Error("the new leader waited for the webhook's timeout")
	}
}

func testNewLeaderPlansNoQuotaTwice(t *testing.T, e *harness.Env) {
	t.Helper()
	e.AddNodes(16)
	createQuota(e, "cores", "requests.cpu", "8")
	// The Service is created before the pods, so no request for a pod is ever charged to the quota.
	webhook := hangCreation(t, e, func(object *metav1.PartialObjectMetadata) bool { return object.Kind == "Service" })
	planned, second := e.Task("planned", "6"), e.Task("second", "6")
	e.Create(planned)
	webhook.waitForCalls(e, 1)

	controller := e.Sandbox.Replicas()[0].Controller
	controller.Stop()
	e.Create(second)
	e.Must(controller.Start())
	e.WaitFor(second, "to be decided", func() bool { return second.Status.Phase != "" })
	if second.Status.Reason != v1alpha1.ReasonQuotaExceeded || second.Status.Attempts > 0 {
		t.Errorf("the second task is %s (%s) after %d plans", second.Status.Phase, second.Status.Reason, second.Status.Attempts)
	}
	webhook.release()
	e.WaitPhase(planned, v1alpha1.PhaseRunning)
}

func TestNewLeader(t *testing.T) {
	t.Parallel()
	box := harness.Private(t, sandbox.Options{})
	t.Run("hanging webhook", func(t *testing.T) { testNewLeaderDoesNotWaitForAHangingWebhook(t, box.Sub(t), box.Sub(t)) })
	t.Run("quota", func(t *testing.T) { testNewLeaderPlansNoQuotaTwice(t, box.Sub(t)) })
}

func TestPodThatIsNeverBoundKeepsNoNodeForEver(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	nodes := e.AddNodes(4, 4, 4)
	unscheduled := func(pod *corev1.Pod) { pod.Spec.SchedulerName = "no-such-scheduler" }
	ownedBy := func(apiVersion string, owner metav1.Object, node *corev1.Node) func(*corev1.Pod) {
		return func(pod *corev1.Pod) {
			pod.OwnerReferences = []metav1.OwnerReference{{
				APIVersion: apiVersion, Kind: "DaemonSet", Name: owner.GetName(), UID: owner.GetUID(), Controller: new(true),
			}}
			pod.Spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
				NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchFields: []corev1.NodeSelectorRequirement{
					{Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{node.Name}},
				}}},
			}}}
		}
	}
	labels := map[string]string{"app": "daemon"}
	daemons := &appsv1.DaemonSet{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "daemon"}, Spec: appsv1.DaemonSetSpec{
		Selector: &metav1.LabelSelector{MatchLabels: labels},
		Template: corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: labels}, Spec: corev1.PodSpec{
			NodeSelector: map[string]string{"no-such": "node"}, Containers: []corev1.Container{{Name: "daemon", Image: "daemon"}},
		}},
	}}
	e.Create(daemons)
	foreign := e.Pod("foreign", "4", unscheduled, ownedBy("example.com/v1", daemons, nodes[0]))
	daemon := e.Pod("daemon", "4", unscheduled, ownedBy("apps/v1", daemons, nodes[1]))
	nominated := e.Pod("nominated", "4", unscheduled)
	e.Create(foreign, daemon, nominated)
	e.UpdateStatus(nominated, func() { nominated.Status.NominatedNodeName = nodes[2].Name })

	task := e.Task("task", "12")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonInsufficientCapacity, "4 are free")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	for _, pod := range []*corev1.Pod{foreign, daemon, nominated} {
		if e.Refresh(pod); pod.DeletionTimestamp != nil {
			t.Errorf("the task started only because pod %s was deleted", pod.Name)
		}
	}
}

func TestFullQuotaKeepsPriority(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(16)
	class := createPriorityClass(e, 100)
	createQuota(e, "cores", "requests.cpu", "8")
	first := startTask(e, "first", "4")
	low := e.Task("low", "8")
	e.Create(low)
	e.WaitUnplanned(low, v1alpha1.ReasonQuotaExceeded)
	// Its priority lets it pass the low task, even if that is starving by now.
	prioritized := func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.PriorityClassName = class }
	second := startTask(e, "second", "4", prioritized)
	// It cannot be cut, so its dry run is refused until the whole quota is free.
	high := e.Task("high", "8", prioritized, func(task *v1alpha1.SplittableTask) { task.Spec.Shards.MinCPU = amountOf("8") })
	e.Create(high)
	waitMessage(e, high, v1alpha1.ReasonQuotaExceeded, "exceeded quota")

	e.Finish(first)
	e.Finish(second)
	e.WaitFor(high, "or the low task to be planned", func() bool {
		e.Refresh(low)
		return high.Status.Attempts+low.Status.Attempts > 0
	})
	requireHoldsNothing(t, e, low)
	e.Finish(high)
	e.WaitPhase(low, v1alpha1.PhaseRunning)
}
