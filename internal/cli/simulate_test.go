package cli

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"splittable.dev/splittable/internal/cli/report"
)

const simulateExample = "../../examples/simulate"

func swfJob(number int, submit string, runTime, cores, kilobytesPerCore int) string {
	return fmt.Sprintf("%d %s -1 %d %d -1 -1 -1 -1 %d 1 -1 -1 -1 -1 -1 -1 -1\n",
		number, submit, runTime, cores, kilobytesPerCore)
}

// simulate gives the cluster on standard input, and the trace in a file named jobs.
func simulate(t *testing.T, cluster, trace string, flags ...string) result {
	t.Helper()
	path := filepath.Join(t.TempDir(), "jobs")
	if err := os.WriteFile(path, []byte(trace), 0o600); err != nil {
		t.Fatal(err)
	}
	return split(t, cluster, append([]string{"simulate", "-f", "-", "--trace", path}, flags...)...)
}

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte(text)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestSimulateJSON(t *testing.T) {
	r := simulate(t, node("a", 1000)+node("b", 4),
		swfJob(17, "5120.5", 60, 1004, -1)+swfJob(18, "5121", 10, 2, 1024)+swfJob(19, "0", -1, 1, -1), "-o", "json")
	type shard struct{ Node, CPU, Memory string }
	type task struct {
		Name   string
		Start  float64
		Shards []shard
	}
	var got struct {
		Tasks   []task
		Skipped []struct{ Name, Reason string }
	}
	r.decode(t, &got)
	want := []task{
		{"job-17", 5120.5, []shard{{"a", "1000", ""}, {"b", "4", ""}}},
		{"job-18", 5180.5, []shard{{"b", "2", "2097152"}}},
	}
	if diff := cmp.Diff(want, got.Tasks); diff != "" || fmt.Sprint(got.Skipped) != "[{job-19 never ran}]" || r.err != "" {
		t.Error(diff, got.Skipped, r.err)
	}
}

func TestSimulateCountsWhatItLeavesOut(t *testing.T) {
	const gib = 1 << 20
	trace := swfJob(1, "0", 90, 8, gib) + swfJob(2, "0", 0, 1, -1) + swfJob(3, "0", 5, 9, -1) + swfJob(4, "0", 5, 9, -1) +
		swfJob(5, "0", 30, 8, 2048*gib) + swfJob(6, "0", 5, 2, 60*gib)
	simulate(t, node("a", 8), trace).expect(t, 0,
		`^Simulated 2 of 6 jobs on 1 node with 8 free cores\.$`,
		`^Skipped jobs that never ran: 1 \(the first is on line 2\)`,
		`^Skipped jobs that need more cores than the cluster has: 2 \(the first is on line 3\)`,
		`^Skipped jobs that need more memory .*: 1 `, `^Ignored memory requests that cannot be right: 1\.`,
		`^warning: .*job-5 on line 5 asks for 2Ti for each core.*--ignore-memory`,
		`^auto +2 +4 +1 +1 +1\.0 +1m30s +1m30s +45s +100\.0%$`, `^Bound: .* 1 shard\.$`)
	r := simulate(t, node("a", 8), trace, "--ignore-memory")
	if r.expect(t, 0, "^Simulated 3 of 6"); strings.Contains(r.out+r.err, "memory") {
		t.Error(r.out, r.err)
	}
	simulate(t, node("a", 8), swfJob(1, "0", 5, 9, -1), "--compare", "-o", "json").
		expect(t, 0, `"tasks": \[\]`, "^warning: no job could be simulated.*more cores")
}

func TestSimulateKeepsPodsAndLeavesOutTasks(t *testing.T) {
	const status = "status: {shards: [{index: 0, node: a, cpu: 6, start: 0, end: 6, pod: old-0-0, phase: Running}]}, spec:"
	cluster := node("a", 8) + node("b", 4) + pod("web", "b", 1, "Running") + task("waiting", 1, "", "") +
		strings.Replace(task("old", 6, "", ""), "spec:", status, 1) + pod("old-0-0", "a", 6, "Running")
	trace := swfJob(1, "0", 5, 1, -1)
	simulate(t, cluster, trace).expect(t, 0, "on 2 nodes with 11 free cores")
	simulate(t, cluster, trace, "-l", "host=b").expect(t, 0, "on 1 node with 3 free cores")
	simulate(t, cluster, trace, "-l", "host=c").expect(t, exitError, "no node has a free core")
}

