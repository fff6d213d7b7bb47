package input

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	resourcev1 "k8s.io/api/resource/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/client-go/kubernetes/scheme"
	strictjson "sigs.k8s.io/json"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/cli/validation"
)

// kind is a kind of object that bears on a plan.
type kind struct {
	apiVersion string
	namespaced bool
	// blank returns an empty object to decode into. It is nil for tasks, which the CRD's schema decodes.
	blank func() metav1.Object
}

var kinds = map[string]kind{
	v1alpha1.Kind:   {v1alpha1.GroupVersion.String(), true, nil},
	"Node":          {"v1", false, func() metav1.Object { return &corev1.Node{} }},
	"Pod":           {"v1", true, func() metav1.Object { return &corev1.Pod{} }},
	"LimitRange":    {"v1", true, func() metav1.Object { return &corev1.LimitRange{} }},
	"ResourceQuota": {"v1", true, func() metav1.Object { return &corev1.ResourceQuota{} }},
	"PriorityClass": {"scheduling.k8s.io/v1", false, func() metav1.Object { return &schedulingv1.PriorityClass{} }},
	"RuntimeClass":  {"node.k8s.io/v1", false, func() metav1.Object { return &nodev1.RuntimeClass{} }},
	"Namespace":     {"v1", false, func() metav1.Object { return &corev1.Namespace{} }},

	"PersistentVolumeClaim": {"v1", true, func() metav1.Object { return &corev1.PersistentVolumeClaim{} }},
	"PersistentVolume":      {"v1", false, func() metav1.Object { return &corev1.PersistentVolume{} }},
	"StorageClass":          {"storage.k8s.io/v1", false, func() metav1.Object { return &storagev1.StorageClass{} }},
	"CSIDriver":             {"storage.k8s.io/v1", false, func() metav1.Object { return &storagev1.CSIDriver{} }},

	"DeviceClass":     {"resource.k8s.io/v1", false, func() metav1.Object { return &resourcev1.DeviceClass{} }},
	"DeviceTaintRule": {"resource.k8s.io/v1", false, func() metav1.Object { return &resourcev1.DeviceTaintRule{} }},
	"ResourceClaim":   {"resource.k8s.io/v1", true, func() metav1.Object { return &resourcev1.ResourceClaim{} }},
	"ResourceSlice":   {"resource.k8s.io/v1", false, func() metav1.Object { return &resourcev1.ResourceSlice{} }},
}

// entry is a decoded object.
type entry struct {
	origin
	kind     string
	value    metav1.Object
	warnings []string
	// unknownField is the first in an object that came from an API server.
	unknownField error
}

// decode returns nil for an object of an unrelated kind.
func decode(ctx context.Context, o object, namespace string) (*entry, error) {
	k, related, err := kindOf(o.typeMeta)
	if related && hasLongExponent(o.json) {
		err = checkQuantities(o.json)
	}
	e := &entry{origin: o.origin, kind: o.Kind}
	switch {
	case err != nil:
	case !related:
		return nil, nil
	case k.blank == nil:
		e.value, e.warnings, err = validation.Task(ctx, o.json, namespace)
	default:
		err = e.decodeBuiltIn(k, o.json, namespace)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %s: %w", o.origin, o.title(), err)
	}
	return e, nil
}

// kindOf looks the kind up. One that is nearly a known kind is an error, since skipping it would change the plan.
func kindOf(t typeMeta) (k kind, related bool, err error) {
	if t.Kind == "" {
		return k, false, errors.New("kind: Required value")
	}
	group, _, grouped := strings.Cut(t.APIVersion, "/")
	k, known := kinds[t.Kind]
	// Custom resources may reuse a built-in kind's name, but only in a group of their own.
	isCustom := grouped && strings.Contains(group, ".") && !strings.HasPrefix(k.apiVersion, group+"/")
	switch {
	case known && t.APIVersion == k.apiVersion:
		return k, true, nil
	case known && isEarlyDRA(t.APIVersion):
		return k, false, nil
	case known && (t.Kind == v1alpha1.Kind || !isCustom):
		return k, false, fmt.Errorf("apiVersion: must be %s, not %q", k.apiVersion, text.Shorten(t.APIVersion, 80))
	case group == v1alpha1.GroupVersion.Group:
		return k, false, fmt.Errorf("kind: unknown in %s (did you mean %s?)", group, v1alpha1.Kind)
	}
	near := text.Closest(t.Kind, slices.Sorted(maps.Keys(kinds)))
	if near != "" && kinds[near].apiVersion == t.APIVersion {
		return k, false, fmt.Errorf("kind: unknown in %s (did you mean %s?)", t.APIVersion, near)
	}
	isCoreKind := scheme.Scheme.Recognizes(corev1.SchemeGroupVersion.WithKind(t.Kind))
	if t.APIVersion == "v1" && t.Kind != "Config" && !isCoreKind {
		return k, false, errors.New("kind: unknown in v1")
	}
	return k, false, nil
}

// isEarlyDRA is true of the versions that the controller does not read either.
func isEarlyDRA(apiVersion string) bool {
	return strings.HasPrefix(apiVersion, "resource.k8s.io/v1alpha") ||
		strings.HasPrefix(apiVersion, "resource.k8s.io/v1beta")
}

// title names an object that may be malformed.
func (o object) title() string {
	var named struct{ Metadata struct{ Name string } }
	_ = json.Unmarshal(o.json, &named) // The name is then empty.
	return title(cmp.Or(o.Kind, "object"), named.Metadata.Name)
}

func title(kind, name string) string {
	if kind = text.Safe(text.Shorten(kind, 80)); name == "" {
		return kind
	}
	return fmt.Sprintf("%s %q", kind, text.Shorten(name, 253))
}

func (e *entry) decodeBuiltIn(k kind, data []byte, namespace string) error {
	e.value = k.blank()
	unknown, err := strictjson.UnmarshalStrict(data, e.value)
	if err != nil {
		return cmp.Or(checkQuantities(data), err)
	}
	// A quantity that is null decodes as zero, without an error.
	if mayHaveNullQuantity(data) {
		if err := checkQuantities(data); err != nil {
			return err
		}
	}
	if e.value.GetName() == "" {
		return field.Required(field.NewPath("metadata", "name"), "")
	}
	if k.namespaced {
		e.value.SetNamespace(cmp.Or(e.value.GetNamespace(), namespace))
	} else {
		e.value.SetNamespace("")
	}
	if len(unknown) == 0 {
		return checkAmounts(e.value)
	}
	// What a server wrote may have fields that are newer or older than ours.
	if e.value.GetResourceVersion() == "" {
		return unknown[0]
	}
	e.unknownField = unknown[0]
	return checkAmounts(e.value)
}
