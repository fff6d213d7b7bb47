package workload

import (
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	helpers "k8s.io/component-helpers/storage/volume"
)

// Realistic pods belong to workloads of this many replicas, each within a namespace. Of every ten
// workloads, one is a StatefulSet with a claim for each pod, one an Indexed Job, one has a host port,
// and two have required anti-affinity. Each pod of the first two kinds has labels of its own.
const (
	replicas          = 30
	kindsOfWorkload   = 10
	podsPerGeneration = Namespaces * replicas
)

// AppLabel names a realistic pod's workload.
const AppLabel = "app.kubernetes.io/instance"

// addConstraints gives pod i the labels, ports, anti-affinity and claim of its workload.
func addConstraints(pod *corev1.Pod, i int) {
	generation := i / podsPerGeneration
	app := fmt.Sprint("checkout-service-", generation*Namespaces+i%Namespaces)
	pod.Labels = map[string]string{
		AppLabel: app, "app.kubernetes.io/name": "checkout-service", "app.kubernetes.io/version": "1.42.7",
		"app.kubernetes.io/component": "backend", "app.kubernetes.io/managed-by": "Helm",
		"helm.sh/chart": "checkout-service-3.11.0", "pod-template-hash": "7d9f8c6b5d", "example.com/team": pod.Namespace,
	}
	switch generation % kindsOfWorkload {
	case 0:
		pod.Labels["statefulset.kubernetes.io/pod-name"], pod.Labels["apps.kubernetes.io/pod-index"] = pod.Name, fmt.Sprint(i)
		claim := &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claimName(i)}
		pod.Spec.Volumes = append(slices.Clip(pod.Spec.Volumes),
			corev1.Volume{Name: "data", VolumeSource: corev1.VolumeSource{PersistentVolumeClaim: claim}})
	case 1:
		pod.Labels["batch.kubernetes.io/job-completion-index"] = fmt.Sprint(i)
	case 2:
		pod.Spec.Containers = slices.Clone(pod.Spec.Containers)
		pod.Spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: 8080, HostPort: int32(9000 + generation)}}
	case 3, 4:
		pod.Spec.Affinity = AntiAffinity(app)
	}
}

// AntiAffinity keeps the pods of one app on different nodes.
func AntiAffinity(app string) *corev1.Affinity {
	return &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{
		RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{{
			TopologyKey:   corev1.LabelHostname,
			LabelSelector: &metav1.LabelSelector{MatchLabels: map[string]string{AppLabel: app}},
		}},
	}}
}

func claimName(pod int) string { return fmt.Sprintf("data-checkout-service-%06d", pod) }

// Claims is about how many of so many realistic pods have a claim.
func Claims(pods int) int { return pods / kindsOfWorkload }

// RealisticClaim is bound to RealisticVolume(i).
func RealisticClaim(i int) *corev1.PersistentVolumeClaim {
	pod := i/podsPerGeneration*podsPerGeneration*kindsOfWorkload + i%podsPerGeneration
	return &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: Namespace(pod), Name: claimName(pod), UID: uid(2, i),
			Annotations:   map[string]string{helpers.AnnBindCompleted: "yes"},
			ManagedFields: []metav1.ManagedFieldsEntry{managedBy("kube-controller-manager", 20)},
		},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce}, VolumeName: "pvc-" + string(uid(2, i)),
			Resources: corev1.VolumeResourceRequirements{
				Requests: corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("100Gi")},
			},
		},
		Status: corev1.PersistentVolumeClaimStatus{Phase: corev1.ClaimBound},
	}
}

// RealisticVolume is a CSI volume in one of three zones.
func RealisticVolume(i int) *corev1.PersistentVolume {
	claim := RealisticClaim(i)
	inZone := corev1.NodeSelectorRequirement{
		Key: corev1.LabelTopologyZone, Operator: corev1.NodeSelectorOpIn, Values: []string{fmt.Sprint("zone-", i%3)},
	}
	return &corev1.PersistentVolume{
		ObjectMeta: metav1.ObjectMeta{Name: claim.Spec.VolumeName, UID: uid(3, i), ManagedFields: claim.ManagedFields},
		Spec: corev1.PersistentVolumeSpec{
			AccessModes: claim.Spec.AccessModes, Capacity: claim.Spec.Resources.Requests,
			ClaimRef: &corev1.ObjectReference{Namespace: claim.Namespace, Name: claim.Name, UID: claim.UID},
			PersistentVolumeSource: corev1.PersistentVolumeSource{
				CSI: &corev1.CSIPersistentVolumeSource{Driver: "disk.csi.example.com", VolumeHandle: claim.Spec.VolumeName},
			},
			NodeAffinity: &corev1.VolumeNodeAffinity{Required: &corev1.NodeSelector{
				NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchExpressions: []corev1.NodeSelectorRequirement{inZone}}},
			}},
		},
		Status: corev1.PersistentVolumeStatus{Phase: corev1.VolumeBound},
	}
}
