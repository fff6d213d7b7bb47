package live

import (
	"context"

	resourcev1 "k8s.io/api/resource/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/dra"
)

// addDevices reads the objects of Dynamic Resource Allocation, if the server has any devices.
func (c *Client) addDevices(ctx context.Context, cluster *preview.Cluster) error {
	const what = "the devices of DRA drivers (ResourceSlices, DeviceClasses and all ResourceClaims)"
	api, inventory, all := c.kube.ResourceV1(), dra.NewInventory(), metav1.ListOptions{}
	err := each(ctx, api.ResourceSlices().List, all, func(slice *resourcev1.ResourceSlice) {
		inventory.SetSlice(dra.NewSlice(slice))
	})
	if apierrors.IsNotFound(err) || err == nil && len(inventory.Nodes()) == 0 {
		return nil
	}
	if err == nil {
		err = each(ctx, api.DeviceClasses().List, all, func(source *resourcev1.DeviceClass) {
			class := dra.NewClass(source)
			if inventory.SetClass(class); class.Err() != nil {
				c.warn("leaving out the devices of DeviceClass " + source.Name + ": " + class.Err().Error())
			}
		})
	}
	if err == nil {
		err = each(ctx, api.ResourceClaims(metav1.NamespaceAll).List, all, func(claim *resourcev1.ResourceClaim) {
			inventory.SetClaim(dra.NewClaim(claim))
		})
	}
	if err != nil {
		return c.optional(err, what)
	}
	cluster.Devices = inventory
	err = each(ctx, api.DeviceTaintRules().List, all, func(rule *resourcev1.DeviceTaintRule) {
		inventory.SetTaintRule(dra.NewTaintRule(rule))
	})
	if apierrors.IsNotFound(err) {
		return nil
	}
	return c.optional(err, "the DeviceTaintRules")
}
