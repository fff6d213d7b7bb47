package compat

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structural "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// settleTime is how long the new controller is watched for a change that must not come.
const settleTime = 2 * time.Second

// object is untyped, because today's Go types would hide a field that they have lost.
type object = map[string]any

// snapshot has the scenarios' tasks, pods, Services and ConfigMaps, by kind, namespace and name.
type snapshot map[string]object

// installedSchema reads the schema of tasks from the cluster.
func installedSchema(t *testing.T, e *harness.Env) *structural.Structural {
	t.Helper()
	var crd apiextensionsv1.CustomResourceDefinition
	e.Must(yaml.Unmarshal([]byte(e.Kubectl("get", "crd/splittabletasks.splittable.dev", "--output=json")), &crd))
	var internal apiextensions.JSONSchemaProps
	e.Must(apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(
		crd.Spec.Versions[0].Schema.OpenAPIV3Schema, &internal, nil))
	schema, err := structural.NewStructural(&internal)
	e.Must(err)
	return schema
}

// takeSnapshot leaves out the fields of a task that the released schema lacks, since an upgrade may add those.
func takeSnapshot(t *testing.T, e *harness.Env, releasedSchema *structural.Structural) snapshot {
	t.Helper()
	taken := snapshot{}
	for kind, apiVersion := range map[string]string{
		"SplittableTask": v1alpha1.GroupVersion.String(), "Pod": "v1", "Service": "v1", "ConfigMap": "v1",
	} {
		list := &unstructured.UnstructuredList{Object: object{"apiVersion": apiVersion, "kind": kind + "List"}}
		e.Must(e.Client.List(t.Context(), list))
		for _, item := range list.Items {
			namespace := item.GetNamespace()
			if namespace == e.Namespace || namespace == sandbox.Namespace || strings.HasPrefix(namespace, "kube-") {
				continue
			}
			// The old controller may be stopped just before it removes the finalizer of a pod that has ended.
			for _, field := range []string{"resourceVersion", "managedFields", "finalizers"} {
				unstructured.RemoveNestedField(item.Object, "metadata", field)
			}
			if kind == "SplittableTask" {
				pruning.Prune(item.Object, releasedSchema, true)
				dropLeadersFields(item.Object)
			}
			taken[kind+" "+namespace+"/"+item.GetName()] = item.Object
		}
	}
	return taken
}

// dropLeadersFields removes the two things that any new leader rewrites, with or without an upgrade: the count
// of handovers, and a message that quotes how many nodes the cluster has and what is free on them.
func dropLeadersFields(task object) {
	status, _ := task["status"].(object)
	delete(status, "handovers")
	conditions, _ := status["conditions"].([]any)
	for _, entry := range conditions {
		if condition, _ := entry.(object); condition["reason"] == v1alpha1.ReasonInsufficientCapacity {
			delete(condition, "message")
		}
	}
}

// compare describes each object that was changed, deleted or created since the snapshot.
func (s snapshot) compare(later snapshot) error {
	var report strings.Builder
	for _, name := range sets.List(sets.KeySet(s).Union(sets.KeySet(later))) {
		if diff := cmp.Diff(s[name], later[name]); diff != "" {
			fmt.Fprintf(&report, "\n%s (-before +after):\n%s", name, diff)
		}
	}
	if report.Len() > 0 {
		return fmt.Errorf("the upgrade changed them:%s", &report)
	}
	return nil
}

// unsetFields lists the fields of spec and status that no task in the snapshot has.
func (s snapshot) unsetFields(schema *structural.Structural) []string {
	var tasks []any
	for _, stored := range s {
		if stored["kind"] == "SplittableTask" {
			tasks = append(tasks, stored)
		}
	}
	unset := slices.DeleteFunc(unsetBelow("", schema, tasks), func(path string) bool {
		return strings.HasPrefix(path, ".spec.template.") || path == ".status.handovers"
	})
	slices.Sort(unset)
	return unset
}

// unsetBelow takes a field's schema and all its stored values, and lists the fields in it that have no value.
func unsetBelow(path string, schema *structural.Structural, values []any) (unset []string) {
	if len(values) == 0 {
		return []string{path}
	}
	if schema.Items != nil {
		var items []any
		for _, value := range values {
			list, _ := value.([]any)
			items = append(items, list...)
		}
		return unsetBelow(path+"[]", schema.Items, items)
	}
	for name, field := range schema.Properties {
		var fieldValues []any
		for _, value := range values {
			if parent, _ := value.(object); parent[name] != nil {
				fieldValues = append(fieldValues, parent[name])
			}
		}
		unset = append(unset, unsetBelow(path+"."+name, &field, fieldValues)...)
	}
	return unset
}
