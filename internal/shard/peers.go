package shard

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/apimachinery/pkg/util/sets"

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
			Ports:                    servicePorts(&task.Spec.Template.Spec),
		},
	}
}

// HasPorts reports whether the Service has just the ports that the task's template declares.
func HasPorts(service *corev1.Service, task *v1alpha1.SplittableTask) bool {
	return slices.Equal(service.Spec.Ports, servicePorts(&task.Spec.Template.Spec))
}

// servicePorts lists each port of the containers and sidecars once. DNS needs none, but
// a service mesh uses mutual TLS only for ports that a Service declares.
func servicePorts(pod *corev1.PodSpec) []corev1.ServicePort {
	sidecars := slices.DeleteFunc(slices.Clone(pod.InitContainers), func(container corev1.Container) bool {
		return container.RestartPolicy == nil || *container.RestartPolicy != corev1.ContainerRestartPolicyAlways
	})
	var ports []corev1.ServicePort
	listed, names := sets.New[string](), sets.New[string]()
	for _, container := range slices.Concat(pod.Containers, sidecars) {
		for _, port := range container.Ports {
			protocol := cmp.Or(port.Protocol, corev1.ProtocolTCP)
			id := fmt.Sprintf("%s-%d", strings.ToLower(string(protocol)), port.ContainerPort)
			if listed.Has(id) {
				continue
			}
			// A mesh reads the protocol from the start of the name, so that part stays.
			name := cmp.Or(port.Name, id)
			for names.Has(name) {
				name += "-" + id
			}
			listed.Insert(id)
			names.Insert(name)
			ports = append(ports, corev1.ServicePort{
				Name: name, Protocol: protocol, Port: port.ContainerPort, TargetPort: intstr.FromInt32(port.ContainerPort),
			})
		}
	}
	return ports
}

// Hostfile lists the shards in the task's status. It is named after its content,
// so that a kubelet's cache can never give a new pod the list of an older plan.
func Hostfile(task *v1alpha1.SplittableTask) *corev1.ConfigMap {
	var lines strings.Builder
	service := ServiceName(task)
	for _, shard := range task.Status.Shards {
		fmt.Fprintf(&lines, "%s slots=%d\n", dnsName(task, shard.Index), slots(shard))
	}
	return &corev1.ConfigMap{
		ObjectMeta: ownedMeta(task, service+"-hostfile-"+digest(string(task.UID)+lines.String())),
		Immutable:  new(true),
		Data:       map[string]string{hostfileKey: lines.String()},
	}
}

// NewHostfileVolume is the volume by which a pod mounts the hostfile of this name.
func NewHostfileVolume(name string) corev1.Volume {
	source := &corev1.ConfigMapVolumeSource{LocalObjectReference: corev1.LocalObjectReference{Name: name}}
	return corev1.Volume{Name: hostfileVolume, VolumeSource: corev1.VolumeSource{ConfigMap: source}}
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

func dnsName(task *v1alpha1.SplittableTask, index int32) string {
	return Hostname(task, index) + "." + ServiceName(task) + "." + task.Namespace + ".svc"
}

// slots is the number of processes that a launcher should start in the shard.
func slots(shard v1alpha1.Shard) int64 {
	if shard.Devices > 0 {
		return int64(shard.Devices)
	}
	return wholeCores(shard)
}

// firstRank adds up the slots of the shards before this one. It goes by the order
// of the work, not by index: the parts of a split replacement get new indexes,
// but must take over the ranks of the shard that they replace.
func firstRank(task *v1alpha1.SplittableTask, shard v1alpha1.Shard) int64 {
	var rank int64
	for i := range task.Status.Shards {
		other := &task.Status.Shards[i]
		if cmp.Or(cmp.Compare(other.Start, shard.Start), cmp.Compare(other.End, shard.End),
			cmp.Compare(other.Index, shard.Index)) < 0 {
			rank += slots(*other)
		}
	}
	return rank
}

func wholeCores(shard v1alpha1.Shard) int64 {
	return max(1, shard.CPU.MilliValue()/1000)
}
