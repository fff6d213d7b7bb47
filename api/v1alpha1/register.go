// Package v1alpha1 defines the SplittableTask resource.
//
// +kubebuilder:object:generate=true
// +groupName=splittable.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// Kind is the kind of a SplittableTask.
const Kind = "SplittableTask"

// GroupVersion is the API group and version of this package's types.
var GroupVersion = schema.GroupVersion{Group: "splittable.dev", Version: "v1alpha1"}

// AddToScheme registers this package's types.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &SplittableTask{}, &SplittableTaskList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
