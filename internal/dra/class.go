package dra

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/dynamic-resource-allocation/cel"
	"k8s.io/utils/ptr"
)

// Class is what an inventory keeps of a DeviceClass.
type Class struct {
	name    string
	created time.Time
	// resource is its extendedResourceName, or empty.
	resource  corev1.ResourceName
	selectors []cel.CompilationResult
	err       error
}

// NewClass makes the record of a DeviceClass.
func NewClass(source *resourcev1.DeviceClass) *Class {
	class := &Class{
		name: source.Name, created: source.CreationTimestamp.Time,
		resource: corev1.ResourceName(ptr.Deref(source.Spec.ExtendedResourceName, "")),
	}
	for i, selector := range source.Spec.Selectors {
		if selector.CEL == nil {
			class.err = fmt.Errorf("spec.selectors[%d].cel: Required value", i)
			break
		}
		compiler := cel.GetCompiler(cel.Features{EnableConsumableCapacity: true})
		compiled := compiler.CompileCELExpression(selector.CEL.Expression, cel.Options{DisableCostEstimation: true})
		if compiled.Error != nil {
			class.err = fmt.Errorf("spec.selectors[%d].cel.expression: %w", i, compiled.Error)
			break
		}
		class.selectors = append(class.selectors, compiled)
	}
	return class
}

// Err says why the class's selectors do not compile, or is nil. Such a class offers no device.
func (c *Class) Err() error { return c.err }

// implicitName is the extended resource that every class serves.
func (c *Class) implicitName() corev1.ResourceName {
	return corev1.ResourceName(resourcev1.ResourceDeviceClassPrefix + c.name)
}

// IsImplicitName reports whether a resource is deviceclass.resource.kubernetes.io/CLASS.
func IsImplicitName(name corev1.ResourceName) bool {
	return strings.HasPrefix(string(name), resourcev1.ResourceDeviceClassPrefix)
}

// resolve gives each extended resource its class. Of the classes with the same
// extendedResourceName the newest wins, and then the first by name.
func resolve(classes map[string]*Class) map[corev1.ResourceName]*Class {
	servedBy := map[corev1.ResourceName]*Class{}
	for _, class := range classes {
		servedBy[class.implicitName()] = class
		rival := servedBy[class.resource]
		wins := rival == nil || cmp.Or(rival.created.Compare(class.created), strings.Compare(class.name, rival.name)) < 0
		if class.resource != "" && wins {
			servedBy[class.resource] = class
		}
	}
	return servedBy
}

// A selection is what one version of a class says of a device.
type selection struct {
	class            *Class
	selected, failed bool
}

// selects evaluates the selectors once for each version of the class and the device.
func (c *Class) selects(d *device) selection {
	if known := d.selections[c.name]; known.class == c {
		return known
	}
	result := selection{class: c, selected: c.err == nil}
	input := cel.Device{
		Driver: d.id.driver, AllowMultipleAllocations: d.AllowMultipleAllocations,
		Attributes: d.Attributes, Capacity: d.Capacity,
	}
	for i := 0; i < len(c.selectors) && result.selected; i++ {
		// The compiler has set a limit on the cost, so this needs no deadline.
		matches, _, err := c.selectors[i].DeviceMatches(context.Background(), input)
		result.selected, result.failed = matches && err == nil, err != nil
	}
	if d.selections == nil {
		d.selections = map[string]selection{}
	}
	d.selections[c.name] = result
	return result
}
