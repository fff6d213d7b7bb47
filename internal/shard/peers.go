package shard

import (
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	hostfileVolume = "splittable-hostfile"
	hostfileFolder = "/etc/splittable"
	hostfileKey    = "hostfile"
)

// Service is the headless Service under which shards find each other. It
// publishes unready addresses because peers must meet before they are ready.
func Service(task *v1alpha1.SplittableTask) *corev1.Service {
	return &corev1.Service{
		ObjectMeta: ownedMeta(task, ServiceName(task)),
		Spec: corev1.ServiceSpec{
			ClusterIP:                corev1.ClusterIPNone,
			PublishNotReadyAddresses: true,
			Selector:                 map[string]string{v1alpha1.TaskUIDLabel: string(task.UID)},
		},
	}
}

// Hostfile lists the shards in the task's status. It is named after its content,
// so that a kubelet's cache can never give a new pod the list of an older plan.
func Hostfile(task *v1alpha1.SplittableTask) *corev1.ConfigMap {
	var lines strings.Builder
	service := ServiceName(task)
	for _, shard := range task.Status.Shards {
		fmt.Fprintf(&lines, "%s.%s.%s.svc slots=%d\n",
			Hostname(task, shard.Index), service, task.Namespace, wholeCores(shard))
	}
	return &corev1.ConfigMap{
		ObjectMeta: ownedMeta(task, service+"-hostfile-"+digest(string(task.UID)+lines.String())),
		Immutable:  new(true),
		Data:       map[string]string{hostfileKey: lines.String()},
	}
}

// HostfileVolume is the pod's volume that names its hostfile, or nil.
func HostfileVolume(pod *corev1.Pod) *corev1.Volume {
	for i := range pod.Spec.Volumes {
		if volume := &pod.Spec.Volumes[i]; volume.Name == hostfileVolume && volume.ConfigMap != nil {
			return volume
		}
	}
	return nil
}

func wholeCores(shard v1alpha1.Shard) int64 {
	return max(1, shard.CPU.MilliValue()/1000)
}
