// Package volumes works out from which nodes a pod can use its claims. It does no I/O.
package volumes

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	helpers "k8s.io/component-helpers/storage/volume"
	"k8s.io/utils/ptr"
)

// Catalog is the cluster's storage objects. They are kept as compact, immutable
// records, because a large cluster has tens of thousands.
type Catalog struct {
	Claims  map[types.NamespacedName]*Claim
	Volumes map[string]*Volume
	Classes map[string]*Class
	Drivers map[string]*Driver
	// Unknown is true if the objects could not be read. Every claim then counts as usable anywhere.
	Unknown bool
}

// Claim is the record of a PersistentVolumeClaim.
type Claim struct {
	types.NamespacedName
	// unusable is why no pod can mount the claim, whatever else is in the cluster.
	unusable     string
	volume       string
	singlePod    bool
	selectedNode string
	// future is true for a claim that is yet to be created.
	future bool
	// unbound has what matching with a volume reads. It is nil for a bound claim.
	unbound *corev1.PersistentVolumeClaim
}

// NewClaim makes the record of a claim.
func NewClaim(claim *corev1.PersistentVolumeClaim) *Claim {
	c := &Claim{
		NamespacedName: types.NamespacedName{Namespace: claim.Namespace, Name: claim.Name},
		volume:         claim.Spec.VolumeName,
		singlePod:      slices.Contains(claim.Spec.AccessModes, corev1.ReadWriteOncePod),
	}
	switch {
	case claim.DeletionTimestamp != nil:
		c.unusable = "is being deleted: create it anew"
	case claim.Status.Phase == corev1.ClaimLost:
		c.unusable = "has lost its volume: restore the volume"
	case c.volume == "":
		c.selectedNode = claim.Annotations[helpers.AnnSelectedNode]
		c.unbound = &corev1.PersistentVolumeClaim{
			ObjectMeta: metav1.ObjectMeta{Namespace: claim.Namespace, Name: claim.Name, UID: claim.UID}, Spec: claim.Spec,
		}
		c.unbound.Spec.StorageClassName = new(helpers.GetPersistentVolumeClaimClass(claim))
	case !metav1.HasAnnotation(claim.ObjectMeta, helpers.AnnBindCompleted):
		c.unusable = notBound
	}
	return c
}

// NewFutureClaim makes the record of a claim that is yet to be created. Unless it
// waits for its first pod, it is taken to get a volume that every node can use.
func NewFutureClaim(claim *corev1.PersistentVolumeClaim) *Claim {
	c := NewClaim(claim)
	c.future = c.unbound != nil
	return c
}

// Unbound reports whether the claim has no volume yet, or is still being bound to it.
func (c *Claim) Unbound() bool { return c.unbound != nil || c.unusable == notBound }

// Equal reports whether the two records give the same answers.
func (c *Claim) Equal(other *Claim) bool {
	a, b := *c, *other
	a.unbound, b.unbound = nil, nil
	return a == b && equality.Semantic.DeepEqual(c.unbound, other.unbound)
}

// Volume is the record of a PersistentVolume.
type Volume struct {
	Name     string
	topology *topology
	// singleNode is true if no access mode allows several nodes.
	singleNode bool
	// attached is true for an in-tree volume that must be attached. For a CSI volume, its driver says.
	attached bool
	driver   string
	// unbound has what matching with a claim reads. It is nil for a volume that no claim can get.
	unbound *corev1.PersistentVolume
	// claim is the claim that the volume is bound or set aside for, if any.
	claim types.NamespacedName
}

