// Package crd holds the generated CustomResourceDefinition, so that programs
// can validate a task by the very rules that the API server applies.
package crd

import _ "embed"

// YAML is the CustomResourceDefinition of SplittableTask.
//
//go:embed splittable.dev_splittabletasks.yaml
var YAML []byte
