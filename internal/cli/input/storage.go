package input

import (
	"cmp"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	helpers "k8s.io/component-helpers/storage/volume"

	"splittable.dev/splittable/internal/constraints/volumes"
)

// addVolume does for a hand-written volume what the volume controller would.
func (c *collection) addVolume(volume *corev1.PersistentVolume) {
	if volume.ResourceVersion == "" {
		volume.Status.Phase = cmp.Or(volume.Status.Phase, corev1.VolumeAvailable)
	}
	c.volumes = append(c.volumes, volume)
}

// finishStorage binds the hand-written claims that name a volume, or that a volume names.
func (c *collection) finishStorage() {
	store, named := &c.cluster.Constraints, map[string]bool{}
	for _, claim := range c.claims {
		if claim.ResourceVersion == "" {
			if claim.Spec.VolumeName = cmp.Or(claim.Spec.VolumeName, c.volumeFor(claim)); claim.Spec.VolumeName != "" {
				metav1.SetMetaDataAnnotation(&claim.ObjectMeta, helpers.AnnBindCompleted, "yes")
			} else if claim.Status.Phase == "" {
				c.cluster.NewClaims = append(c.cluster.NewClaims, claim)
				continue
			}
		}
		named[claim.Spec.VolumeName] = true
		store.SetClaim(volumes.NewClaim(claim))
	}
	for _, volume := range c.volumes {
		if named[volume.Name] {
			volume.Status.Phase = corev1.VolumeBound
		}
		store.SetVolume(volumes.NewVolume(volume))
	}
	// A dump of nodes and pods leaves the claims out.
	c.cluster.StorageUnknown = len(c.claims)+len(c.volumes)+len(store.Snapshot().Storage.Classes) == 0
	c.cluster.CreateClaims(c.cluster.NewClaims)
}

// volumeFor returns the name of the volume that is set aside for the claim, if there is one.
func (c *collection) volumeFor(claim *corev1.PersistentVolumeClaim) string {
	for _, volume := range c.volumes {
		if helpers.IsVolumeBoundToClaim(volume, claim) {
			return volume.Name
		}
	}
	return ""
}
