package input

import (
	"fmt"

	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"splittable.dev/splittable/internal/dra"
)

// addDeviceObject adds the entry if it is an object of Dynamic Resource Allocation.
func (c *collection) addDeviceObject(e *entry) error {
	inventory := c.cluster.Devices
	switch v := e.value.(type) {
	case *resourcev1.DeviceClass:
		class := dra.NewClass(v)
		if class.Err() != nil && v.ResourceVersion == "" {
			return fmt.Errorf("%s: %w", e.heading(), class.Err())
		}
		// What a newer server accepted may not compile here.
		if inventory.SetClass(class); class.Err() != nil {
			c.warn(fmt.Sprintf("%s: leaving out its devices: %v", e.heading(), class.Err()))
		}
	case *resourcev1.ResourceSlice:
		// Without the count the pool would pass for incomplete, and offer nothing.
		if v.Spec.Pool.ResourceSliceCount < 1 {
			path := field.NewPath("spec", "pool", "resourceSliceCount")
			return fmt.Errorf("%s: %w", e.heading(), field.Required(path, "the number of slices in the pool"))
		}
		inventory.SetSlice(dra.NewSlice(v))
	case *resourcev1.ResourceClaim:
		inventory.SetClaim(dra.NewClaim(v))
	case *resourcev1.DeviceTaintRule:
		inventory.SetTaintRule(dra.NewTaintRule(v))
	}
	return nil
}
