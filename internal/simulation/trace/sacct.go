package trace

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"splittable.dev/splittable/internal/arith"
)

const sacctCommand = "sacct --allusers --allocations --parsable2 --format=JobID,Submit,Elapsed,AllocCPUS,ReqMem,NNodes"

// Columns that say the same, in order of preference.
var (
	idColumns     = []string{"JobID", "JobIDRaw"}
	cpuColumns    = []string{"AllocCPUS", "NCPUS", "AllocTRES", "ReqCPUS", "ReqTRES"}
	nodeColumns   = []string{"AllocNodes", "NNodes", "AllocTRES", "ReqNodes", "ReqTRES"}
	memoryColumns = []string{"ReqMem", "ReqTRES", "AllocTRES"}
	// textColumns hold what users typed. sacct does not escape a | in them.
	textColumns = []string{
		"JobName", "Comment", "AdminComment", "SystemComment", "Constraints", "SubmitLine", "WorkDir", "Extra",
		"Licenses", "StdIn", "StdOut", "StdErr",
	}
)

// sacct parses the output of sacct --parsable2.
type sacct struct {
	Options
	header string
	// separator is | unless sacct was given --delimiter, or a spreadsheet has saved the file.
	separator string
	names     []string
	// positions is keyed by the column's name in lower case.
	positions map[string]int
}

func newSacct(header string, o Options) (*sacct, error) {
	at := strings.IndexAny(strings.TrimSpace(header), "|\t;,")
	if at < 0 {
		return nil, errors.New("the header's fields are not separated by |: export the jobs with " + sacctCommand)
	}
	s := &sacct{Options: o, header: header, separator: strings.TrimSpace(header)[at : at+1], positions: map[string]int{}}
	s.names = s.split(header)
	for i, name := range s.names {
		s.names[i] = strings.TrimSpace(name)
		s.positions[strings.ToLower(s.names[i])] = i
	}
	var missing string
	switch {
	case !s.has(idColumns...) && !s.has("Submit"):
		return nil, errors.New("the first line is not sacct's header: export the jobs with " + sacctCommand)
	case !s.has(idColumns...):
		missing = "JobID"
	case !s.has("Submit"):
		missing = "Submit"
	case !s.has("Elapsed", "ElapsedRaw") && (!s.has("Start") || !s.has("End")):
		missing = "Elapsed"
	case !s.has(cpuColumns...):
		missing = "AllocCPUS"
	default:
		return s, nil
	}
	return nil, fmt.Errorf("the header has no field %s: export the jobs with %s", missing, sacctCommand)
}

func (s *sacct) position(column string) (int, bool) {
	i, found := s.positions[strings.ToLower(column)]
	return i, found
}

// has reports whether the header has any of the columns.
func (s *sacct) has(columns ...string) bool {
	return slices.ContainsFunc(columns, func(column string) bool {
		_, found := s.position(column)
		return found
	})
}

// split heeds quotes only in a file that a spreadsheet may have saved. In sacct's own output they are text.
func (s *sacct) split(line string) []string {
	if strings.Contains(line, `"`) && (s.separator != "|" || strings.HasPrefix(s.header, `"`)) {
		quoted := csv.NewReader(strings.NewReader(line))
		quoted.Comma = rune(s.separator[0])
		if fields, err := quoted.Read(); err == nil {
			return fields
		}
	}
	return strings.Split(line, s.separator)
}

func (s *sacct) parse(line string) (record, error) {
	fields := s.split(line)
	isEmptyRow := !slices.ContainsFunc(fields, func(field string) bool { return strings.TrimSpace(field) != "" })
	switch {
	// Exports of several periods that were joined with cat repeat the header.
	case line == s.header, isEmptyRow, len(fields) < len(s.names) && isComment(line):
		return record{}, nil
	case len(fields) < len(s.names):
		return record{}, fmt.Errorf("field %d (%s) is missing", len(fields)+1, s.names[len(fields)])
	case len(fields) > len(s.names):
		return s.parseWithSurplus(fields)
	}
	return s.record(fields)
}

// parseWithSurplus reads a line in which some text holds the separator. It tries
// each column of text, and succeeds if all the readings that are valid agree.
func (s *sacct) parseWithSurplus(fields []string) (record, error) {
	surplus := len(fields) - len(s.names)
	var readings []record
	for _, column := range textColumns {
		if i, found := s.position(column); found {
			reading, err := s.record(slices.Concat(fields[:i], fields[i+surplus:]))
			if err == nil && !slices.Contains(readings, reading) {
				readings = append(readings, reading)
			}
		}
	}
	if len(readings) != 1 {
		return record{}, fmt.Errorf("field %d is beyond the header's last: if a job's name or comment holds a %q, "+
			"export the jobs with %s", len(s.names)+1, s.separator, sacctCommand)
	}
	return readings[0], nil
}

func (s *sacct) record(fields []string) (record, error) {
	r := row{sacct: s, fields: fields}
	id := first(&r, parseJobID, idColumns...)
	if isStep := strings.Contains(id, "."); isStep || r.err != nil {
		return record{}, r.err
	}
	job := Job{Submit: first(&r, parseTime, "Submit"), Cores: first(&r, countOf("cpu"), cpuColumns...)}
	runTime, skip := r.runTime()
	job.RunTime = runTime
	if !s.IgnoreMemory {
		job.Memory = r.memory(job.Cores)
	}
	return record{id: id, job: job, skip: cmp.Or(skip, job.skipReason())}, r.err
}

// row is the fields of one line. It remembers the first fault that is found in them.
type row struct {
	*sacct
	fields []string
	err    error
}

// first returns the first value that is not zero among those of the columns that the header has.
func first[T comparable](r *row, parse func(string) (T, error), columns ...string) T {
	var zero T
	for _, column := range columns {
		i, found := r.position(column)
		if !found {
			continue
		}
		field := strings.TrimSpace(r.fields[i])
		value, err := parse(field)
		if err != nil {
			r.err = cmp.Or(r.err, fieldError(i+1, r.names[i], field, err))
			break
		}
		if value != zero {
			return value
		}
	}
	return zero
}

func (r *row) runTime() (time.Duration, Reason) {
	start, end := first(r, parseTime, "Start"), first(r, parseTime, "End")
	elapsed := cmp.Or(first(r, parseSeconds, "ElapsedRaw"), first(r, parseElapsed, "Elapsed"))
	switch {
	case r.has("Start") && start.IsZero(), first(r, isPending, "State"):
		return 0, NeverRan
	case r.has("Elapsed", "ElapsedRaw"):
		return elapsed, ""
	case end.IsZero():
		return 0, Incomplete
	}
	return end.Sub(start), ""
}

func (r *row) memory(cores int64) int64 {
	switch request := first(r, parseMemory, memoryColumns...); request.per {
	case perCore:
		return arith.Mul(request.bytes, cores)
	case perNode:
		return cmp.Or(arith.Mul(request.bytes, first(r, countOf("node"), nodeColumns...)), UnknownMemory)
	default:
		return request.bytes
	}
}
