package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/test/harness"
)

// Without this, `make test-versions` could pass on a newer cluster than the chart's minimum.
func TestOldestToolsMatchTheChart(t *testing.T) {
	if !onOldest() {
		t.Skip("`make test-versions` runs this")
	}
	t.Parallel()
	e := harness.New(t)
	content, err := os.ReadFile(filepath.Join(e.Sandbox.Root, "charts", "splittable", "Chart.yaml"))
	e.Must(err)
	var chart struct{ KubeVersion string }
	e.Must(yaml.Unmarshal(content, &chart))
	server, err := e.Sandbox.Client.Discovery().ServerVersion()
	e.Must(err)
	if chart.KubeVersion != ">="+strings.TrimPrefix(server.GitVersion, "v")+"-0" {
		t.Errorf("the chart accepts Kubernetes %s, and the oldest that is tested is %s", chart.KubeVersion, server.GitVersion)
	}
	helm, err := e.Sandbox.Helm(t.Context(), "version", "--short")
	if err != nil || !strings.HasPrefix(helm, "v3.") {
		t.Errorf("Helm's version is %q (%v), want 3", helm, err)
	}
}

func onOldest() bool { return os.Getenv("SPLITTABLE_OLDEST") != "" }
