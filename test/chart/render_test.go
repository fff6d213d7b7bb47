// Package chart tests what Helm renders, without a cluster.
package chart

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"
)

// manifests holds rendered documents by "Kind/name".
type manifests map[string]string

func helmTemplate(t *testing.T, values string, flags ...string) (string, error) {
	t.Helper()
	helm, err := exec.CommandContext(t.Context(), "../../hack/tool", "helm").Output()
	if err != nil {
		t.Fatal(err)
	}
	args := []string{"template", "splittable", "../../charts/splittable", "--namespace=ours", "--set=crd.install=false", "--values=-"}
	cmd := exec.CommandContext(t.Context(), strings.TrimSpace(string(helm)), append(args, flags...)...)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stdin, cmd.Stderr = []string{"HOME=" + t.TempDir(), "PATH=" + os.Getenv("PATH")}, strings.NewReader(values), &stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, &stderr)
	}
	return string(output), nil
}

func render(t *testing.T, values string, flags ...string) manifests {
	t.Helper()
	output, err := helmTemplate(t, values, flags...)
	if err != nil {
		t.Fatal(err)
	}
	rendered := manifests{}
	for document := range strings.SplitSeq(output, "\n---\n") {
		var object metav1.PartialObjectMetadata
		if err := yaml.Unmarshal([]byte(document), &object); err != nil {
			t.Fatal(err)
		}
		rendered[object.Kind+"/"+object.Name] = document
	}
	return rendered
}

// strictly decodes into a type that must know every field.
func strictly[T any](t *testing.T, document string) T {
	t.Helper()
	return decode[T](t, document, yaml.UnmarshalStrict)
}

// loosely decodes the fields that a type has.
func loosely[T any](t *testing.T, document string) T {
	t.Helper()
	return decode[T](t, document, yaml.Unmarshal)
}

func decode[T any](t *testing.T, document string, unmarshal func([]byte, any, ...yaml.JSONOpt) error) (object T) {
	t.Helper()
	if document == "" {
		t.Fatalf("the %T was not rendered", object)
	}
	if err := unmarshal([]byte(document), &object); err != nil {
		t.Fatalf("%v in:\n%s", err, document)
	}
	return object
}

func (m manifests) pod(t *testing.T) corev1.PodTemplateSpec {
	t.Helper()
	return strictly[appsv1.Deployment](t, m["Deployment/splittable"]).Spec.Template
}
