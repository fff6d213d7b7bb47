package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	policyv1 "k8s.io/api/policy/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// aWhile is how long a test watches for something that must not happen.
const aWhile = 3 * time.Second

func amountOf(text string) *resource.Quantity { return new(resource.MustParse(text)) }

// listOf takes names and amounts in turn.
func listOf(pairs ...string) corev1.ResourceList {
	list := corev1.ResourceList{}
	for pair := range slices.Chunk(pairs, 2) {
		list[corev1.ResourceName(pair[0])] = resource.MustParse(pair[1])
	}
	return list
}

func restartingWhole(task *v1alpha1.SplittableTask) { task.Spec.Recovery = v1alpha1.RecoveryTask }

func withoutRetries(task *v1alpha1.SplittableTask) { task.Spec.BackoffLimit = new(int32(0)) }

// startTask creates a task and waits until it runs whole.
func startTask(e *harness.Env, name, cpu string, edits ...func(*v1alpha1.SplittableTask)) *v1alpha1.SplittableTask {
	task := e.Task(name, cpu, edits...)
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	return task
}

// waitReplaced waits until no unfinished shard is without a running pod, and
// none has one of the given pods.
func waitReplaced(e *harness.Env, task *v1alpha1.SplittableTask, old ...v1alpha1.Shard) {
	e.WaitFor(task, "to run on new pods", func() bool {
		return task.Status.Phase == v1alpha1.PhaseRunning && !slices.ContainsFunc(task.Status.Shards, func(now v1alpha1.Shard) bool {
			return (now.Phase != v1alpha1.ShardRunning && now.Phase != v1alpha1.ShardSucceeded) ||
				slices.ContainsFunc(old, func(then v1alpha1.Shard) bool { return then.PodUID == now.PodUID })
		})
	})
}

func waitShardPhase(e *harness.Env, task *v1alpha1.SplittableTask, index int, phase v1alpha1.ShardPhase) {
	e.WaitFor(task, fmt.Sprintf("to have shard %d %s", index, phase), func() bool {
		return index < len(task.Status.Shards) && task.Status.Shards[index].Phase == phase
	})
}

func waitNoPods(e *harness.Env, task *v1alpha1.SplittableTask) {
	e.Eventually(task.Name+" to have no pods", func() error {
		if pods := e.Pods(task); len(pods) > 0 {
			return fmt.Errorf("it has %d", len(pods))
		}
		return nil
	})
}

func waitEvents(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask, reasons ...string) {
	t.Helper()
	e.Eventually("the events of "+task.Name, func() error {
		var events eventsv1.EventList
		e.Must(e.Client.List(t.Context(), &events, client.InNamespace(e.Namespace)))
		for _, reason := range reasons {
			if !slices.ContainsFunc(events.Items, func(event eventsv1.Event) bool { return event.Regarding.UID == task.UID && event.Reason == reason }) {
				return fmt.Errorf("none has reason %s", reason)
			}
		}
		return nil
	})
}

// waitMessage waits for a reason to wait whose message has all the parts.
func waitMessage(e *harness.Env, task *v1alpha1.SplittableTask, reason string, parts ...string) {
	e.Eventually(task.Name+" to say why it waits", func() error {
		message := e.WaitUnplanned(task, reason)
		for _, part := range parts {
			if !strings.Contains(message, part) {
				return fmt.Errorf("%q lacks %q", message, part)
			}
		}
		return nil
	})
}

func requireHoldsNothing(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
	t.Helper()
	if pods := e.Pods(task); len(task.Status.Shards) > 0 || len(pods) > 0 {
		t.Fatalf("%s has %d shards and %d pods, want none", task.Name, len(task.Status.Shards), len(pods))
	}
}

func evictPod(t *testing.T, e *harness.Env, name string) {
	t.Helper()
	e.Must(e.Client.SubResource("eviction").Create(t.Context(), e.PodNamed(name), &policyv1.Eviction{}))
}

func createPriorityClass(e *harness.Env, value int32) string {
	class := &schedulingv1.PriorityClass{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("%s-at%d", e.Namespace, value)}, Value: value}
	e.Create(class)
	// Admission learns of the class through a cache.
	waitAdmitted(e, e.Pod("probe", "0", func(pod *corev1.Pod) { pod.Spec.PriorityClassName = class.Name }))
	return class.Name
}

// waitSchedulerUpToDate waits until the bundled scheduler has seen every earlier
// change to a node or a pod, which it has once it uses a newer one of each.
func waitSchedulerUpToDate(e *harness.Env) {
	node := e.AddNodes(1)[0]
	marker := e.Pod("marker", "1", harness.ViaBundledScheduler, func(pod *corev1.Pod) { pod.Spec.NodeSelector[corev1.LabelHostname] = node.Name })
	e.Create(marker)
	e.WaitRunning(marker)
}

func shardNodes(task *v1alpha1.SplittableTask) []string {
	var nodes []string
	for _, shard := range task.Status.Shards {
		nodes = append(nodes, shard.Node)
	}
	return nodes
}

func nodeNamed(name string) *corev1.Node {
	return &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}}
}

func shunning(labels map[string]string) *corev1.Affinity {
	return &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{{
		LabelSelector: &metav1.LabelSelector{MatchLabels: labels}, TopologyKey: corev1.LabelHostname,
	}}}}
}

// volumeBesideNode binds a claim to a volume in a zone that has only this node.
func volumeBesideNode(e *harness.Env, node *corev1.Node) corev1.Volume {
	e.Update(node, func() { node.Labels[corev1.LabelTopologyZone] = e.Namespace })
	size, modes := listOf("storage", "1Gi"), []corev1.PersistentVolumeAccessMode{corev1.ReadWriteMany}
	claim := &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "data"},
		Spec:       corev1.PersistentVolumeClaimSpec{AccessModes: modes, VolumeName: e.Namespace, Resources: corev1.VolumeResourceRequirements{Requests: size}},
	}
	e.Create(&corev1.PersistentVolume{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Spec: corev1.PersistentVolumeSpec{
		AccessModes: modes, Capacity: size,
		PersistentVolumeSource: corev1.PersistentVolumeSource{Local: &corev1.LocalVolumeSource{Path: "/data"}},
		NodeAffinity: &corev1.VolumeNodeAffinity{Required: &corev1.NodeSelector{NodeSelectorTerms: []corev1.NodeSelectorTerm{{
			MatchExpressions: []corev1.NodeSelectorRequirement{{Key: corev1.LabelTopologyZone, Operator: corev1.NodeSelectorOpIn, Values: []string{e.Namespace}}},
		}}}},
	}}, claim)
	e.WaitFor(claim, "to be bound", func() bool { return claim.Status.Phase == corev1.ClaimBound })
	return corev1.Volume{Name: "data", VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name}}}
}
