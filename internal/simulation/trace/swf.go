package trace

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"splittable.dev/splittable/internal/arith"
)

// The positions of the SWF fields that are used, from 0.
const (
	swfJobNumber = 0
	swfSubmit    = 1
	swfRunTime   = 3
	swfAllocated = 4
	swfRequested = 7
	swfMemory    = 9
	swfStatus    = 10
)

var swfFieldNames = [...]string{
	"job number", "submit time", "wait time", "run time", "allocated processors", "average CPU time", "used memory",
	"requested processors", "requested time", "requested memory", "status", "user", "group", "executable", "queue",
	"partition", "preceding job", "think time",
}

// swf parses the Standard Workload Format.
type swf struct {
	Options
	// fields is how many a line must have. It is the standard's 18, unless the first line had fewer.
	fields int
	// summarized has the jobs that have a line for their whole run.
	summarized map[string]bool
}

func newSWF(o Options) *swf { return &swf{Options: o, summarized: map[string]bool{}} }

func (s *swf) parse(line string) (record, error) {
	if isComment(line) {
		return record{}, nil
	}
	line, _, _ = strings.Cut(line, ";")
	fields := strings.Fields(line)
	values, err := s.numbers(fields)
	if err != nil {
		return record{}, err
	}
	id := strconv.FormatFloat(values[swfJobNumber], 'f', -1, 64)
	// A job that was swapped out has a line for each part of its run, after the line for all of it.
	if len(fields) <= swfStatus || !isPartialRun(fields[swfStatus]) {
		s.summarized[id] = true
	} else if s.summarized[id] {
		return record{}, nil
	}
	job := Job{Cores: cmp.Or(roundUp(values[swfAllocated]), roundUp(values[swfRequested]))}
	job.Memory = arith.Mul(roundUp(values[swfMemory]*1024), job.Cores)
	if job.Submit, err = moment(values[swfSubmit]); err != nil {
		return record{}, swfError(fields, swfSubmit, err)
	}
	if job.RunTime, err = duration(values[swfRunTime]); err != nil {
		return record{}, swfError(fields, swfRunTime, err)
	}
	return record{id: id, job: job, skip: job.skipReason()}, nil
}

// numbers parses the fields up to the last one that is used. Later fields hold names in some files.
func (s *swf) numbers(fields []string) (values [swfMemory + 1]float64, err error) {
	for i, field := range fields[:min(len(fields), len(values))] {
		if i == swfMemory && s.IgnoreMemory {
			continue
		}
		if values[i], err = parseNumber(field); err != nil {
			return values, swfError(fields, i, err)
		}
	}
	if s.fields == 0 {
		s.fields = min(max(len(fields), len(values)), len(swfFieldNames))
	}
	if len(fields) < s.fields {
		return values, fmt.Errorf("field %d (%s) is missing", len(fields)+1, swfFieldNames[len(fields)])
	}
	return values, nil
}

func isPartialRun(status string) bool {
	code, err := parseNumber(status)
	return err == nil && code >= 2 && code <= 4
}

func swfError(fields []string, position int, fault error) error {
	return fieldError(position+1, swfFieldNames[position], fields[position], fault)
}
