package watcher

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
)

type taskObject = v1alpha1.SplittableTask

func cpu(count int64) *resource.Quantity { return resource.NewQuantity(count, resource.DecimalSI) }

// cut is a plan for task a with these shares, on node n.
func cut(shares ...int64) event {
	var shards []v1alpha1.Shard
	var start int64
	for _, share := range shares {
		shards, start = append(shards, shard("", start, start+share, v1alpha1.ShardPending)), start+share
	}
	return task("a", start, shards...)
}

func ofClass(class string, e event) event {
	return with(e, func(t *taskObject) { t.Spec.Template.Spec.PriorityClassName = class })
}

func queued(e event) event {
	return with(e, func(t *taskObject) { t.Labels[v1alpha1.KueueQueueLabel] = "q" })
}

func stopsA(e event) event {
	return with(e, func(t *taskObject) { t.Status.Victims = []v1alpha1.Victim{{UID: "a", Preemptions: 1}} })
}

func TestHostPorts(t *testing.T) {
	port := func(number int32, e event) event {
		return with(e, func(t *taskObject) {
			t.Spec.Template.Spec.Containers = []corev1.Container{{Ports: []corev1.ContainerPort{{HostPort: number}}}}
		})
	}
	listening := with(pod("p", "deleted", 0, 1), func(p *corev1.Pod) { p.Spec.Containers[0].Ports = []corev1.ContainerPort{{HostPort: 22}} })
	verdicts{
		"different ports":         {[]event{port(22, planned("a", 1)), port(23, planned("b", 1))}, ""},
		"one port for two tasks":  {[]event{port(22, planned("a", 1)), port(22, planned("b", 1))}, PortTwice},
		"one port for two shards": {[]event{port(22, cut(1, 1))}, PortTwice},
		"a deleted task's port":   {[]event{task("a", 1), listening, port(22, planned("a", 1))}, PortTwice},
		"a victim's port":         {[]event{port(22, planned("a", 1)), ofClass("high", stopsA(port(22, planned("b", 1))))}, ""},
	}.check(t)
}

func TestQuotas(t *testing.T) {
	limited := func(e event) event { return with(e, func(t *taskObject) { t.Namespace = "limited" }) }
	started := func(then ...event) []event {
		return append([]event{limited(task("a", 6, shard("p", 0, 6, v1alpha1.ShardRunning))), pod("p", "a", 0, 6)}, then...)
	}
	verdicts{
		"plans that fill the quota":  {[]event{limited(planned("a", 6)), limited(planned("b", 1))}, ""},
		"plans beyond it":            {[]event{limited(planned("a", 6)), limited(planned("b", 2))}, OverQuota},
		"a plan of another team":     {[]event{planned("a", 6), limited(planned("b", 2))}, ""},
		"a plan beside a live pod":   {started(limited(planned("b", 2))), OverQuota},
		"a plan after a pod's end":   {started(exited(pod("p", "a", 0, 6), 0), limited(planned("b", 2))), ""},
		"a plan while the pod stops": {started(deleting(pod("p", "a", 0, 6)), limited(planned("b", 2))), ""},
	}.check(t)
}

func TestPreemption(t *testing.T) {
	urgent := func() event { return ofClass("high", stopsA(planned("b", 8))) }
	stopped := func(times int32) event {
		return with(task("a", 6, shard("p", 0, 6, v1alpha1.ShardTerminating)), func(t *taskObject) { t.Status.Preemptions = times })
	}
	withPod := ofClass("high", stopsA(task("b", 8, shard("q", 0, 8, v1alpha1.ShardPending))))
	verdicts{
		"a plan over its victim":              {running(urgent(), stopped(1)), ""},
		"a plan whose victim has left":        {running(urgent(), exited(pod("p", "a", 0, 6), 143), ofClass("high", planned("b", 8))), ""},
		"a plan that forgets its victim":      {running(urgent(), ofClass("high", planned("b", 8))), PlannedTwice},
		"a pod before the victim has left":    {running(urgent(), gated(pod("q", "b", 0, 8)), withPod), PlannedTwice},
		"a plan over more than its victim":    {running(planned("c", 1), urgent()), PlannedTwice},
		"a plan in what a preemptor waits on": {running(urgent(), planned("c", 1)), PlannedTwice},
		"a victim of the same priority":       {running(stopsA(planned("b", 8))), WrongVictim},
		"a task that stops anyway":            {running(with(stopsA(planned("b", 8)), func(t *taskObject) { t.Status.Victims[0].Preemptions = 0 })), ""},
		"a class that never preempts":         {running(ofClass("patient", urgent())), WrongVictim},
		"a preemptor under Kueue":             {running(queued(urgent())), WrongVictim},
		"a victim under Kueue":                {[]event{queued(planned("a", 6)), urgent()}, WrongVictim},
		"a stop that no plan asked for":       {running(stopped(1)), WrongVictim},
		"two stops for one plan":              {running(urgent(), stopped(1), stopped(2)), WrongVictim},
	}.check(t)
}