func TestATraceReadsTheSameHoweverItIsStored(t *testing.T) {
	plain := "; a comment\n" + swfJob(1, "0", 5, 6, -1) + swfJob(2, "1", 5, 6, -1)
	encoder := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	wide, err := encoder.String(strings.ReplaceAll(plain, "\n", "\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	want := simulate(t, node("a", 8), plain, "-o", "json")
	want.expect(t, 0, `"start": 5,`)
	for name, stored := range map[string]string{
		"gzip": gzipped(t, plain), "two gzip members": gzipped(t, plain[:30]) + gzipped(t, plain[30:]),
		"UTF-16": wide, "gzipped UTF-16": gzipped(t, wide), "Latin-1 comment": "; Lule\xe5\n" + plain,
		"sacct": "JobID|Submit|ElapsedRaw|NCPUS\r\n1|1970-01-01T00:00:00|5|6\r\n2|1970-01-01T00:00:01|5|6\r\n",
	} {
		if got := simulate(t, node("a", 8), stored, "-o", "json"); got != want {
			t.Errorf("%s: %s%s", name, got.out, got.err)
		}
	}
	split(t, gzipped(t, plain), "simulate", "-f", simulateExample, "--trace", "-").expect(t, 0, "^Simulated 2 of 2")
}

func TestADamagedTraceIsAnError(t *testing.T) {
	var jobs strings.Builder
	for i := range 500 {
		jobs.WriteString(swfJob(i, fmt.Sprint(i*7919), i, 1, -1))
	}
	packed := gzipped(t, jobs.String())
	for stored, want := range map[string]string{
		packed[:len(packed)/2]: "jobs: the gzip data is cut short",
		packed[:5]:             "jobs: the gzip data is cut short",
		packed[:len(packed)-8] + "\x00\x00\x00\x00" + packed[len(packed)-4:]: "jobs: gzip: invalid checksum",
		"BZh91AY&SY":                  "jobs: is a bzip2 file",
		"":                            "jobs: the trace holds no jobs",
		gzipped(t, "\n1 soon -1 5\n"): `jobs:2: field 2 \(submit time\): "soon" is not a number`,
	} {
		simulate(t, node("a", 8), stored).expect(t, exitError, "^error: .*"+want)
	}
}

func TestTheSimulateExampleBeatsGreedy(t *testing.T) {
	summaries := func(flags ...string) []report.PolicySummary {
		var outcome report.Simulation
		args := []string{"simulate", "-f", simulateExample, "--trace", simulateExample + "/jobs.swf", "-o", "json"}
		split(t, "", append(args, flags...)...).decode(t, &outcome)
		return outcome.Policies
	}
	compared := summaries("--compare")
	auto, greedy := compared[0], compared[1]
	if len(compared) != 4 || auto.Shards.Max >= greedy.Shards.Max {
		t.Errorf("got %+v", compared)
	}
	if diff := cmp.Diff([]report.PolicySummary{greedy}, summaries("--strategy", "greedy")); diff != "" {
		t.Error(diff)
	}
	if hasty := summaries("--max-wait", "0")[0]; hasty.Shards.Max <= auto.Shards.Max {
		t.Errorf("without waiting: %+v; with it: %+v", hasty, auto)
	}
}

func TestProgressRewritesOneLineAndErasesIt(t *testing.T) {
	var short, long bytes.Buffer
	p, ticks := &progress{label: "Simulating", total: 4}, make(chan time.Time)
	p.step()
	p.show(&short, ticks)()
	stop := p.show(&long, ticks)
	ticks <- time.Time{}
	stop()
	if want := "\rSimulating: 25%\r               \r"; short.Len() > 0 || long.String() != want {
		t.Errorf("got %q and %q, want nothing and %q", &short, &long, want)
	}
}
