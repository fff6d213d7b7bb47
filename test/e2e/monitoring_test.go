package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/prometheus/common/model"

	"splittable.dev/splittable/test/harness"
)

// A metric with labels is served only once it has a value, so tasks must have waited and lost shards before this.
func testMonitoringNamesServedMetrics(t *testing.T, e *harness.Env) {
	t.Helper()
	served, err := e.Sandbox.Scrape(t.Context(), e.Sandbox.Replicas()[0].Controller.MetricsURL)
	e.Must(err)
	for _, file := range []string{"alerts.yaml", "dashboard.json"} {
		content, err := os.ReadFile(filepath.Join(e.Sandbox.Root, "charts", "splittable", "files", file))
		e.Must(err)
		// They name only our own metrics.
		names := regexp.MustCompile(`splittable_\w+`).FindAllString(string(content), -1)
		if len(names) == 0 {
			t.Errorf("%s names no metric", file)
		}
		for _, name := range names {
			if !slices.ContainsFunc(served, func(s *model.Sample) bool { return string(s.Metric[model.MetricNameLabel]) == name }) {
				t.Errorf("%s names %s, which the controller does not serve", file, name)
			}
		}
	}
}
