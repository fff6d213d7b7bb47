package trace

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// swfLine has the standard's 18 fields.
func swfLine(number, submit, run, allocated, requested, memory, status string) string {
	return fmt.Sprintf("%s %s -1 %s %s -1 -1 %s -1 %s %s 1 1 -1 -1 -1 -1 -1\n",
		number, submit, run, allocated, requested, memory, status)
}

var plainLine = swfLine("1", "10", "60", "4", "4", "-1", "1")

const (
	header = "JobID|Submit|Elapsed|AllocCPUS|ReqMem|NNodes\n"
	// noon is 1767268800 seconds after 1970.
	noon = "2026-01-01T12:00:00"
)

func digest(t *Trace) (lines []string) {
	for _, job := range t.Jobs {
		line := fmt.Sprintf("%s at %s: %d for %s", job.Name, job.Submit.Sub(time.Unix(0, 0)), job.Cores, job.RunTime)
		if job.Submit.Year() == 2026 {
			line = fmt.Sprintf("%s at %s: %d for %s", job.Name, job.Submit.Format(time.TimeOnly), job.Cores, job.RunTime)
		}
		if job.Memory == UnknownMemory {
			line += " with unknown memory"
		} else if job.Memory != 0 {
			line += fmt.Sprintf(" with %g MiB", float64(job.Memory)/(1<<20))
		}
		lines = append(lines, line)
	}
	for _, job := range t.Skipped {
		lines = append(lines, fmt.Sprintf("%s on line %d: %s", job.Name, job.Line, job.Reason))
	}
	return lines
}

var goodTraces = map[string]struct {
	text string
	want []string
}{
	"SWF comments and spacing": {
		"\ufeff; Version: 2.2\n;\n; Note: a|b JobID\n\n  " +
			strings.ReplaceAll(strings.TrimSpace(plainLine), " ", " \t") + " ; x|y",
		[]string{"job-1 at 10s: 4 for 1m0s"},
	},
	"SWF with more fields": {strings.TrimSpace(plainLine) + " alice 0.5\n", []string{"job-1 at 10s: 4 for 1m0s"}},
	"SWF with fewer fields throughout": {
		"1 0 0 5 2 -1 -1 2 -1 -1\n2 1 0 5 2 -1 -1 2 -1 -1\n", []string{"job-1 at 0s: 2 for 5s", "job-2 at 1s: 2 for 5s"},
	},
	"SWF unsorted, with decimals and epoch times": {
		swfLine("7.0", "1767268800", "88.51", "2.0", "2", "-1.0", "1") +
			swfLine("008", "4.709164", "1e2", "0.5", "1", "0", "1"),
		[]string{"job-8 at 4.709164s: 1 for 1m40s", "job-7 at 12:00:00: 2 for 1m28.51s"},
	},
	"SWF processors and memory": {
		swfLine("1", "0", "5", "8", "4", "2048", "1") + swfLine("2", "0", "5", "-1", "4", "1024", "0"),
		[]string{"job-1 at 0s: 8 for 5s with 16 MiB", "job-2 at 0s: 4 for 5s with 4 MiB"},
	},
	"SWF cancelled and unknown": {
		swfLine("1", "0", "-1", "-1", "4", "-1", "5") + swfLine("2", "0", "0", "4", "4", "-1", "5") +
			swfLine("3", "0", "9", "4", "4", "-1", "5") + swfLine("4", "-1", "9", "4", "4", "-1", "1") +
			swfLine("5", "0", "9", "0", "-1", "-1", "1"),
		[]string{
			"job-3 at 0s: 4 for 9s", "job-1 on line 1: never ran", "job-2 on line 2: never ran",
			"job-4 on line 4: " + string(Incomplete), "job-5 on line 5: " + string(Incomplete),
		},
	},
	"SWF repeated numbers and partial runs": {
		plainLine + swfLine("1", "10", "20", "4", "4", "-1", "2") + swfLine("1", "-1", "40", "4", "4", "-1", "3") +
			swfLine("1", "99", "5", "2", "2", "-1", "1") + swfLine("2", "100", "5", "2", "2", "-1", "4"),
		[]string{"job-1 at 10s: 4 for 1m0s", "repeat1-job-1 at 1m39s: 2 for 5s", "job-2 at 1m40s: 2 for 5s"},
	},
	"sacct steps, arrays and a repeated header": {
		header + "12|" + noon + "|1-02:03:04|2K||1\n12.batch|" + noon + "|00:01|1||1\n12.0|" + noon + "|00:01|1||1\n" +
			header +
			"13_4|" + noon + "|05:30|1.50K|0n|1\n13_4.extern|" + noon + "|05:30|1||1\n14+1|" + noon + "|00:00:09|3|0?|1\n" +
			"13_[5-9,11...|" + noon + "|00:00:00|0|1G|1\n",
		[]string{
			"job-12 at 12:00:00: 2048 for 26h3m4s", "job-13_4 at 12:00:00: 1536 for 5m30s", "job-14+1 at 12:00:00: 3 for 9s",
			"job-13 on line 9: never ran",
		},
	},
	"sacct memory": {
		header + "1|" + noon + "|00:09|8|500Mc|2\n2|" + noon + "|00:09|8|1.50Gn|2\n3|" + noon + "|00:09|8|16G|2\n" +
			"4|" + noon + "|00:09|8|4000|2\n5|" + noon + "|00:09|8|1Gn|\n",
		[]string{
			"job-1 at 12:00:00: 8 for 9s with 4000 MiB", "job-2 at 12:00:00: 8 for 9s with 3072 MiB",
			"job-3 at 12:00:00: 8 for 9s with 16384 MiB", "job-4 at 12:00:00: 8 for 9s with 4000 MiB",
			"job-5 at 12:00:00: 8 for 9s with unknown memory",
		},
	},
	"sacct in another order and case, from --parsable": {
		"reqcpus|ncpus|ELAPSEDRAW|submit|JobIDRaw|\n2|4|90|1767268800|1|\n2|0|90|2026-01-01T13:00:01+01:00|2|\n",
		[]string{"job-1 at 12:00:00: 4 for 1m30s", "job-2 at 12:00:01: 2 for 1m30s"},
	},
	"sacct with start, end and state": {
		"JobID|State|Submit|Start|End|AllocTRES\n" +
			"1|CANCELLED by 1234|" + noon + "|2026-01-01T13:00:00|2026-01-01T13:10:00|billing=9,cpu=4,mem=1G,node=1\n" +
			"2|CANCELLED by 1234|" + noon + "|None|" + noon + "|\n3|PENDING|" + noon + "|Unknown|Unknown|\n" +
			"4|PENDING|" + noon + "|2026-01-02T00:00:00|Unknown|\n5|RUNNING|" + noon + "|" + noon + "|Unknown|cpu=1\n",
		[]string{
			"job-1 at 12:00:00: 4 for 10m0s with 1024 MiB", "job-2 on line 3: never ran", "job-3 on line 4: never ran",
			"job-4 on line 5: never ran", "job-5 on line 6: " + string(Incomplete),
		},
	},
	"sacct with names that look like comments or quotes": {
		"# exported today\nJobName|JobID|Submit|Elapsed|NCPUS\n" +
			"#1|1|" + noon + "|00:09|4\n# a note\n\"x|2|" + noon + "|00:09|4\n",
		[]string{"job-1 at 12:00:00: 4 for 9s", "job-2 at 12:00:00: 4 for 9s"},
	},
	"sacct with tabs and an empty last field": {
		"JobID\tSubmit\tElapsed\tNCPUS\tReqMem\n1\t" + noon + "\t00:09\t4\t\n", []string{"job-1 at 12:00:00: 4 for 9s"},
	},
	"sacct saved by a spreadsheet": {
		"Submit,JobID,Elapsed,AllocTRES\n2026-01-01 12:00:00,1,0:00:09,\"node=1,cpu=4\"\n,,,\n",
		[]string{"job-1 at 12:00:00: 4 for 9s"},
	},
	"sacct with semicolons, all quoted": {
		`"Submit";"JobID";"Elapsed";"NCPUS"` + "\n\"" + noon + `";"1";"00:09";"4"`, []string{"job-1 at 12:00:00: 4 for 9s"},
	},
	"sacct with separators in names and comments": {
		"JobID|JobName|Submit|Elapsed|NCPUS|Comment\n1|a|b|c|" + noon + "|00:09|4|\n2|;x|" + noon + "|00:09|4|d|8\n",
		[]string{"job-1 at 12:00:00: 4 for 9s", "job-2 at 12:00:00: 4 for 9s"},
	},
}

