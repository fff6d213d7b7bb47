// Package e2e tests the installed product on a real control plane.
package e2e

import (
	"os"
	"testing"

	"splittable.dev/splittable/test/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }
