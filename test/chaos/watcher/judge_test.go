package watcher

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

func cores(count int64) corev1.ResourceList {
	return corev1.ResourceList{corev1.ResourceCPU: *resource.NewQuantity(count, resource.DecimalSI)}
}

// node has 8 cores, 2 devices and no memory.
func node(name, zone string) event {
	size := cores(8)
	size[Device] = resource.MustParse("2")
	return event{object: &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{"zone": zone}}, Status: corev1.NodeStatus{Allocatable: size},
	}}
}

// shard has a core for each work item. An empty pod has not been created yet.
func shard(pod string, start, end int64, phase v1alpha1.ShardPhase) v1alpha1.Shard {
	return v1alpha1.Shard{Node: "n", PodUID: types.UID(pod), CPU: cores(end - start)[corev1.ResourceCPU], Start: start, End: end, Phase: phase}
}

func task(name string, size int64, shards ...v1alpha1.Shard) event {
	return event{object: &v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Name: name, UID: types.UID(name), Labels: map[string]string{DoomedLabel: ""}},
		Spec:       v1alpha1.SplittableTaskSpec{CPU: cores(size)[corev1.ResourceCPU], WorkItems: &size},
		Status:     v1alpha1.SplittableTaskStatus{Shards: shards},
	}}
}

func planned(name string, size int64) event {
	return task(name, size, shard("", 0, size, v1alpha1.ShardPending))
}

// pod is bound and running.
func pod(name, task string, start, end int64) event {
	return event{object: &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Name: name, UID: types.UID(name), Labels: map[string]string{v1alpha1.TaskUIDLabel: task}},
		Spec: corev1.PodSpec{NodeName: "n", Containers: []corev1.Container{{
			Env:       []corev1.EnvVar{{Name: "SHARD_START", Value: fmt.Sprint(start)}, {Name: "SHARD_END", Value: fmt.Sprint(end)}},
			Resources: corev1.ResourceRequirements{Requests: cores(end - start)},
		}}},
		Status: corev1.PodStatus{Phase: corev1.PodRunning},
	}}
}

func with[T any](e event, edit func(*T)) event {
	edit(any(e.object).(*T))
	return e
}

func gone(e event) event { e.deleted = true; return e }

func deleting(e event) event {
	return with(e, func(p *corev1.Pod) { p.DeletionTimestamp = &metav1.Time{} })
}

func gated(e event) event {
	return with(e, func(p *corev1.Pod) { p.Spec.NodeName, p.Spec.SchedulingGates = "", make([]corev1.PodSchedulingGate, 1) })
}

func exited(e event, code int32) event {
	return with(e, func(p *corev1.Pod) {
		p.Status.ContainerStatuses = []corev1.ContainerStatus{{State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{ExitCode: code}}}}
		if p.Status.Phase = corev1.PodSucceeded; code != 0 {
			p.Status.Phase = corev1.PodFailed
		}
	})
}

func inPhase(e event, phase v1alpha1.Phase) event {
	return with(e, func(t *v1alpha1.SplittableTask) { t.Status.Phase = phase })
}

// running is the history of task a up to where its one pod p runs on 6 cores.
func running(then ...event) []event {
	return append([]event{planned("a", 6), gated(pod("p", "a", 0, 6)), task("a", 6, shard("p", 0, 6, v1alpha1.ShardPending)), pod("p", "a", 0, 6)}, then...)
}

// replaced goes on to run the same range in pod q.
func replaced(recovery v1alpha1.Recovery, history []event) []event {
	recorded := with(task("a", 6, shard("q", 0, 6, v1alpha1.ShardPending)), func(t *v1alpha1.SplittableTask) { t.Spec.Recovery = recovery })
	return append(history, gated(pod("q", "a", 0, 6)), recorded, pod("q", "a", 0, 6))
}

func succeeded() event {
	return inPhase(task("a", 6, shard("p", 0, 6, v1alpha1.ShardSucceeded)), v1alpha1.PhaseSucceeded)
}

func ruleOf(err error) Rule {
	if violation, is := errors.AsType[*Violation](err); is && violation != nil {
		return violation.Rule
	}
	return ""
}

// replay returns the verdict on the last event. All before it must be sound. Node n is there from the start.
func replay(t *testing.T, history []event) (*judge, Rule) {
	t.Helper()
	j, last := newJudge(newPolicy()), len(history)-1
	j.classes["high"], j.classes["patient"], j.quotas["limited"] = priorityClass{100, true}, priorityClass{100, false}, 7000
	for i, e := range slices.Insert(history[:last:last], 0, node("n", "a")) {
		if violation := j.apply(e); violation != nil {
			t.Fatalf("event %d: %v", i, violation)
		}
	}
	return j, ruleOf(j.apply(history[last]))
}

// verdicts has histories by name, each with the rule that its last event breaks, if any.
type verdicts map[string]struct {
	history []event
	want    Rule
}

func (v verdicts) check(t *testing.T) {
	for name, test := range v {
		t.Run(name, func(t *testing.T) {
			if _, got := replay(t, test.history); got != test.want {
				t.Errorf("got %q, want %q", got, test.want)
			}
		})
	}
}

func TestEachRevision(t *testing.T) {
	const pending = v1alpha1.ShardPending
	p := func() event { return pod("p", "a", 0, 6) }
	charged := func() event { return with(task("a", 6), func(t *v1alpha1.SplittableTask) { t.Status.Failures = 1 }) }
	verdicts{
		"plans that fill a node":                      {[]event{planned("a", 6), planned("b", 2)}, ""},
		"plans that overfill it":                      {[]event{planned("a", 6), planned("b", 3)}, PlannedTwice},
		"a shard and its pod count once":              {running(planned("b", 2)), ""},
		"a plan over a running shard":                 {running(planned("b", 3)), PlannedTwice},
		"a plan over a deleted task's pod":            {running(gone(task("a", 6)), planned("b", 3)), PlannedTwice},
		"a plan before status shows the end of a pod": {running(exited(p(), 0), planned("b", 8)), ""},
		"a plan over a resident":                      {[]event{pod("r", "", 0, 3), planned("a", 6)}, PlannedTwice},
		"a plan that races an ordinary pod":           {[]event{task("a", 6), pod("r", "", 0, 3), planned("a", 6)}, ""},
		"a plan beyond the node's memory": {[]event{with(planned("a", 1), func(t *v1alpha1.SplittableTask) {
			t.Spec.Memory, t.Status.Shards[0].Memory = new(resource.MustParse("1Mi")), new(resource.MustParse("1Mi"))
		})}, PlannedTwice},
		"a plan that forgets the template's requests": {[]event{with(planned("a", 8), func(t *v1alpha1.SplittableTask) {
			t.Spec.Template.Spec.Containers = []corev1.Container{{Resources: corev1.ResourceRequirements{Requests: cores(1)}}}
		})}, PlannedTwice},

		"ranges out of order, one empty": {[]event{task("a", 4, shard("", 2, 4, pending), shard("", 2, 2, pending), shard("", 0, 2, pending))}, ""},
		"ranges that overlap":            {[]event{task("a", 4, shard("", 0, 2, pending), shard("", 1, 3, pending))}, BadCover},
		"ranges with a gap":              {[]event{task("a", 4, shard("", 0, 2, pending), shard("", 3, 5, pending))}, BadCover},
		"ranges that stop short":         {[]event{with(planned("a", 4), func(t *v1alpha1.SplittableTask) { t.Status.Shards[0].End = 3 })}, BadCover},
		"shares that fall short":         {[]event{with(planned("a", 4), func(t *v1alpha1.SplittableTask) { t.Spec.CPU.Set(5) })}, BadSize},
		"success without shards":         {[]event{inPhase(task("a", 4), v1alpha1.PhaseSucceeded)}, BadCover},
		"success while the pod runs":     {running(succeeded()), BadCover},
		"success of a stopped pod":       {running(deleting(p()), deleting(exited(p(), 0)), succeeded()), BadCover},
		"success of a collected pod":     {running(gone(exited(p(), 0)), succeeded()), ""},

		"a gated twin":                     {running(gated(pod("q", "a", 0, 6))), ""},
		"a live twin":                      {running(pod("q", "a", 5, 6)), TwoLivePods},
		"a twin of a terminating pod":      {running(deleting(p()), pod("q", "a", 0, 1)), TwoLivePods},
		"a replacement of a failed pod":    {replaced(v1alpha1.RecoveryShard, running(exited(p(), 143))), ""},
		"a replacement of a collected pod": {replaced(v1alpha1.RecoveryShard, running(exited(p(), 0), gone(exited(p(), 0)))), RanAgain},
		"a restart of the whole task":      {replaced(v1alpha1.RecoveryTask, running(exited(p(), 0))), ""},
		"a pod that status does not name":  {[]event{planned("a", 2), pod("p", "a", 0, 2)}, OffPlan},
		"a pod with another range":         {running(pod("p", "a", 1, 7)), OffPlan},
		"a pod on another node":            {running(with(p(), func(p *corev1.Pod) { p.Spec.NodeName = "m" })), OffPlan},

		"a retry for a crash":     {running(exited(p(), CrashCode), charged()), ""},
		"a retry for an eviction": {running(exited(p(), 143), charged()), RetryCharged},
		"a failed task":           {[]event{inPhase(task("a", 1), v1alpha1.PhaseFailed)}, Unfinished},
		"a task that vanishes":    {[]event{gone(with(task("a", 1), func(t *v1alpha1.SplittableTask) { t.Labels = nil }))}, Unfinished},
	}.check(t)
}

