package live

import (
	"cmp"
	"context"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/constraints"
	"splittable.dev/splittable/internal/constraints/volumes"
)

// AddConstraints reads the namespaces and the storage objects, if they bear on the cluster's tasks.
func (c *Client) AddConstraints(ctx context.Context, cluster *preview.Cluster) error {
	if cluster.NeedsNamespaces() {
		err := each(ctx, c.kube.CoreV1().Namespaces().List, metav1.ListOptions{}, func(namespace *corev1.Namespace) {
			cluster.Constraints.SetNamespace(constraints.NewNamespace(namespace))
		})
		if err := c.optional(err, "the labels of Namespaces"); err != nil {
			return err
		}
	}
	if cluster.StorageUnknown = !cluster.NeedsStorage(); cluster.StorageUnknown {
		return nil
	}
	err := c.addStorage(ctx, cluster)
	cluster.StorageUnknown = err != nil
	return c.optional(err, "the constraints of volumes (PersistentVolumes, their claims, StorageClasses and CSIDrivers)")
}

func (c *Client) addStorage(ctx context.Context, cluster *preview.Cluster) error {
	core, storage, store, all := c.kube.CoreV1(), c.kube.StorageV1(), &cluster.Constraints, metav1.ListOptions{}
	namespaces := sets.New[string]()
	for _, task := range cluster.Tasks {
		if !task.Finished() && len(task.Spec.Template.Spec.Volumes) > 0 {
			namespaces.Insert(task.Namespace)
		}
	}
	// Claims come before volumes, so that the volume of a bound claim is not missed.
	for _, namespace := range sets.List(namespaces) {
		err := each(ctx, core.PersistentVolumeClaims(namespace).List, all, func(claim *corev1.PersistentVolumeClaim) {
			store.SetClaim(volumes.NewClaim(claim))
		})
		if err != nil {
			return err
		}
	}
	return cmp.Or(
		each(ctx, core.PersistentVolumes().List, all, func(v *corev1.PersistentVolume) {
			store.SetVolume(volumes.NewVolume(v))
		}),
		each(ctx, storage.StorageClasses().List, all, func(c *storagev1.StorageClass) {
			store.SetClass(volumes.NewClass(c))
		}),
		each(ctx, storage.CSIDrivers().List, all, func(d *storagev1.CSIDriver) {
			store.SetDriver(volumes.NewDriver(d))
		}),
	)
}
