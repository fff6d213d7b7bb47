package nodes

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// waitShown waits for a cause in the task's message and in an event, and then requires kubectl and the plugin to show it.
func waitShown(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask, cause string) {
	t.Helper()
	e.WaitFor(task, "to say "+cause, func() bool { return strings.Contains(task.Status.Message, cause) })
	waitEvent(e, task, cause)
	for command, output := range map[string]string{
		"kubectl get -o wide":  e.Kubectl("get", "st", task.Name, "--output=wide"),
		"kubectl split status": startPlugin(t, e, "status", task.Name).exits(0),
	} {
		if !strings.Contains(output, cause) {
			t.Errorf("%s does not say %q:\n%s", command, cause, output)
		}
	}
}

func TestMissingImageIsNamed(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	// The cluster's DNS knows no name outside the cluster.
	const image = "registry.invalid/missing:1"
	run := startPlugin(t, e, "run", "typo", "--cpu", "1", "--image", image, "--wait")
	run.prints(image)
	task := e.Task("typo", "1")
	waitShown(t, e, task, image)
	if reason := task.Status.Reason; reason != "ErrImagePull" && reason != "ImagePullBackOff" {
		t.Errorf("the reason is %q", reason)
	}
	e.Delete(task)
	run.exits(1)
}

func TestMissingSecretIsNamedUntilItIsCreated(t *testing.T) {
	t.Parallel()
	for reason, use := range map[string]func(*corev1.PodSpec){
		"CreateContainerConfigError": func(spec *corev1.PodSpec) {
			secret := &corev1.SecretEnvSource{LocalObjectReference: corev1.LocalObjectReference{Name: "token"}}
			spec.Containers[0].EnvFrom = []corev1.EnvFromSource{{SecretRef: secret}}
		},
		"FailedMount": func(spec *corev1.PodSpec) {
			secret := corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: "token"}}
			mountVolume(spec, "token", secret)
		},
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			e := harness.Real(t)
			task := e.Task("locked", "1", func(task *v1alpha1.SplittableTask) { use(&task.Spec.Template.Spec) })
			e.Create(task)
			if waitShown(t, e, task, `secret "token" not found`); task.Status.Reason != reason {
				t.Errorf("the reason is %q", task.Status.Reason)
			}
			e.Create(&corev1.Secret{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "token"}})
			if e.WaitPhase(task, v1alpha1.PhaseRunning); task.Status.Reason != "" || task.Status.Attempts != 1 {
				t.Errorf("it runs at attempt %d, and says %q", task.Status.Attempts, task.Status.Message)
			}
		})
	}
}

func TestTemplateThatCannotRunFailsWithItsCause(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		spoil func(*corev1.PodSpec)
		cause string
	}{
		"sysctl": {func(spec *corev1.PodSpec) {
			spec.SecurityContext = &corev1.PodSecurityContext{Sysctls: []corev1.Sysctl{{Name: "kernel.msgmax", Value: "65536"}}}
		}, `the kubelet rejected its pod (SysctlForbidden): forbidden sysctl: "kernel.msgmax"`},
		"command": {func(spec *corev1.PodSpec) { spec.Containers[0].Command = []string{"rendr"} },
			`"rendr": executable file not found`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := harness.Real(t)
			task := e.Task("wrong", "1", func(task *v1alpha1.SplittableTask) {
				task.Spec.BackoffLimit = new(int32(1))
				test.spoil(&task.Spec.Template.Spec)
			})
			e.Create(task)
			e.WaitPhase(task, v1alpha1.PhaseFailed)
			if waitShown(t, e, task, test.cause); task.Status.Failures != 2 || task.Status.Attempts != 2 {
				t.Errorf("it failed after %d failures in %d attempts, want 2 in 2", task.Status.Failures, task.Status.Attempts)
			}
		})
	}
}
