package e2e

import (
	"os"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func onHostNetwork(task *v1alpha1.SplittableTask) {
	spec := &task.Spec.Template.Spec
	spec.HostNetwork, spec.Containers[0].Ports = true, []corev1.ContainerPort{{ContainerPort: 2222}}
}

func TestHostPortTaskStartsAtTheFirstAttempt(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4, 4)
	task := startTask(e, "mpi", "300m", onHostNetwork, restartingWhole, func(task *v1alpha1.SplittableTask) {
		task.Spec.Shards.CPUStep, task.Spec.Shards.MaxCPU = amountOf("100m"), amountOf("100m")
	})
	if nodes := slices.Compact(slices.Sorted(slices.Values(shardNodes(task)))); len(nodes) != 3 || task.Status.Attempts != 1 {
		t.Errorf("after %d attempts the shards are %v", task.Status.Attempts, task.Status.Shards)
	}
}

func TestTaskEvictsNoShardOverAHostPort(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(8)
	class := createPriorityClass(e, 1000)
	low := startTask(e, "low", "2", onHostNetwork)
	before := low.Status.Shards[0]
	high := e.Task("high", "2", onHostNetwork, func(task *v1alpha1.SplittableTask) { task.Spec.Template.Spec.PriorityClassName = class })
	e.Create(high)
	waitMessage(e, high, v1alpha1.ReasonUnmetConstraints, "host port 2222/TCP in use")
	requireHoldsNothing(t, e, high)
	e.Must(onlyPod(e, low, before))
	e.Finish(low)
	e.WaitPhase(high, v1alpha1.PhaseRunning)
}

// None of these changes alters any node's free capacity.
func TestWaitingTaskIsPlannedWhenItsConstraintIsMet(t *testing.T) {
	t.Parallel()
	noisy := map[string]string{"noisy": "yes"}
	for name, obstruct := range map[string]func(*harness.Env, *corev1.PodSpec, *corev1.Node) (message string, lift func()){
		"pod label": func(e *harness.Env, spec *corev1.PodSpec, node *corev1.Node) (string, func()) {
			pod := e.Pod("noisy", "0", harness.OnNode(node.Name), func(pod *corev1.Pod) { pod.Labels = noisy })
			e.Create(pod)
			spec.Affinity = shunning(noisy)
			return "pod anti-affinity", func() { e.Update(pod, func() { pod.Labels = nil }) }
		},
		"namespace label": func(e *harness.Env, spec *corev1.PodSpec, node *corev1.Node) (string, func()) {
			e.Create(e.Pod("noisy", "0", harness.OnNode(node.Name), func(pod *corev1.Pod) { pod.Labels = noisy }))
			spec.Affinity = shunning(noisy)
			spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution[0].NamespaceSelector = &metav1.LabelSelector{
				MatchExpressions: []metav1.LabelSelectorRequirement{{Key: "quiet", Operator: metav1.LabelSelectorOpDoesNotExist}},
			}
			namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}}
			return "pod anti-affinity", func() { e.Update(namespace, func() { namespace.Labels["quiet"] = "yes" }) }
		},
		"claim": func(e *harness.Env, spec *corev1.PodSpec, node *corev1.Node) (string, func()) {
			e.Update(node, func() { node.Labels[corev1.LabelTopologyZone] = e.Namespace })
			spec.Volumes = []corev1.Volume{{Name: "data", VolumeSource: corev1.VolumeSource{
				PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: "data"},
			}}}
			return `volume claim "data" does not exist`, func() { volumeBesideNode(e, node) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			task := e.Task("task", "4")
			message, lift := obstruct(e, &task.Spec.Template.Spec, e.AddNodes(4)[0])
			e.Create(task)
			waitMessage(e, task, v1alpha1.ReasonUnmetConstraints, message)
			lift()
			e.WaitPhase(task, v1alpha1.PhaseRunning)
		})
	}
}

// It is not parallel: `plan` sees the task alone, and in a batch with other tests' tasks its shards may be in another order.
func TestPlanAgreesOnConstraints(t *testing.T) {
	e := harness.New(t)
	nodes := e.AddNodes(16, 8, 8, 8, 6)
	for _, node := range nodes[1:] {
		e.Update(node, func() { node.Labels[corev1.LabelTopologyZone] = e.Namespace })
	}
	volume, web := volumeBesideNode(e, nodes[1]), map[string]string{"app": "web"}
	e.Create(e.Pod("web", "0", harness.OnNode(nodes[1].Name), func(pod *corev1.Pod) { pod.Labels = web }))
	task := e.Task("task", "12", onHostNetwork, func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec.Template.Spec
		task.Spec.Shards.MaxCPU, spec.Volumes, spec.Affinity = amountOf("4"), []corev1.Volume{volume}, shunning(web)
		spec.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution[0].NamespaceSelector = &metav1.LabelSelector{
			MatchLabels: map[string]string{"team": e.Namespace},
		}
	})
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}}
	e.Update(namespace, func() { namespace.Labels["team"] = e.Namespace })
	manifest := manifestOf(e, task)

	_, live := previewOf(t, e, manifest)
	dump := dumpOf(e) + e.Kubectl("get", "pvc/data", "pv/"+e.Namespace, "namespace/"+e.Namespace, "-o", "yaml") + "\n---\n"
	_, fromFiles := previewOf(t, e, dump+manifest)
	startPlugin(t, e, dumpOf(e)+manifest, "plan", "-f", "-", "--kubeconfig", os.DevNull).exits(0, "constraints of volumes are left out")

	e.Kubectl("create", "clusterrole", e.Namespace, "--verb=list", "--resource=nodes,pods")
	e.Kubectl("create", "clusterrolebinding", e.Namespace, "--clusterrole", e.Namespace, "--user", e.Namespace)
	e.Eventually("the role to take effect", func() error {
		_, err := e.Sandbox.Kubectl(t.Context(), "get", "nodes", "--as", e.Namespace)
		return err
	})
	startPlugin(t, e, manifest, "plan", "-f", "-", "--as", e.Namespace).exits(0,
		"leaving out the labels of Namespaces", "leaving out the constraints of volumes", `^task +12 +3 `)

	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	requireSameShards(t, task, live)
	requireSameShards(t, task, fromFiles)
	if got, want := slices.Sorted(slices.Values(shardNodes(task))), []string{nodes[2].Name, nodes[3].Name, nodes[4].Name}; !slices.Equal(got, want) {
		t.Errorf("the shards are on %v, want %v", got, want)
	}
}
