// Package validation defaults and checks a task as the API server does: with
// the server's own code, on the CustomResourceDefinition that is installed.
package validation

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	openapi "k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/config/crd"
)

// rules is the CustomResourceDefinition, compiled.
type rules struct {
	structure *schema.Structural
	values    openapi.SchemaValidator
	cel       *cel.Validator
}

var compiledRules = sync.OnceValues(func() (*rules, error) {
	props, err := taskSchema()
	if err != nil {
		return nil, err
	}
	// Rules that compare with an earlier version never apply to a new task, and
	// they are the slowest to compile.
	props.XValidations = slices.DeleteFunc(props.XValidations, func(r apiextensions.ValidationRule) bool {
		return r.OptionalOldSelf == nil && strings.Contains(r.Rule, "oldSelf")
	})
	structure, err := schema.NewStructural(props)
	if err != nil {
		return nil, err
	}
	values, _, err := openapi.NewSchemaValidator(props)
	if err != nil {
		return nil, err
	}
	return &rules{structure, values, cel.NewValidator(structure, true, celconfig.PerCallLimit)}, nil
})

func taskSchema() (*apiextensions.JSONSchemaProps, error) {
	var definition apiextensionsv1.CustomResourceDefinition
	if err := yaml.Unmarshal(crd.YAML, &definition); err != nil {
		return nil, err
	}
	for _, version := range definition.Spec.Versions {
		if version.Name == v1alpha1.GroupVersion.Version {
			props := &apiextensions.JSONSchemaProps{}
			return props, apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(
				version.Schema.OpenAPIV3Schema, props, nil)
		}
	}
	return nil, fmt.Errorf("the embedded definition lacks %s", v1alpha1.GroupVersion)
}
