package scheduling

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	testclock "k8s.io/utils/clock/testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/admission"
	"splittable.dev/splittable/internal/cache"
	"splittable.dev/splittable/internal/controller/metrics"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/queue"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/extender"
)

const starvationWait = 5 * time.Minute

// fixture is a loop with a real cache, queue and planner. The test runs its
// passes and dry runs one at a time.
type fixture struct {
	*Loop
	t       *testing.T
	clock   *testclock.FakeClock
	version int
	tasks   map[string]*v1alpha1.SplittableTask
	// proposed names the tasks that got a proposal since the last expectPass.
	proposed []string
	// quotaLeft is the millicores that admission allows a pod in a namespace.
	quotaLeft map[string]int64
}

func newFixture(t *testing.T, nodeCores ...int) *fixture {
	f := &fixture{
		t: t, clock: testclock.NewFakeClock(time.Now()),
		tasks: map[string]*v1alpha1.SplittableTask{}, quotaLeft: map[string]int64{},
	}
	cluster := cache.New(cache.Rules{Reservations: extender.Reservations})
	f.Loop = New(Config{
		StarvationWait: starvationWait, Cache: cluster, Queue: queue.New(queue.Options{}, f.clock), Writer: f,
		DryRun: f.admit, Clock: f.clock, Metrics: metrics.New(prometheus.NewRegistry(), cluster.Ledger),
	})
	for i, cores := range nodeCores {
		cluster.Ledger.SetNode(node(fmt.Sprint("n", i), cores))
	}
	return f
}

func (f *fixture) WritePlan(key cache.Key) { f.proposed = append(f.proposed, string(key.UID)) }
func (f *fixture) WriteReason(cache.Key)   {}

func (f *fixture) admit(_ context.Context, pod *corev1.Pod) (*corev1.Pod, error) {
	if left, limited := f.quotaLeft[pod.Namespace]; limited && capacity.Footprint(pod).MilliCPU > left {
		return nil, apierrors.NewForbidden(corev1.Resource("pods"), pod.Name, errors.New("exceeded quota"))
	}
	return new(admission.Policies).Admit(pod, func(string) {})
}

func cores(count int) resource.Quantity {
	return *resource.NewQuantity(int64(count), resource.DecimalSI)
}

func node(name string, count int) *corev1.Node {
	return &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Status:     corev1.NodeStatus{Allocatable: corev1.ResourceList{"cpu": cores(count), "pods": cores(110)}},
	}
}

func podOnN0(count int) *capacity.Pod {
	requests := corev1.ResourceRequirements{Requests: corev1.ResourceList{"cpu": cores(count)}}
	return capacity.NewPod(&corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Name: "on-n0"},
		Spec:       corev1.PodSpec{NodeName: "n0", Containers: []corev1.Container{{Resources: requests}}},
	})
}

type edit = func(*v1alpha1.SplittableTask)

func urgent(task *v1alpha1.SplittableTask) {
	task.Spec.Template.Spec.PriorityClassName = "system-cluster-critical"
}

func inOnePiece(task *v1alpha1.SplittableTask) { task.Spec.Shards.MinCPU = &task.Spec.CPU }
func elsewhere(task *v1alpha1.SplittableTask)  { task.Namespace = "other" }

func (f *fixture) nextVersion() string {
	f.version++
	return fmt.Sprint(f.version)
}

func (f *fixture) create(name string, count int, edits ...edit) {
	f.tasks[name] = &v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: name, UID: types.UID(name), Generation: 1},
		Spec:       v1alpha1.SplittableTaskSpec{CPU: cores(count)},
	}
	f.tasks[name].Spec.Template.Spec.Containers = []corev1.Container{{Name: "worker", Image: "worker"}}
	f.update(name, edits...)
}

func (f *fixture) update(name string, edits ...edit) {
	task := f.tasks[name].DeepCopy()
	for _, edit := range edits {
		edit(task)
	}
	task.ResourceVersion, f.tasks[name] = f.nextVersion(), task
	f.Cache.SetTask(task)
}

func (f *fixture) proposal(name string) cache.Proposal {
	return f.Cache.Task(cache.KeyOf(f.tasks[name])).Proposal
}

// store writes the task's proposal or reason to wait, as the reconciler would.
func (f *fixture) store(name string, edits ...edit) {
	decision := f.proposal(name)
	if decision == nil {
		decision = planner.Decision{Wait: f.Queue.ReasonToWait(f.tasks[name])}
	}
	f.update(name, append([]edit{func(task *v1alpha1.SplittableTask) { decision.Apply(task, f.clock.Now()) }}, edits...)...)
}

func running(task *v1alpha1.SplittableTask) {
	for i := range task.Status.Shards {
		task.Status.Shards[i].Phase, task.Status.Shards[i].PodUID = v1alpha1.ShardRunning, types.UID(task.Status.Shards[i].Pod)
	}
}

// setQuota changes the team's quota, for the cache and for admission.
func (f *fixture) setQuota(used, hard int) {
	limits := corev1.ResourceList{"requests.cpu": cores(hard)}
	f.quotaLeft["team"] = int64(hard-used) * 1000
	f.Cache.SetQuota(&corev1.ResourceQuota{
		ObjectMeta: metav1.ObjectMeta{Namespace: "team", Name: "cores", ResourceVersion: f.nextVersion()},
		Spec:       corev1.ResourceQuotaSpec{Hard: limits},
		Status:     corev1.ResourceQuotaStatus{Hard: limits, Used: corev1.ResourceList{"requests.cpu": cores(used)}},
	})
}

func (f *fixture) finishDryRuns() {
	due, _ := f.Queue.DryRuns()
	for _, run := range due {
		f.record(run, f.profiler.Profile(f.t.Context(), run.Task))
	}
}

// during makes something happen in each pass, after the planner has decided.
func (f *fixture) during(happen func(planner.Input, []planner.Decision)) {
	f.plan = func(ctx context.Context, in planner.Input) ([]planner.Decision, error) {
		decisions, err := planner.Plan(ctx, in)
		happen(in, decisions)
		return decisions, err
	}
}

// expectPass runs a pass, which must propose plans for exactly these tasks.
func (f *fixture) expectPass(want ...string) (next time.Time) {
	f.t.Helper()
	f.proposed = nil
	if next = f.runPass(f.t.Context()); !slices.Equal(f.proposed, want) {
		f.t.Fatalf("the pass proposed plans for %q, want %q", f.proposed, want)
	}
	return next
}
