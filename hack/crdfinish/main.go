// Command crdfinish copies the CRD from standard input to standard output, and
// adjusts the schema of the embedded pod template, which markers cannot reach.
package main

import (
	"errors"
	"io"
	"log"
	"math"
	"os"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"
)

type schema = apiextensionsv1.JSONSchemaProps

// manifest is a CustomResourceDefinition without its status.
type manifest struct {
	metav1.TypeMeta `json:",inline"`
	Metadata        metav1.ObjectMeta                            `json:"metadata"`
	Spec            apiextensionsv1.CustomResourceDefinitionSpec `json:"spec"`
}

func main() {
	if err := finish(os.Stdin, os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func finish(in io.Reader, out io.Writer) error {
	text, err := io.ReadAll(in)
	if err != nil {
		return err
	}
	var crd manifest
	if err := yaml.UnmarshalStrict(text, &crd); err != nil {
		return err
	}
	if len(crd.Spec.Versions) == 0 {
		return errors.New("the input holds no CRD")
	}
	for _, version := range crd.Spec.Versions {
		spec := version.Schema.OpenAPIV3Schema.Properties["spec"]
		template := spec.Properties["template"]
		walk(&template, dropDescription)
		walk(&template, keepDecodable)
		defaultEmptyStructs(&template)
	}
	if text, err = yaml.Marshal(crd); err != nil {
		return err
	}
	_, err = out.Write(text)
	return err
}

// dropDescription keeps the CRD small enough for the annotation that `kubectl
// apply` writes. controller-gen can only drop all descriptions, ours too.
func dropDescription(field *schema) { field.Description = "" }

// keepDecodable refuses values that the generated schema allows but Go clients
// cannot decode, such as the quantities 1e1.5 and 1e999999999 or the port 2^40. One
// such task would stop the controller's watch for everyone.
func keepDecodable(field *schema) {
	switch {
	case field.XIntOrString && strings.Contains(field.Pattern, "[KMGTPE]i"):
		field.Pattern = `^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$`
		field.MaxLength, field.Minimum = new(int64(40)), new(0.0)
	case field.XIntOrString, field.Format == "int32":
		field.Minimum, field.Maximum = new(float64(math.MinInt32)), new(float64(math.MaxInt32))
	}
}

// defaultEmptyStructs adds the empty objects that a Go client always sends, so
// that its update of another field does not look like a change of the template.
func defaultEmptyStructs(template *schema) {
	defaultToEmpty := func(parent *schema, name string) {
		field := parent.Properties[name]
		field.Default = &apiextensionsv1.JSON{Raw: []byte("{}")}
		parent.Properties[name] = field
	}
	defaultToEmpty(template, "metadata")
	for _, list := range []string{"containers", "initContainers"} {
		defaultToEmpty(template.Properties["spec"].Properties[list].Items.Schema, "resources")
	}
}

// walk visits every schema below the given one.
func walk(parent *schema, visit func(*schema)) {
	descend := func(child *schema) {
		visit(child)
		walk(child, visit)
	}
	for name, child := range parent.Properties {
		descend(&child)
		parent.Properties[name] = child
	}
	if parent.Items != nil {
		descend(parent.Items.Schema)
	}
	if parent.AdditionalProperties != nil && parent.AdditionalProperties.Schema != nil {
		descend(parent.AdditionalProperties.Schema)
	}
}
