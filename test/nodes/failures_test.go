package nodes

import (
	"os"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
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
		spec.Volumes = append(spec.Volumes, corev1.Volume{Name: "scratch", VolumeSource: corev1.VolumeSource{EmptyDir: scratch}})
		worker := &spec.Containers[0]
		worker.VolumeMounts = append(worker.VolumeMounts, corev1.VolumeMount{Name: "scratch", MountPath: "/scratch"})
		worker.Command = []string{"sh", "-c", `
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
