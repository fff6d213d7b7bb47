package workload

import (
	"fmt"
	"strings"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"

	"splittable.dev/splittable/hack/sandbox"
)

// Namespaces is how many namespaces realistic pods are spread over.
const Namespaces = 20

var longAgo = metav1.NewTime(time.Unix(1_700_000_000, 0))

// Namespace names one of them.
func Namespace(i int) string { return fmt.Sprint("team-payments-", i%Namespaces) }

func uid(kind, i int) types.UID {
	return types.UID(fmt.Sprintf("6f1c2a9e-3b7d-4c58-%04d-%012d", kind, i))
}

func pairs(prefix string, count, i int) map[string]string {
	all := make(map[string]string, count)
	for n := range count {
		all[fmt.Sprint(prefix, n)] = fmt.Sprint("value-of-some-length-", i)
	}
	return all
}

func managedBy(manager string, fields int) metav1.ManagedFieldsEntry {
	set := `{"f:spec":{` + strings.Repeat(`"f:terminationMessagePath":{},`, fields) + `".":{}}}`
	return metav1.ManagedFieldsEntry{
		Manager: manager, Operation: metav1.ManagedFieldsOperationUpdate, APIVersion: "v1", Time: &longAgo,
		FieldsType: "FieldsV1", FieldsV1: metav1.NewFieldsV1(set),
	}
}

// RealisticNode has the labels, conditions and 50 images that a kubelet reports.
func RealisticNode(i int) *corev1.Node {
	node := sandbox.Node(NodeName(i), "96", "384Gi")
	node.UID, node.Annotations = uid(0, i), pairs("node.example.com/annotation-", 5, i)
	node.ManagedFields = []metav1.ManagedFieldsEntry{managedBy("kubelet", 80)}
	for key, value := range pairs("topology.example.com/label-", 12, i) {
		node.Labels[key] = value
	}
	pressures := []corev1.NodeConditionType{corev1.NodeMemoryPressure, corev1.NodeDiskPressure, corev1.NodePIDPressure}
	for _, pressure := range pressures {
		node.Status.Conditions = append(node.Status.Conditions, corev1.NodeCondition{
			Type: pressure, Status: corev1.ConditionFalse, Reason: "KubeletHasNo" + string(pressure), LastHeartbeatTime: longAgo,
		})
	}
	for n := range 50 {
		node.Status.Images = append(node.Status.Images, corev1.ContainerImage{
			Names: []string{image(n), fmt.Sprint("example.com/team/service:v", n)}, SizeBytes: 1 << 28,
		})
	}
	return node
}

func image(n int) string { return fmt.Sprintf("example.com/team/service@sha256:%064d", n) }

// RealisticPod is a running service on one of the nodes: an init container and
// two more, with variables, probes, volumes, statuses and managed fields.
// Pods share their content, so only their own fields may be set.
func RealisticPod(i, nodes int) *corev1.Pod {
	pod := *servicePod()
	pod.Namespace, pod.Name, pod.UID = Namespace(i), fmt.Sprintf("checkout-service-7d9f8c6b5d-%06d", i), uid(1, i)
	pod.Spec.NodeName = NodeName(i % nodes)
	addConstraints(&pod, i)
	return &pod
}

var servicePod = sync.OnceValue(func() *corev1.Pod {
	pod := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{
			CreationTimestamp: longAgo,
			Annotations:       pairs("app.example.com/annotation-", 6, 0),
			ManagedFields:     []metav1.ManagedFieldsEntry{managedBy("kube-controller-manager", 90), managedBy("kubelet", 30)},
		},
		Spec: corev1.PodSpec{
			InitContainers: []corev1.Container{container("setup", 2)},
			Containers:     []corev1.Container{container("service", 15), container("proxy", 8)},
		},
		Status: corev1.PodStatus{Phase: corev1.PodRunning, HostIP: "10.0.0.1", PodIP: "10.128.0.1", StartTime: &longAgo},
	}
	for _, name := range []string{"config", "certificates"} {
		secret := corev1.VolumeSource{Secret: &corev1.SecretVolumeSource{SecretName: name}}
		pod.Spec.Volumes = append(pod.Spec.Volumes, corev1.Volume{Name: name, VolumeSource: secret})
	}
	for i := range pod.Spec.Containers {
		probe := &corev1.Probe{ProbeHandler: corev1.ProbeHandler{
			HTTPGet: &corev1.HTTPGetAction{Path: "/healthz", Port: intstr.FromInt32(8080)},
		}}
		pod.Spec.Containers[i].LivenessProbe, pod.Spec.Containers[i].ReadinessProbe = probe, probe
	}
	for _, kind := range []corev1.PodConditionType{
		corev1.PodReadyToStartContainers, corev1.PodInitialized, corev1.PodReady, corev1.ContainersReady,
		corev1.PodScheduled,
	} {
		pod.Status.Conditions = append(pod.Status.Conditions, corev1.PodCondition{
			Type: kind, Status: corev1.ConditionTrue, LastTransitionTime: longAgo,
		})
	}
	pod.Status.InitContainerStatuses = statuses(pod.Spec.InitContainers)
	pod.Status.ContainerStatuses = statuses(pod.Spec.Containers)
	return pod
})

func container(name string, variables int) corev1.Container {
	c := corev1.Container{
		Name: name, Image: image(variables), Args: []string{"--config=/etc/service/config.yaml", "--log-format=json"},
		Resources: corev1.ResourceRequirements{Requests: Shape{500, 1024}.requests(), Limits: Shape{1000, 2048}.requests()},
		VolumeMounts: []corev1.VolumeMount{
			{Name: "config", MountPath: "/etc/service"}, {Name: "certificates", MountPath: "/etc/certificates"},
		},
	}
	for n := range variables {
		c.Env = append(c.Env, corev1.EnvVar{
			Name: fmt.Sprint("SERVICE_SETTING_", n), Value: "https://upstream.example.com/api",
		})
	}
	return c
}

func statuses(containers []corev1.Container) []corev1.ContainerStatus {
	var all []corev1.ContainerStatus
	for _, c := range containers {
		all = append(all, corev1.ContainerStatus{
			Name: c.Name, Image: c.Image, ImageID: c.Image, ContainerID: "containerd://" + strings.Repeat("0", 64), Ready: true,
			State:     corev1.ContainerState{Running: &corev1.ContainerStateRunning{StartedAt: longAgo}},
			Resources: &c.Resources, AllocatedResources: c.Resources.Requests,
		})
	}
	return all
}