// NewVolume makes the record of a volume.
func NewVolume(volume *corev1.PersistentVolume) *Volume {
	spec := &volume.Spec
	v := &Volume{
		Name: volume.Name, topology: topologyOf(volume),
		singleNode: len(spec.AccessModes) > 0 && !allowsManyNodes(spec.AccessModes),
		attached: spec.AWSElasticBlockStore != nil || spec.GCEPersistentDisk != nil || spec.AzureDisk != nil ||
			spec.Cinder != nil || spec.VsphereVolume != nil || spec.ISCSI != nil || spec.FC != nil || spec.RBD != nil,
	}
	if spec.CSI != nil {
		v.driver = spec.CSI.Driver
	}
	if ref := spec.ClaimRef; ref != nil {
		v.claim = types.NamespacedName{Namespace: ref.Namespace, Name: ref.Name}
	}
	phase := volume.Status.Phase
	if volume.DeletionTimestamp == nil && (phase == corev1.VolumeAvailable || phase == corev1.VolumePending) {
		v.unbound = &corev1.PersistentVolume{
			ObjectMeta: metav1.ObjectMeta{Name: volume.Name, Labels: volume.Labels},
			Spec: corev1.PersistentVolumeSpec{
				Capacity: spec.Capacity, AccessModes: spec.AccessModes, ClaimRef: spec.ClaimRef, VolumeMode: spec.VolumeMode,
				StorageClassName:          helpers.GetPersistentVolumeClass(volume),
				VolumeAttributesClassName: spec.VolumeAttributesClassName,
			},
			Status: corev1.PersistentVolumeStatus{Phase: phase},
		}
	}
	return v
}

// Equal reports whether the two records give the same answers.
func (v *Volume) Equal(other *Volume) bool {
	a, b := *v, *other
	a.unbound, b.unbound = nil, nil
	return a == b && equality.Semantic.DeepEqual(v.unbound, other.unbound)
}

func allowsManyNodes(modes []corev1.PersistentVolumeAccessMode) bool {
	return slices.Contains(modes, corev1.ReadWriteMany) || slices.Contains(modes, corev1.ReadOnlyMany)
}

// Class is the record of a StorageClass.
type Class struct {
	Name                                    string
	waitsForConsumer, provisions, isDefault bool
	created                                 int64
	allowed                                 *topology
}

// NewClass makes the record of a class.
func NewClass(class *storagev1.StorageClass) *Class {
	return &Class{
		Name:             class.Name,
		waitsForConsumer: ptr.Deref(class.VolumeBindingMode, "") == storagev1.VolumeBindingWaitForFirstConsumer,
		provisions:       class.Provisioner != "" && class.Provisioner != helpers.NotSupportedProvisioner,
		isDefault:        class.Annotations["storageclass.kubernetes.io/is-default-class"] == "true",
		created:          class.CreationTimestamp.Unix(),
		allowed:          allowedTopologyOf(class),
	}
}

// Equal reports whether the two records give the same answers.
func (c *Class) Equal(other *Class) bool { return *c == *other }

// DefaultClass returns the class of claims that name none, or nil. Of several, the newest applies.
func (c *Catalog) DefaultClass() *Class {
	var best *Class
	for _, class := range c.Classes {
		if class.isDefault &&
			(best == nil || class.created > best.created || class.created == best.created && class.Name < best.Name) {
			best = class
		}
	}
	return best
}

// Driver is the record of a CSIDriver.
type Driver struct {
	Name     string
	attaches bool
}

// NewDriver makes the record of a driver.
func NewDriver(driver *storagev1.CSIDriver) *Driver {
	return &Driver{Name: driver.Name, attaches: ptr.Deref(driver.Spec.AttachRequired, true)}
}

// attachesToOneNode reports whether all pods that use the volume must share a node.
func (c *Catalog) attachesToOneNode(volume *Volume) bool {
	if volume.driver == "" {
		return volume.singleNode && volume.attached
	}
	// Kubernetes attaches the volumes of a driver that has no CSIDriver object.
	driver := c.Drivers[volume.driver]
	return volume.singleNode && (driver == nil || driver.attaches)
}

// EphemeralClasses returns the storage class of each of the pod's generic
// ephemeral volumes. Nil means the default class.
func EphemeralClasses(spec *corev1.PodSpec) []*string {
	var classes []*string
	for i := range spec.Volumes {
		if source := spec.Volumes[i].Ephemeral; source != nil && source.VolumeClaimTemplate != nil {
			classes = append(classes, source.VolumeClaimTemplate.Spec.StorageClassName)
		}
	}
	return classes
}
