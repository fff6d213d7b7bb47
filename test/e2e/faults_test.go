package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// waitReason waits for a task's reason, with a message that has a text.
func waitReason(e *harness.Env, task *v1alpha1.SplittableTask, reason, text string) {
	e.WaitFor(task, fmt.Sprintf("to show %s and %q", reason, text), func() bool {
		return task.Status.Reason == reason && strings.Contains(task.Status.Message, text)
	})
}

// expectWide checks what `kubectl get -o wide` prints about a task.
func expectWide(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask, text string) {
	t.Helper()
	if got := e.Kubectl("get", "st", task.Name, "-o", "wide"); !strings.Contains(got, text) {
		t.Errorf("kubectl printed no %q:\n%s", text, got)
	}
}

// startStalledTask returns a task of one shard, and its pod, which is bound and stays Pending.
func startStalledTask(e *harness.Env) (*v1alpha1.SplittableTask, *corev1.Pod) {
	e.AddNodes(4)
	task := e.Task("stalled", "4", harness.AnnotateShards(sandbox.AnnotationStayPending, "true"))
	e.Create(task)
	waitShardPhase(e, task, 0, v1alpha1.ShardPending)
	pod := e.PodNamed(task.Status.Shards[0].Pod)
	e.WaitFor(pod, "to be bound", func() bool { return pod.Spec.NodeName != "" })
	return task, pod
}

func TestMissingImageIsNamedOnce(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	task, pod := startStalledTask(e)
	wait := func(reason, message string) {
		e.UpdateStatus(pod, func() {
			waiting := &corev1.ContainerStateWaiting{Reason: reason, Message: message}
			pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "worker", State: corev1.ContainerState{Waiting: waiting}}}
		})
	}
	const cause = `failed to resolve reference "example.com/nope:1"`
	wait("ErrImagePull", cause)
	waitReason(e, task, "ErrImagePull", cause)
	written := task.ResourceVersion
	expectWide(t, e, task, cause)
	startPlugin(t, e, "", "status", task.Name).exits(0, `^Why: .*`+cause)
	startPlugin(t, e, "", "status").exits(0, `^stalled: .*`+cause)
	waitEvents(t, e, task, "ErrImagePull")

	wait("ImagePullBackOff", "Back-off pulling image")
	e.Consistently("no more writes", time.Second, func() error {
		if e.Refresh(task); task.ResourceVersion != written && task.Status.Phase == v1alpha1.PhaseStarting && task.Status.Attempts == 1 {
			return fmt.Errorf("the message is now %q", task.Status.Message)
		}
		return nil
	})
}

func TestFailedMountIsReadFromThePodsEvents(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	task, pod := startStalledTask(e)
	const cause = `MountVolume.SetUp failed for volume "token" : secret "token" not found`
	e.Create(&corev1.Event{
		ObjectMeta:     metav1.ObjectMeta{Namespace: e.Namespace, Name: "mount"},
		InvolvedObject: corev1.ObjectReference{Kind: "Pod", Namespace: e.Namespace, Name: pod.Name, UID: pod.UID},
		Type:           corev1.EventTypeWarning, Reason: "FailedMount", Message: cause, LastTimestamp: metav1.Now(),
	})
	waitReason(e, task, "FailedMount", cause)
	e.Update(pod, func() { delete(pod.Annotations, sandbox.AnnotationStayPending) })
	if e.WaitPhase(task, v1alpha1.PhaseRunning); task.Status.Reason != "" {
		t.Errorf("a running task still shows %q", task.Status.Message)
	}
	waitEvents(t, e, task, "FailedMount")
}

func TestForbiddenSysctlEndsTheTask(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	task, pod := startStalledTask(e)
	e.Update(task, func() { withoutRetries(task) })
	e.RejectPod(pod.Name, "SysctlForbidden")
	e.WaitPhase(task, v1alpha1.PhaseFailed)
	expectWide(t, e, task, "the kubelet rejected its pod (SysctlForbidden)")
}

