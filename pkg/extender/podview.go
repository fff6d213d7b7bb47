package extender

import (
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/pkg/capacity"
)

// A podView is the part of a Pod's JSON that says who it is and what it needs.
type podView struct {
	Metadata struct {
		Namespace, Name string
		UID             types.UID
	}
	Spec struct {
		Priority                   *int32
		PriorityClassName          string
		Containers, InitContainers []containerView
		Resources                  *requirementsView
		Overhead                   listView
	}
}

type containerView struct {
	RestartPolicy *corev1.ContainerRestartPolicy
	Resources     requirementsView
}

type requirementsView struct{ Requests, Limits listView }

type listView map[corev1.ResourceName]quantity

// A quantity is one that is cheap to parse and add. The cost of that grows with
// the exponent, and 1e999999999 would take the process down.
type quantity resource.Quantity

// UnmarshalJSON implements [encoding/json.Unmarshaler].
func (q *quantity) UnmarshalJSON(data []byte) error {
	const longest, longestExponent = 64, len("e-99")
	text := strings.Trim(string(data), `" `)
	if i := strings.IndexAny(text, "eE"); len(text) > longest || i >= 0 && len(text)-i > longestExponent {
		return fmt.Errorf("the quantity %.64q is out of range", text)
	}
	if err := (*resource.Quantity)(q).UnmarshalJSON(data); err != nil {
		return fmt.Errorf("the quantity %q: %w", text, err)
	}
	return nil
}

func (v *podView) record() (*capacity.Pod, error) {
	if v == nil {
		return nil, errors.New("the field Pod is required")
	}
	pod := &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: v.Metadata.Namespace, Name: v.Metadata.Name, UID: v.Metadata.UID},
		Spec: corev1.PodSpec{
			Priority:          v.Spec.Priority,
			PriorityClassName: v.Spec.PriorityClassName,
			Containers:        containers(v.Spec.Containers),
			InitContainers:    containers(v.Spec.InitContainers),
			Overhead:          v.Spec.Overhead.list(),
		},
	}
	if v.Spec.Resources != nil {
		pod.Spec.Resources = new(v.Spec.Resources.requirements())
	}
	return capacity.NewPod(pod), nil
}

func containers(views []containerView) []corev1.Container {
	result := make([]corev1.Container, len(views))
	for i, view := range views {
		result[i] = corev1.Container{RestartPolicy: view.RestartPolicy, Resources: view.Resources.requirements()}
	}
	return result
}

func (v requirementsView) requirements() corev1.ResourceRequirements {
	return corev1.ResourceRequirements{Requests: v.Requests.list(), Limits: v.Limits.list()}
}

func (v listView) list() corev1.ResourceList {
	if len(v) == 0 {
		return nil
	}
	list := make(corev1.ResourceList, len(v))
	for name, amount := range v {
		list[name] = resource.Quantity(amount)
	}
	return list
}