func TestGoodTraces(t *testing.T) {
	for name, c := range goodTraces {
		t.Run(name, func(t *testing.T) {
			got, err := Read(t.Context(), "jobs", strings.NewReader(c.text), Options{})
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(c.want, digest(got)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestIgnoredMemoryMayHoldAnything(t *testing.T) {
	for _, text := range []string{
		swfLine("1", "0", "5", "4", "4", "4GB", "1"), header + "1|1970-01-01T00:00:00|00:05|4|lots|1\n",
	} {
		got, err := Read(t.Context(), "jobs", strings.NewReader(text), Options{IgnoreMemory: true})
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff([]string{"job-1 at 0s: 4 for 5s"}, digest(got)); diff != "" {
			t.Error(diff)
		}
	}
}

// badTraces is keyed by the start of the error.
var badTraces = map[string]string{
	"jobs: the trace holds no jobs":                         "; only a comment\n",
	`jobs:3: field 4 (run time): "1h" is not a number`:      ";\n\n" + swfLine("2", "0", "1h", "4", "4", "-1", "1"),
	`jobs:1: field 2 (submit time): "NaN" is not a number`:  swfLine("1", "NaN", "5", "4", "4", "-1", "1"),
	`jobs:1: field 2 (submit time): "1767268800000" is too`: swfLine("1", "1767268800000", "5", "4", "4", "-1", "1"),
	`jobs:1: field 4 (run time): "1e30" is too large`:       swfLine("1", "0", "1e30", "4", "4", "-1", "1"),
	`jobs:1: field 5 (allocated processors): "\x1b[2J" is`:  swfLine("1", "0", "5", "\x1b[2J", "4", "-1", "1"),
	`jobs:1: field 10 (requested memory): "4GB" is not a`:   swfLine("1", "0", "5", "4", "4", "4GB", "1"),
	"jobs:1: field 5 (allocated processors) is missing":     "1 0 0 5\n",
	"jobs:2: field 18 (think time) is missing":              plainLine + strings.Replace(plainLine, "-1 ", "", 1),
	"jobs:2: the line is longer than the limit":             plainLine + strings.Repeat("1", maxLineBytes+1),
	"jobs:1: not text": "jobs.swf\x00\x00",
	"jobs:1: the header's fields are not separated by |":   "JobID    Submit   Elapsed\n",
	"jobs:1: the first line is not sacct's header":         "1|" + noon + "|00:09|4|1G|1\n",
	"jobs:1: the header has no field Submit":               "JobID|JobName|Partition|AllocCPUS|State\n",
	"jobs:1: the header has no field Elapsed":              "JobID|Submit|Start|NCPUS\n",
	"jobs:1: the header has no field AllocCPUS":            "JobID|Submit|Elapsed\n",
	`jobs:2: field 1 (JobID): "x" is not a job ID`:         header + "x|" + noon + "|00:09|4|1G|1\n",
	`jobs:2: field 2 (Submit): "01/02/2026" is not a time`: header + "1|01/02/2026|00:09|4|1G|1\n",
	`jobs:2: field 2 (Submit): "46035.4" is not a time`:    header + "1|46035.4|00:09|4|1G|1\n",
	`jobs:2: field 3 (Elapsed): "90" is not a duration`:    header + "1|" + noon + "|90|4|1G|1\n",
	`jobs:2: field 4 (AllocCPUS): "-4" is not a count`:     header + "1|" + noon + "|00:09|-4|1G|1\n",
	`jobs:2: field 5 (ReqMem): "1Gx" is not an amount`:     header + "1|" + noon + "|00:09|4|1Gx|1\n",
	"jobs:2: field 4 (AllocCPUS) is missing":               header + "1|" + noon + "|00:09\n",
	"jobs:2: field 7 is beyond the header's last":          header + "1|" + noon + "|00:09|4|1G|1|x\n",
	"jobs:2: field 7 is beyond the header's last: if": "JobID|Submit|Elapsed|JobName|NCPUS|Comment\n" +
		"1|" + noon + "|00:09|a|2|4|b\n",
}

func TestErrorsNameFileLineAndField(t *testing.T) {
	for want, text := range badTraces {
		_, err := Read(t.Context(), "jobs", strings.NewReader(text), Options{})
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got error %v\nwant one that begins: %s", err, want)
		}
	}
}