func TestSlowEphemeralClaimKeepsItsPlan(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.AddNodes(4, 4)
	class := &storagev1.StorageClass{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Provisioner: "example.com/slow"}
	size, modes := listOf("storage", "1Gi"), []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce}
	task := e.Task("scratch", "4", func(task *v1alpha1.SplittableTask) {
		claim := &corev1.PersistentVolumeClaimTemplate{Spec: corev1.PersistentVolumeClaimSpec{
			StorageClassName: &class.Name, AccessModes: modes, Resources: corev1.VolumeResourceRequirements{Requests: size},
		}}
		task.Spec.Template.Spec.Volumes = []corev1.Volume{{
			Name: "scratch", VolumeSource: corev1.VolumeSource{Ephemeral: &corev1.EphemeralVolumeSource{VolumeClaimTemplate: claim}},
		}}
	})
	e.Create(class, task)
	waitReason(e, task, v1alpha1.ReasonWaitingForClaim, "unbound immediate PersistentVolumeClaims")
	first := task.Status.Shards[0]
	e.Consistently("the same pod, past the scheduler's grace", aWhile, func() error { return onlyPod(e, task, first) })
	e.Create(&corev1.PersistentVolume{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Spec: corev1.PersistentVolumeSpec{
		StorageClassName: class.Name, AccessModes: modes, Capacity: size,
		PersistentVolumeSource: corev1.PersistentVolumeSource{HostPath: &corev1.HostPathVolumeSource{Path: "/data"}},
	}})
	// A change to the claim spares the wait for the volume controller's next full pass.
	e.Kubectl("annotate", "pvc", first.Pod+"-scratch", "provisioned=yes")
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.Must(onlyPod(e, task, first))
}

func TestPodFailurePolicy(t *testing.T) {
	t.Parallel()
	for _, recovery := range []v1alpha1.Recovery{v1alpha1.RecoveryShard, v1alpha1.RecoveryTask} {
		t.Run(string(recovery), func(t *testing.T) {
			t.Parallel()
			e := harness.New(t)
			e.AddNodes(4, 4, 4)
			exits := func(code int32) *v1alpha1.PodFailurePolicyOnExitCodes {
				return &v1alpha1.PodFailurePolicyOnExitCodes{ContainerName: new("worker"), Operator: v1alpha1.ExitCodeIn, Values: []int32{code}}
			}
			task := startTask(e, "task", "8", func(task *v1alpha1.SplittableTask) {
				task.Spec.Recovery = recovery
				task.Spec.PodFailurePolicy = &v1alpha1.PodFailurePolicy{Rules: []v1alpha1.PodFailurePolicyRule{
					{Action: v1alpha1.PodFailurePolicyActionIgnore, OnExitCodes: exits(75)},
					{Action: v1alpha1.PodFailurePolicyActionCount, OnPodConditions: []v1alpha1.PodFailurePolicyOnPodCondition{{Type: corev1.DisruptionTarget}}},
					{Action: v1alpha1.PodFailurePolicyActionFailTask, OnPodConditions: []v1alpha1.PodFailurePolicyOnPodCondition{{Type: "example.com/BadInput"}}},
				}}
			})
			old, failedAt := task.Status.Shards[0], time.Now()
			e.ExitPod(old.Pod, 75)
			if waitReplaced(e, task, old); task.Status.Failures != 0 || time.Since(failedAt) < time.Second {
				t.Errorf("an ignored failure used %d retries, and ran again after %v", task.Status.Failures, time.Since(failedAt))
			}
			old = task.Status.Shards[0]
			evictPod(t, e, old.Pod)
			if waitReplaced(e, task, old); task.Status.Failures != 1 {
				t.Errorf("a counted eviction used %d retries", task.Status.Failures)
			}
			pod := e.PodNamed(task.Status.Shards[1].Pod)
			e.UpdateStatus(pod, func() {
				pod.Status.Conditions = append(pod.Status.Conditions, corev1.PodCondition{Type: "example.com/BadInput", Status: corev1.ConditionTrue})
			})
			e.ExitPod(pod.Name, 1)
			e.WaitPhase(task, v1alpha1.PhaseFailed)
			waitReason(e, task, v1alpha1.ReasonPodFailurePolicy, "condition example.com/BadInput=True matches podFailurePolicy rule 2")
		})
	}
}