func TestWaitForABetterCut(t *testing.T) {
	since := func(second int64, e event) event {
		return with(e, func(t *taskObject) { t.Status.BetterCutWait = &v1alpha1.BetterCutWait{Since: metav1.Unix(second, 0)} })
	}
	waiting := func() event {
		return with(task("a", 4), func(t *taskObject) { t.Status.Reason = v1alpha1.ReasonWaitingForBetterCut })
	}
	verdicts{
		"a wait and then a plan": {[]event{since(1, waiting()), since(1, planned("a", 4))}, ""},
		"a start that moves":     {[]event{since(1, waiting()), since(2, waiting())}, WaitsAgain},
		"a start that is lost":   {[]event{since(1, waiting()), task("a", 4)}, WaitsAgain},
		"a wait with no start":   {[]event{waiting()}, WaitsAgain},
		"a wait after a plan":    {[]event{planned("a", 4), since(1, waiting())}, WaitsAgain},
		"a wait against maxWait": {[]event{with(since(1, waiting()), func(t *taskObject) { t.Spec.Shards.MaxWait = new(intstr.FromInt32(0)) })}, WaitsAgain},
	}.check(t)
}

func TestTopology(t *testing.T) {
	across := func(required string) event {
		return with(cut(1, 1), func(t *taskObject) {
			t.Spec.Topology, t.Status.Shards[1].Node = &v1alpha1.Topology{Levels: []string{"zone"}, Required: required}, "m"
		})
	}
	verdicts{
		"two nodes of one zone":      {[]event{node("m", "a"), across("zone")}, ""},
		"two zones":                  {[]event{node("m", "b"), across("zone")}, OutOfDomain},
		"two zones, if not required": {[]event{node("m", "b"), across("")}, ""},
		"nodes in no zone":           {[]event{node("n", ""), node("m", ""), across("zone")}, OutOfDomain},
	}.check(t)
}

func TestSizes(t *testing.T) {
	// inDevices gives each shard as many devices as cores.
	inDevices := func(devices v1alpha1.Devices, e event) event {
		return with(e, func(t *taskObject) {
			t.Spec.Devices = &devices
			for i := range t.Status.Shards {
				t.Status.Shards[i].Devices = int32(t.Status.Shards[i].CPU.Value())
			}
		})
	}
	// flexible asks for 3 to 6 cores.
	flexible := func(granted int64, e event) event {
		return with(e, func(t *taskObject) {
			t.Spec.CPU, t.Spec.MinTotalCPU, t.Status.Granted = *cpu(6), cpu(3), &v1alpha1.Size{CPU: *cpu(granted)}
		})
	}
	limited := func(limits v1alpha1.ShardLimits, e event) event {
		return with(e, func(t *taskObject) { t.Spec.Shards = limits })
	}
	two := v1alpha1.Devices{Count: 2}
	verdicts{
		"devices that fill a node":   {[]event{inDevices(two, cut(1, 1))}, ""},
		"devices that overfill it":   {[]event{inDevices(two, cut(2)), inDevices(two, planned("b", 2))}, PlannedTwice},
		"too few devices":            {[]event{inDevices(two, cut(1))}, BadSize},
		"devices against their step": {[]event{inDevices(v1alpha1.Devices{Count: 2, Step: new(int32(2))}, cut(1, 1))}, BadSize},
		"devices beyond their max":   {[]event{inDevices(v1alpha1.Devices{Count: 2, Max: new(int32(1))}, cut(2))}, BadSize},
		"a pod without its devices":  {[]event{inDevices(two, task("a", 2, shard("p", 0, 2, v1alpha1.ShardPending))), pod("p", "a", 0, 2)}, OffPlan},

		"a flexible task at its minimum": {[]event{flexible(3, cut(3))}, ""},
		"below its minimum":              {[]event{flexible(2, cut(2))}, BadSize},
		"above its size":                 {[]event{flexible(7, cut(7))}, BadSize},
		"less than it was granted":       {[]event{flexible(4, cut(3))}, BadSize},
		"resized while it has shards":    {[]event{flexible(3, cut(3)), flexible(4, cut(3, 1))}, BadSize},
		"resized after a restart":        {[]event{flexible(3, cut(3)), task("a", 6), flexible(4, cut(4))}, ""},

		"equal shares":          {[]event{limited(v1alpha1.ShardLimits{Equal: true}, cut(2, 2))}, ""},
		"unequal shares":        {[]event{limited(v1alpha1.ShardLimits{Equal: true}, cut(3, 1))}, BadSize},
		"a share beyond maxCPU": {[]event{limited(v1alpha1.ShardLimits{MaxCPU: cpu(2)}, cut(3, 1))}, BadSize},
	}.check(t)
}

