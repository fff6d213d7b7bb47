// Package trace reads the job history of a batch system: a file in the Standard
// Workload Format (SWF), or the output of Slurm's sacct --parsable2.
package trace

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// The limits of a trace.
const (
	maxJobs      = 5_000_000
	maxLineBytes = 1 << 20
)

// Job is one job of a trace.
type Job struct {
	// Name is unique in the trace, and ends in the job's number.
	Name string
	// Line is where the job stands in the file, from 1.
	Line int
	// Submit is the trace's own clock, read as Unix time.
	Submit  time.Time
	RunTime time.Duration
	Cores   int64
	// Memory is the job's total in bytes. It is zero if the trace gives none, and
	// UnknownMemory if it gives an amount from which no total follows.
	Memory int64
	// GPUs, unless it is zero, is what the job is split by. It must divide Cores. Only generated jobs have any.
	GPUs int64
}

// UnknownMemory is the Memory of a job whose request cannot be turned into a total.
const UnknownMemory = -1

// Reason says why a job is left out. It completes the phrase "Jobs that ...".
type Reason string

// The reasons for which reading a trace leaves a job out.
const (
	NeverRan   Reason = "never ran"
	Incomplete Reason = "lack a submit time, an end or a size"
)

// Skipped is a job that is left out.
type Skipped struct {
	Name   string `json:"name"`
	Line   int    `json:"line"`
	Reason Reason `json:"reason"`
}

// Trace is all the jobs of a file.
type Trace struct {
	// Jobs are ordered by submit time, then by line.
	Jobs    []Job
	Skipped []Skipped
}

// Options says how to read a trace.
type Options struct {
	// IgnoreMemory leaves the memory column unread, whatever it holds.
	IgnoreMemory bool
}

// record is what one line says. Its id is empty if the line is no job of its own.
type record struct {
	id   string
	job  Job
	skip Reason
}

type lineParser interface {
	parse(line string) (record, error)
}

// Read parses UTF-8 text in either format. Errors name the file as given.
func Read(ctx context.Context, file string, text io.Reader, o Options) (*Trace, error) {
	r := reader{Options: o, repeats: map[string]int{}}
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLineBytes)
	number := 1
	for ; lines.Scan(); number++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// After a failed read the last line may be cut short, and the failure is the cause to report.
		if err := r.readLine(number, lines.Text()); err != nil && lines.Err() == nil {
			return nil, fmt.Errorf("%s:%d: %w", file, number, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s:%d: the line is longer than the limit of %d MiB", file, number, maxLineBytes>>20)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", file, err)
	case len(r.Jobs)+len(r.Skipped) == 0:
		return nil, fmt.Errorf("%s: the trace holds no jobs", file)
	}
	slices.SortStableFunc(r.Jobs, func(a, b Job) int { return a.Submit.Compare(b.Submit) })
	return &r.Trace, nil
}

type reader struct {
	Options
	Trace
	// format is nil until the first line that is not a comment.
	format lineParser
	// repeats counts the lines so far with each job number.
	repeats map[string]int
}

func (r *reader) readLine(number int, line string) error {
	// Files that were joined with cat may each begin with a byte-order mark.
	line = strings.TrimLeft(line, "\ufeff")
	if strings.TrimSpace(line) == "" || r.format == nil && isComment(line) {
		return nil
	}
	if r.format == nil {
		var err error
		if r.format, err = detectFormat(line, r.Options); err != nil {
			return err
		}
	}
	found, err := r.format.parse(line)
	if err != nil || found.id == "" {
		return err
	}
	if len(r.Jobs)+len(r.Skipped) == maxJobs {
		return fmt.Errorf("the trace holds more than the limit of %d jobs: simulate a part of it", maxJobs)
	}
	found.job.Name, found.job.Line = r.uniqueName(found.id), number
	if found.skip != "" {
		r.Skipped = append(r.Skipped, Skipped{Name: found.job.Name, Line: number, Reason: found.skip})
	} else {
		r.Jobs = append(r.Jobs, found.job)
	}
	return nil
}

// uniqueName tells apart the jobs that share a number, as they do after a
// requeue or once the batch system's counter has wrapped.
func (r *reader) uniqueName(id string) string {
	name := "job-" + id
	earlier := r.repeats[name]
	r.repeats[name]++
	if earlier > 0 {
		return fmt.Sprintf("repeat%d-%s", earlier, name)
	}
	return name
}

func isComment(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, ";") || strings.HasPrefix(line, "#")
}

func detectFormat(firstLine string, o Options) (lineParser, error) {
	beforeComment, _, _ := strings.Cut(firstLine, ";")
	_, notNumber := parseNumber(strings.Fields(firstLine)[0])
	switch {
	case strings.ContainsRune(firstLine, 0):
		return nil, errors.New("not text: a trace must be plain or compressed with gzip")
	case strings.Contains(beforeComment, "|"), notNumber != nil && strings.Contains(strings.ToLower(firstLine), "jobid"):
		return newSacct(firstLine, o)
	}
	return newSWF(o), nil
}
