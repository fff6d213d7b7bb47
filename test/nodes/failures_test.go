package nodes

import (
	"fmt"
	"os"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/realnodes"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestOOMKillUsesRetriesAndIsNamed(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	// dd's buffer is twice the limit. The pause lets containerd learn of the kill before the container exits.
	script := harness.Script("dd if=/dev/zero of=/dev/null bs=128M count=1; code=$?; sleep 1; exit $code")
	task := e.Task("hungry", "1", script, func(task *v1alpha1.SplittableTask) {
		task.Spec.Memory, task.Spec.LimitToShare = new(resource.MustParse("64Mi")), true
		task.Spec.BackoffLimit = new(int32(1))
	})
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseFailed)
	failed := meta.FindStatusCondition(task.Status.Conditions, v1alpha1.ConditionFailed)
	if task.Status.Failures != 2 || !strings.Contains(failed.Message, "137 (OOMKilled)") {
		t.Errorf("the task failed after %d failures with %q, want 2 and OOMKilled", task.Status.Failures, failed.Message)
	}
}

func TestEvictionOverAStorageLimitUsesARetry(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	// Only the first pod fills its volume.
	task := e.Task("messy", "1", func(task *v1alpha1.SplittableTask) {
		spec := &task.Spec.Template.Spec
		scratch := &corev1.EmptyDirVolumeSource{SizeLimit: new(resource.MustParse("1Mi"))}
		mountVolume(spec, "scratch", corev1.VolumeSource{EmptyDir: scratch})
		spec.Containers[0].Command = []string{"sh", "-c", `
			mkdir /shared/first || exec touch /shared/second
			trap 'exit 143' TERM
			dd if=/dev/zero of=/scratch/file bs=1M count=4
			sleep inf & wait`}
	})
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseSucceeded)
	if _, err := os.Stat(e.SharedPath("second")); err != nil || task.Status.Failures != 1 {
		t.Errorf("the task succeeded after %d failures, want 1 and a second run (%v)", task.Status.Failures, err)
	}
}

// Each task's first pod fills its node's disk through an emptyDir. The kubelet compares a container's
// request only with its logs and its own files, so the log decides whether the request was exceeded.
func TestEvictionForDiskPressure(t *testing.T) {
	e := harness.Real(t)
	workers := e.Sandbox.Real.Workers()
	fill := func(name, request string, first *sandbox.RealNode) *v1alpha1.SplittableTask {
		script := harness.Script(fmt.Sprintf(`
			mkdir /shared/%s || exit 0
			yes | head -c 200000
			dd if=/dev/zero of=/scratch/file bs=1M count=%d
			sleep inf`, name, realnodes.DiskMiB-100))
		task := e.Task(name, "1", script, func(task *v1alpha1.SplittableTask) {
			spec := &task.Spec.Template.Spec
			mountVolume(spec, "scratch", corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}})
			spec.Containers[0].Resources.Requests = corev1.ResourceList{corev1.ResourceEphemeralStorage: resource.MustParse(request)}
			// Each fills a node of its own, and may then run on any other.
			spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{
				PreferredDuringSchedulingIgnoredDuringExecution: []corev1.PreferredSchedulingTerm{{
					Weight: 100, Preference: corev1.NodeSelectorTerm{MatchExpressions: []corev1.NodeSelectorRequirement{{
						Key: corev1.LabelHostname, Operator: corev1.NodeSelectorOpIn, Values: []string{first.Name},
					}}},
				}},
			}}
		})
		e.Create(task)
		return task
	}
	over, within := fill("over", "100Ki", workers[0]), fill("within", "10Mi", workers[1])

	waitEvent(e, over, "request is 100Ki, has larger consumption of ephemeral-storage; retry 1 of 6 follows in 1s")
	waitEvent(e, within, "it uses no retry, and runs again in 1s")
	for task, failures := range map[*v1alpha1.SplittableTask]int32{over: 1, within: 0} {
		if e.WaitPhase(task, v1alpha1.PhaseSucceeded); task.Status.Failures != failures {
			t.Errorf("%s used %d retries, want %d", task.Name, task.Status.Failures, failures)
		}
	}
}

func TestPodFailurePolicyIgnoresOneExitCodeAndFailsOnAnother(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	const script = "mkdir /shared/first && exit 75; exit 65"
	onCode := func(action v1alpha1.PodFailurePolicyAction, code int32) v1alpha1.PodFailurePolicyRule {
		exits := &v1alpha1.PodFailurePolicyOnExitCodes{Operator: v1alpha1.ExitCodeIn, Values: []int32{code}}
		return v1alpha1.PodFailurePolicyRule{Action: action, OnExitCodes: exits}
	}
	task := e.Task("picky", "1", harness.Script(script), func(task *v1alpha1.SplittableTask) {
		task.Spec.PodFailurePolicy = &v1alpha1.PodFailurePolicy{Rules: []v1alpha1.PodFailurePolicyRule{
			onCode(v1alpha1.PodFailurePolicyActionIgnore, 75), onCode(v1alpha1.PodFailurePolicyActionFailTask, 65),
		}}
	})
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseFailed)
	waitShown(t, e, task, "exit code 65 of container worker matches podFailurePolicy rule 1 (FailTask)")
	if status := task.Status; status.Reason != v1alpha1.ReasonPodFailurePolicy || status.Failures != 1 || status.Attempts != 2 {
		t.Errorf("it failed with %s after %d failures in %d attempts, want 1 in 2", status.Reason, status.Failures, status.Attempts)
	}
}