// placeholder is pod h, for task a.
func placeholder(size int64) event {
	return with(pod("h", "", 0, size), func(p *corev1.Pod) { p.Labels = map[string]string{v1alpha1.PlaceholderLabel: "a"} })
}

func TestPlaceholders(t *testing.T) {
	asks := func(size int64, e event) event {
		return with(e, func(t *taskObject) {
			t.Spec.ScaleUp = new(true)
			t.Status.ScaleUp = &v1alpha1.ScaleUpStatus{Placeholders: []v1alpha1.Placeholder{{Pod: "h", Size: v1alpha1.Size{CPU: *cpu(size)}}}}
		})
	}
	halfLost := func() event {
		return with(cut(2, 2), func(t *taskObject) { t.Status.Shards[1].Node, t.Status.Shards[1].Phase = "", v1alpha1.ShardWaiting })
	}
	verdicts{
		"a placeholder for the whole task": {[]event{asks(4, task("a", 4)), placeholder(4)}, ""},
		"one that comes after its request": {[]event{asks(4, task("a", 4)), task("a", 4), placeholder(4)}, ""},
		"one for a lost shard":             {[]event{asks(2, halfLost())}, ""},
		"one for a shard that has a node":  {[]event{asks(4, halfLost())}, OverAsked},
		"one that status never named":      {[]event{task("a", 4), placeholder(4)}, OverAsked},
		"one of another size":              {[]event{asks(4, task("a", 4)), placeholder(5)}, OverAsked},
		"one without scaleUp":              {[]event{with(asks(4, task("a", 4)), func(t *taskObject) { t.Spec.ScaleUp = nil })}, OverAsked},
	}.check(t)
}

// workloadOf is task a's Workload of 6 pods of one core, with one true condition.
func workloadOf(name string, admitted, reclaimable int, condition string) event {
	object := &unstructured.Unstructured{}
	if err := yaml.Unmarshal(fmt.Appendf(nil, `
apiVersion: kueue.x-k8s.io/v1beta2
kind: Workload
metadata: {name: %[1]s, uid: %[1]s, labels: {splittable.dev/task-uid: a}}
spec: {podSets: [{count: 6}]}
status:
  admission: {podSetAssignments: [{count: %[2]d, resourceUsage: {cpu: "%[2]d"}}]}
  reclaimablePods: [{count: %[3]d}]
  conditions: [{type: %[4]s, status: "True"}]`, name, admitted, reclaimable, condition), object); err != nil {
		panic(err)
	}
	return event{object: object}
}

func TestKueue(t *testing.T) {
	reserved := func(admitted, reclaimable int) event { return workloadOf("w", admitted, reclaimable, "QuotaReserved") }
	admittedBy := func(workload types.UID) event {
		return with(queued(task("a", 6, shard("p", 0, 6, v1alpha1.ShardPending))), func(t *taskObject) {
			t.Status.Kueue = &v1alpha1.KueueAdmission{WorkloadUID: workload}
		})
	}
	p := func() event { return pod("p", "a", 0, 6) }
	admitted := func(then ...event) []event { return append([]event{reserved(6, 0), admittedBy("w"), p()}, then...) }
	byUser := func() event {
		return gone(with(reserved(6, 0), func(w *unstructured.Unstructured) {
			w.SetLabels(map[string]string{v1alpha1.TaskUIDLabel: "a", DoomedLabel: ""})
		}))
	}
	verdicts{
		"a pod with quota":                  {admitted(), ""},
		"a pod with no Workload":            {[]event{admittedBy("w"), p()}, NotAdmitted},
		"a pod beyond a partial admission":  {[]event{reserved(5, 0), admittedBy("w"), p()}, NotAdmitted},
		"quota given back while it stops":   {admitted(deleting(p()), workloadOf("w", 6, 0, "Evicted")), NotAdmitted},
		"quota given back once it has":      {admitted(exited(p(), 143), workloadOf("w", 6, 0, "Evicted")), ""},
		"a running shard's quota reclaimed": {admitted(reserved(6, 1)), NotAdmitted},
		"a Workload deleted too early":      {admitted(gone(reserved(6, 0))), NotAdmitted},
		"a Workload that a user deletes":    {admitted(byUser(), deleting(p())), ""},
		"no quota after the next admission": {admitted(byUser(), admittedBy("x"), p()), NotAdmitted},
		"two Workloads":                     {admitted(workloadOf("x", 6, 0, "QuotaReserved")), NotAdmitted},
	}.check(t)
}
