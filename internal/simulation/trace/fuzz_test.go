package trace

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"
)

func FuzzRead(f *testing.F) {
	for _, c := range goodTraces {
		f.Add(c.text)
		f.Add(strings.ReplaceAll(c.text, "|", ";"))
	}
	for _, text := range badTraces {
		f.Add(text[:min(len(text), 1000)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Read(t.Context(), "jobs", strings.NewReader(text), Options{})
		if err != nil {
			return
		}
		names, previous := map[string]bool{}, time.Unix(0, 0)
		for _, job := range got.Jobs {
			hasSize := job.Cores > 0 && job.RunTime > 0 && job.Memory >= UnknownMemory
			if names[job.Name] || job.Submit.Before(previous) || !hasSize {
				t.Errorf("a job that cannot be replayed: %+v", job)
			}
			names[job.Name], previous = true, job.Submit
		}
		for _, separator := range ",;\t" {
			expectSameAsCSV(t, text, separator, got)
		}
	})
}

// expectSameAsCSV has encoding/csv cut a spreadsheet's file into fields, and reads those in sacct's own form.
// SWF has no library to compare with.
func expectSameAsCSV(t *testing.T, text string, separator rune, got *Trace) {
	table := csv.NewReader(strings.NewReader(text))
	table.Comma = separator
	rows, err := table.ReadAll()
	if err != nil || len(rows) == 0 || !slices.Contains(rows[0], "JobID") || isComment(text) {
		return
	}
	var plain strings.Builder
	for _, fields := range rows {
		if strings.ContainsAny(strings.Join(fields, ""), "|\n") {
			return // sacct has no way to write these.
		}
		plain.WriteString(strings.Join(fields, "|") + "\n")
	}
	want, err := Read(t.Context(), "jobs", strings.NewReader(plain.String()), Options{})
	if err == nil && !slices.Equal(withoutLines(got), withoutLines(want)) {
		t.Errorf("%q holds %q, want %q", text, digest(got), digest(want))
	}
}

// withoutLines returns all the jobs. Line numbers differ, since encoding/csv drops empty lines.
func withoutLines(t *Trace) []record {
	var records []record
	for _, job := range t.Jobs {
		job.Line = 0
		records = append(records, record{job: job})
	}
	for _, job := range t.Skipped {
		records = append(records, record{id: job.Name, skip: job.Reason})
	}
	return records
}
