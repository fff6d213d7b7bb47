package input

import (
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/cli/validation"
)

// checkAmounts looks for typing mistakes in a hand-written node or pod. Decoding
// finds none, because a list of resources accepts any key and any unit.
func checkAmounts(value metav1.Object) error {
	if value.GetResourceVersion() != "" {
		return nil
	}
	var errs field.ErrorList
	switch v := value.(type) {
	case *corev1.Node:
		errs = append(checkList(field.NewPath("status", "capacity"), v.Status.Capacity),
			checkList(field.NewPath("status", "allocatable"), v.Status.Allocatable)...)
	case *corev1.Pod:
		errs = append(checkContainers(field.NewPath("spec", "initContainers"), v.Spec.InitContainers),
			checkContainers(field.NewPath("spec", "containers"), v.Spec.Containers)...)
	}
	return errs.ToAggregate()
}

func checkContainers(path *field.Path, containers []corev1.Container) (errs field.ErrorList) {
	for i := range containers {
		errs = append(errs, checkList(path.Index(i).Child("resources", "requests"), containers[i].Resources.Requests)...)
		errs = append(errs, checkList(path.Index(i).Child("resources", "limits"), containers[i].Resources.Limits)...)
	}
	return errs
}

func checkList(path *field.Path, list corev1.ResourceList) (errs field.ErrorList) {
	for _, name := range slices.Sorted(maps.Keys(list)) {
		amount, path := list[name], path.Child(string(name))
		near := text.Closest(string(name), []string{"cpu", "memory", "pods", "ephemeral-storage"})
		switch {
		case near != "" && near != string(name):
			detail := fmt.Sprintf("unknown resource (did you mean %s?)", near)
			errs = append(errs, field.Invalid(path, field.OmitValueType{}, detail))
		case amount.Sign() < 0:
			errs = append(errs, field.Invalid(path, amount.String(), "must not be negative"))
		case name == corev1.ResourceCPU && (amount.Format == resource.BinarySI || amount.CmpInt64(validation.MaxCores) > 0):
			errs = append(errs, field.Invalid(path, amount.String(), "must be a number of cores, such as 32 or 2500m"))
		}
	}
	return errs
}
