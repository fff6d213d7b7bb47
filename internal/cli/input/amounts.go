package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"splittable.dev/splittable/internal/cli/text"
)

// checkAmounts looks for slips in a hand-written node or pod. Their lists of
// resources take any key and any unit, so decoding finds none.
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
			errs = append(errs, field.Invalid(path, field.OmitValueType{}, fmt.Sprintf("unknown resource (did you mean %s?)", near)))
		case amount.Sign() < 0:
			errs = append(errs, field.Invalid(path, amount.String(), "must not be negative"))
		case name == corev1.ResourceCPU && amount.Format == resource.BinarySI:
			errs = append(errs, field.Invalid(path, amount.String(), "must be a number of cores, such as 32 or 2500m"))
		}
	}
	return errs
}

// resourceLists are the fields that hold quantities, in the kinds that are read.
var resourceLists = strings.Fields(`allocatable capacity requests limits overhead podFixed hard used
	min max default defaultRequest maxLimitRequestRatio`)

// locateQuantity adds the field to an error about a quantity, which has none.
func locateQuantity(data []byte, err error) error {
	if !errors.Is(err, resource.ErrFormatWrong) && !errors.Is(err, resource.ErrNumeric) && !errors.Is(err, resource.ErrSuffix) {
		return err
	}
	var value any
	if json.Unmarshal(data, &value) == nil {
		if located := badQuantity(nil, value, false); located != nil {
			return located
		}
	}
	return err
}

func badQuantity(path *field.Path, value any, inList bool) error {
	switch v := value.(type) {
	case []any:
		for i, item := range v {
			if err := badQuantity(path.Index(i), item, false); err != nil {
				return err
			}
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			if _, isNumber := v[key].(float64); inList && !isNumber {
				if _, err := resource.ParseQuantity(fmt.Sprint(v[key])); err != nil {
					return text.NotQuantity(path.Child(key).String(), fmt.Sprint(v[key]))
				}
			}
			if err := badQuantity(path.Child(key), v[key], slices.Contains(resourceLists, key)); err != nil {
				return err
			}
		}
	}
	return nil
}
