package timeline

import (
	"bytes"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/simulation"
	"splittable.dev/splittable/internal/simulation/trace"
	"splittable.dev/splittable/pkg/capacity"
	"splittable.dev/splittable/pkg/placement"
	"splittable.dev/splittable/test/browser"
)

// render simulates auto and greedy on one node of 40 cores and 20 of 2.
func render(t *testing.T, traceName string, jobs ...trace.Job) []byte {
	t.Helper()
	nodes := make([]capacity.NodeRoom, 21)
	for i := range nodes {
		nodes[i] = capacity.NodeRoom{Node: &corev1.Node{}, FreeOfTasks: capacity.Resources{MilliCPU: 2000, Pods: 9}}
		nodes[i].Node.Name = fmt.Sprint("n", i)
	}
	nodes[0].FreeOfTasks.MilliCPU = 40_000
	cluster := simulation.NewCluster(nodes)
	results, err := simulation.Simulation{Cluster: cluster, Jobs: jobs}.Run(t.Context(),
		simulation.Policy{Strategy: placement.Auto, MaxWait: time.Hour}, simulation.Policy{Strategy: placement.Greedy})
	if err != nil {
		t.Fatal(err)
	}
	var page bytes.Buffer
	summary := report.NewSimulation(cluster, &trace.Trace{Jobs: jobs}, results)
	if err := Write(&page, traceName, summary, results); err != nil {
		t.Fatal(err)
	}
	return page.Bytes()
}

func job(submit time.Duration, cores int64, runTime time.Duration) trace.Job {
	return trace.Job{Name: fmt.Sprint("job-", submit), Submit: time.Unix(0, 0).Add(submit), Cores: cores, RunTime: runTime}
}

// seen is what testdata/visitor.html reports.
type seen struct {
	Heading, Tooltip                           string
	Images, Lines, LinesAfterUnticking, Colors int
	ScrollsSideways, LabelsOnPage              bool
	ShardPeaks, WaitPeaks                      []string
}

func TestPageInChromium(t *testing.T) {
	const hostile = `</title></h1><img src=/stolen onerror=alert(1)>`
	// At minute 40, greedy cuts the second job into 20 shards. auto waits 5 minutes for the first to end.
	page := render(t, hostile+"\u202e",
		job(0, 40, 45*time.Minute), job(40*time.Minute, 40, time.Minute), job(99*time.Minute, 1, time.Minute))
	want := seen{
		Heading: "Splittable simulation of " + hostile + `\u202e`, LabelsOnPage: true,
		Lines: 7, LinesAfterUnticking: 4, Colors: 3,
		ShardPeaks: []string{"1", "20"}, WaitPeaks: []string{"5m", "0s"},
		Tooltip: "40m to 41m\nauto: 1\ngreedy: 20\nbound: 11",
	}
	if diff := cmp.Diff(want, browser.Visit[seen](t, page)); diff != "" {
		t.Error(diff)
	}
}

func TestEveryLengthOfTraceIsDrawn(t *testing.T) {
	const century = 100 * 365 * 24 * time.Hour
	for name, c := range map[string]struct {
		jobs   []trace.Job
		charts int
	}{
		"no job fits":   {[]trace.Job{job(0, 999, time.Second)}, 0},
		"a microsecond": {[]trace.Job{job(0, 1, time.Microsecond)}, 3},
		"centuries":     {[]trace.Job{job(0, 80, century), job(1, 80, century), job(2, 80, century), job(3, 80, century)}, 3},
	} {
		page := render(t, "jobs", c.jobs...)
		if got := bytes.Count(page, []byte("<h2>")); got != c.charts || len(page) > 100<<10 {
			t.Errorf("%s: %d charts in %d bytes, want %d", name, got, len(page), c.charts)
		}
		if bad := regexp.MustCompile(`NaN|Inf|ZgotmplZ|[MVH ]-\d+\.\d`).Find(page); bad != nil {
			t.Errorf("%s: the page holds %q", name, bad)
		}
	}
}
