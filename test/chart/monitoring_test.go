package chart

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/test/hosttool"
)

// promtool runs in a new folder that has these files.
func promtool(t *testing.T, files map[string]string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), hosttool.Find(t, "promtool"), args...)
	cmd.Dir = t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(cmd.Dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, output)
	}
}

func TestMonitoringIsOffByDefault(t *testing.T) {
	rendered := render(t, "")
	expect(t, "rendered", rendered["PrometheusRule/splittable"]+rendered["ConfigMap/splittable-dashboard"], "")
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	rule := loosely[struct {
		Metadata struct{ Labels map[string]string }
		Spec     json.RawMessage
	}](t, render(t, "prometheusRule: {enabled: true, labels: {release: mine}}")["PrometheusRule/splittable"])
	expect(t, "label", rule.Metadata.Labels["release"], "mine")
	tests, err := os.ReadFile("testdata/alerts_test.yaml")
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{"alerts.yaml": string(rule.Spec), "tests.yaml": string(tests)}
	promtool(t, files, "check", "rules", "alerts.yaml")
	promtool(t, files, "test", "rules", "tests.yaml")
}

func TestDashboardQueriesAreValid(t *testing.T) {
	configMap := strictly[corev1.ConfigMap](t, render(t, "grafanaDashboard: {enabled: true}")["ConfigMap/splittable-dashboard"])
	expect(t, "label", configMap.Labels["grafana_dashboard"], "1")
	dashboard := loosely[struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}](t, configMap.Data["splittable.json"])
	if len(dashboard.Panels) == 0 {
		t.Fatal("the dashboard has no panels")
	}
	var rules []string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			query := strings.ReplaceAll(target.Expr, "$__rate_interval", "5m")
			rules = append(rules, fmt.Sprintf("{record: query%d, expr: %q}", len(rules), query))
		}
	}
	file := "groups: [{name: dashboard, rules: [" + strings.Join(rules, ", ") + "]}]"
	promtool(t, map[string]string{"rules.yaml": file}, "check", "rules", "rules.yaml")
}
