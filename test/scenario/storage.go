package scenario

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// claim is what is true of a claim by construction.
type claim struct {
	// domains is empty for the nodes that cannot use the claim. All its pods must have the same domain.
	domains          map[string]string
	singlePod, bound bool
	// local is true if the claim takes the one local volume of its node.
	local bool
	// zonal is true if its class has allowed topologies.
	zonal bool
	used  bool
}

var gibibyte = corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("1Gi")}

func mount(spec *corev1.PodSpec, name string) {
	spec.Volumes = append(spec.Volumes, corev1.Volume{Name: name, VolumeSource: corev1.VolumeSource{
		PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: name},
	}})
}

func (s *Scenario) addClaim(name string) {
	mode := pick(s, corev1.ReadWriteOnce, corev1.ReadWriteOnce, corev1.ReadWriteMany, corev1.ReadWriteMany,
		corev1.ReadWriteOncePod)
	object := &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: s.Namespaces[0], Name: name},
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{mode}, StorageClassName: new(""),
			Resources: corev1.VolumeResourceRequirements{Requests: gibibyte},
		},
	}
	c := &claim{domains: map[string]string{}, singlePod: mode == corev1.ReadWriteOncePod}
	switch s.random.IntN(12) {
	case 0:
		s.claims[name] = c // It does not exist.
		return
	case 1, 2, 3:
		s.provisionLater(object, c)
	case 4, 5, 6:
		s.offerLocalVolumes(object, c)
	default:
		s.bindNow(object, c)
	}
	s.claims[name], s.Storage = c, append(s.Storage, object)
}

func (s *Scenario) volume(name string, object *corev1.PersistentVolumeClaim) *corev1.PersistentVolume {
	return &corev1.PersistentVolume{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: corev1.PersistentVolumeSpec{
		AccessModes: object.Spec.AccessModes, Capacity: gibibyte, StorageClassName: *object.Spec.StorageClassName,
		ClaimRef: &corev1.ObjectReference{Namespace: object.Namespace, Name: object.Name, UID: object.UID},
		PersistentVolumeSource: corev1.PersistentVolumeSource{
			CSI: &corev1.CSIPersistentVolumeSource{Driver: name + ".example.com", VolumeHandle: name},
		},
	}}
}

func within(key string, values ...string) *corev1.VolumeNodeAffinity {
	requirement := corev1.NodeSelectorRequirement{Key: key, Operator: corev1.NodeSelectorOpIn, Values: values}
	return &corev1.VolumeNodeAffinity{Required: selectorOf(requirement)}
}

func (s *Scenario) bindNow(object *corev1.PersistentVolumeClaim, c *claim) {
	volume, attached := s.volume(object.Name, object), true
	switch s.random.IntN(4) {
	case 0:
		volume.Spec.CSI, volume.Spec.HostPath, attached = nil, &corev1.HostPathVolumeSource{Path: "/data"}, false
	case 1, 2:
		attached = s.oneIn(2)
		s.Storage = append(s.Storage, &storagev1.CSIDriver{
			ObjectMeta: metav1.ObjectMeta{Name: volume.Spec.CSI.Driver},
			Spec:       storagev1.CSIDriverSpec{AttachRequired: &attached},
		})
	}
	zones, limit := []string{s.zone(0), s.zone(1 + s.random.IntN(2))}, s.random.IntN(3)
	switch limit {
	case 0:
		volume.Spec.NodeAffinity = within(corev1.LabelTopologyZone, zones...)
	case 1:
		volume.Labels = map[string]string{
			pick(s, corev1.LabelTopologyZone, corev1.LabelFailureDomainBetaZone): zones[0] + "__" + zones[1],
		}
	}
	for _, node := range s.Nodes {
		zone := node.Labels[corev1.LabelTopologyZone]
		switch {
		case limit == 0 && !slices.Contains(zones, zone), limit == 1 && zone != "" && !slices.Contains(zones, zone):
		case attached && object.Spec.AccessModes[0] != corev1.ReadWriteMany:
			c.domains[node.Name] = node.Name
		default:
			c.domains[node.Name] = "anywhere"
		}
	}
	c.bound, object.Spec.VolumeName = true, volume.Name
	s.Storage = append(s.Storage, volume)
}

func waitingClass(name, provisioner string) *storagev1.StorageClass {
	return &storagev1.StorageClass{
		ObjectMeta: metav1.ObjectMeta{Name: name}, Provisioner: provisioner,
		VolumeBindingMode: new(storagev1.VolumeBindingWaitForFirstConsumer),
	}
}

func (s *Scenario) provisionLater(object *corev1.PersistentVolumeClaim, c *claim) {
	class, zones := waitingClass(object.Name, "example.com/provisioner"), []string{s.zone(0), s.zone(1)}
	if c.zonal = s.oneIn(2); c.zonal {
		class.AllowedTopologies = []corev1.TopologySelectorTerm{{
			MatchLabelExpressions: []corev1.TopologySelectorLabelRequirement{{Key: corev1.LabelTopologyZone, Values: zones}},
		}}
	}
	for _, node := range s.Nodes {
		switch zone := node.Labels[corev1.LabelTopologyZone]; {
		case c.zonal && !slices.Contains(zones, zone):
		case object.Spec.AccessModes[0] != corev1.ReadWriteMany:
			c.domains[node.Name] = node.Name
		case c.zonal:
			c.domains[node.Name] = zone
		default:
			c.domains[node.Name] = "anywhere"
		}
	}
	object.Spec.StorageClassName, s.Storage = &class.Name, append(s.Storage, class)
}

// offerLocalVolumes lets all such claims compete for one local volume on each of some nodes.
func (s *Scenario) offerLocalVolumes(object *corev1.PersistentVolumeClaim, c *claim) {
	class := waitingClass(s.Prefix+"-local", "kubernetes.io/no-provisioner")
	object.Spec.StorageClassName, object.Spec.AccessModes[0] = &class.Name, corev1.ReadWriteOnce
	c.local, c.singlePod = true, false
	for _, earlier := range s.claims {
		if earlier.local {
			c.domains = earlier.domains
			return
		}
	}
	s.Storage = append(s.Storage, class)
	for _, node := range s.Nodes {
		if !s.oneIn(3) {
			volume := s.localVolume(object, node)
			volume.Spec.ClaimRef, c.domains[node.Name] = nil, node.Name
			s.Storage = append(s.Storage, volume)
		}
	}
}

func (s *Scenario) localVolume(object *corev1.PersistentVolumeClaim, node *corev1.Node) *corev1.PersistentVolume {
	volume := s.volume(node.Name, object)
	volume.Spec.CSI, volume.Spec.Local = nil, &corev1.LocalVolumeSource{Path: "/data"}
	volume.Spec.NodeAffinity = within(corev1.LabelHostname, node.Name)
	return volume
}

// VolumeFor returns the volume that an unbound claim gets if its first pod goes to the named node.
func (s *Scenario) VolumeFor(object *corev1.PersistentVolumeClaim, name string) *corev1.PersistentVolume {
	c, node := s.claims[object.Name], s.node(name)
	if c.local {
		return s.localVolume(object, node)
	}
	volume := s.volume(object.Name, object)
	if c.zonal {
		volume.Spec.NodeAffinity = within(corev1.LabelTopologyZone, node.Labels[corev1.LabelTopologyZone])
	}
	return volume
}