func TestAtRest(t *testing.T) {
	done := func() event { return exited(pod("p", "a", 0, 6), 0) }
	for name, test := range map[string]struct {
		history         []event
		finished, empty Rule
	}{
		"a task that runs on":   {running(), Unfinished, Leak},
		"a finished task":       {running(done(), succeeded()), "", Leak},
		"a finalizer":           {running(with(done(), func(p *corev1.Pod) { p.Finalizers = []string{"f"} }), succeeded()), Leak, Leak},
		"a gated stray":         {running(done(), succeeded(), gated(pod("q", "a", 0, 6))), Leak, Leak},
		"an orphan":             {running(done(), gone(succeeded())), Leak, Leak},
		"a placeholder":         {running(done(), gone(succeeded()), gone(done()), placeholder(1)), Leak, Leak},
		"a Workload with quota": {running(done(), succeeded(), workloadOf("w", 6, 0, "QuotaReserved")), Leak, Leak},
		"a finished Workload":   {running(done(), gone(succeeded()), gone(done()), workloadOf("w", 6, 0, "Finished")), "", Leak},
		"nothing left":          {running(done(), gone(succeeded()), gone(done())), "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			j, last := replay(t, test.history)
			if finished, empty := ruleOf(j.checkFinished()), ruleOf(j.checkEmpty()); last != "" || finished != test.finished || empty != test.empty {
				t.Errorf("got %q, then %q and %q; want %q and %q", last, finished, empty, test.finished, test.empty)
			}
		})
	}
}

func TestIdle(t *testing.T) {
	for gauges, want := range map[Gauges]Rule{
		{Goroutines: 100 + goroutineSlack}:      "",
		{Goroutines: 101 + goroutineSlack}:      Leak,
		{Goroutines: 100, ReservedCores: 0.001}: Leak,
		{Goroutines: 100, WaitingTasks: 1}:      Leak,
	} {
		if got := ruleOf(gauges.Idle(Gauges{Goroutines: 100})); got != want {
			t.Errorf("%+v: got %q, want %q", gauges, got, want)
		}
	}
}
