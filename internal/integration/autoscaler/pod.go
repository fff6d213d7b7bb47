package autoscaler

import (
	"fmt"
	"math"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/podcost"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/pkg/capacity"
)

// PriorityClass is that of every placeholder. The chart creates it with the policy
// Never: in the task's own class, a placeholder would make the scheduler preempt pods.
const PriorityClass = capacity.PlaceholderPriorityClass

// Builder makes the objects of a task's open request.
type Builder struct {
	Options
	Task    *v1alpha1.SplittableTask
	Profile *podcost.Profile
	Now     time.Time
}

// Pod is a placeholder's pod, which the task owns. It has what decides where a shard can go,
// and nothing else of the template: with its labels, Services would send the pod traffic.
func (b Builder) Pod(placeholder v1alpha1.Placeholder) *corev1.Pod {
	admitted, pod := &b.Profile.Pod.Spec, b.Profile.ResourcesOnly(shardOf(placeholder))
	pod.ObjectMeta = shard.PlaceholderMeta(b.Task, placeholder.Pod)
	shard.ProtectFromScaleDown(pod)
	spec := &pod.Spec
	b.makeIdle(spec)
	for i := range spec.InitContainers {
		spec.InitContainers[i].Ports = hostPorts(admitted.InitContainers[i].Ports)
	}
	for i := range spec.Containers {
		spec.Containers[i].Ports = hostPorts(admitted.Containers[i].Ports)
	}
	// Admission adds the overhead again.
	spec.RuntimeClassName, spec.Overhead = admitted.RuntimeClassName, nil
	spec.SchedulerName, spec.PriorityClassName = admitted.SchedulerName, PriorityClass
	spec.ActiveDeadlineSeconds = new(b.secondsLeft())
	for _, volume := range admitted.Volumes {
		if volume.PersistentVolumeClaim != nil {
			spec.Volumes = append(spec.Volumes, volume)
		}
	}
	b.constrain(spec)
	return pod
}

// makeIdle gives every container the image that only waits, under the strictest Pod Security level.
func (b Builder) makeIdle(spec *corev1.PodSpec) {
	for k, containers := range [][]corev1.Container{spec.Containers, spec.InitContainers} {
		for i := range containers {
			container := &containers[i]
			// A webhook's sidecar is among them, and the webhook may add it again under its own name.
			container.Name, container.Image = fmt.Sprintf("idle-%d-%d", k, i), b.Image
			container.SecurityContext = &corev1.SecurityContext{
				AllowPrivilegeEscalation: new(false), ReadOnlyRootFilesystem: new(true),
				Capabilities: &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
			}
		}
	}
	spec.SecurityContext = &corev1.PodSecurityContext{
		RunAsNonRoot: new(true), SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
	}
	admitted := &b.Profile.Pod.Spec
	spec.ServiceAccountName, spec.ImagePullSecrets = admitted.ServiceAccountName, admitted.ImagePullSecrets
	spec.AutomountServiceAccountToken, spec.EnableServiceLinks = new(false), new(false)
	// With 0 the pod would vanish before its kubelet had freed the room.
	spec.RestartPolicy, spec.TerminationGracePeriodSeconds = corev1.RestartPolicyNever, new(int64(1))
}

func hostPorts(ports []corev1.ContainerPort) []corev1.ContainerPort {
	return slices.DeleteFunc(slices.Clone(ports), func(port corev1.ContainerPort) bool { return port.HostPort == 0 })
}

func (b Builder) secondsLeft() int64 {
	return int64(min(max(1, math.Ceil(b.ExpiresAt(b.Task).Sub(b.Now).Seconds())), math.MaxInt32))
}

// Timer is a Job that runs no pod, and that Kubernetes deletes when the request expires. The
// placeholders that it owns then go too, even if no controller runs. A pod's own deadline
// is not enough, because it counts only from when the pod is on a node.
func (b Builder) Timer() *batchv1.Job {
	job := &batchv1.Job{
		ObjectMeta: shard.PlaceholderMeta(b.Task, TimerName(b.Task)),
		Spec: batchv1.JobSpec{
			Parallelism: new(int32(0)), ActiveDeadlineSeconds: new(b.secondsLeft()), TTLSecondsAfterFinished: new(int32(0)),
		},
	}
	job.Spec.Template.Spec.Containers = []corev1.Container{{}}
	b.makeIdle(&job.Spec.Template.Spec)
	return job
}

// TimerName names the timer of the task's latest request.
func TimerName(task *v1alpha1.SplittableTask) string {
	return shard.UniqueName(task, "placeholders", task.Status.ScaleUp.Since.UTC().Format(time.RFC3339))
}

// OwnedBy makes the timer the pod's only owner, since a pod is deleted only once all its owners
// are. It is not the pod's controller: the Job controller would disown a pod that it did not make.
func OwnedBy(pod *corev1.Pod, timer *batchv1.Job) {
	pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "batch/v1", Kind: "Job", Name: timer.Name, UID: timer.UID}}
}
