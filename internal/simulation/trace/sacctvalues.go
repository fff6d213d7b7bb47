package trace

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Each parser here returns zero for a value that sacct does not know.

var (
	// jobIDPattern matches 12, 12_3 and 12_[4-9%2] of an array, 12+1 of a heterogeneous job, and the step 12.batch.
	jobIDPattern   = regexp.MustCompile(`^\d+(_\d+|_\[[-\d,%:.]*\]?|\+\d+)?(\.[\w+]+)?$`)
	elapsedPattern = regexp.MustCompile(`^(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+(?:\.\d+)?)$`)

	timeLayouts = []string{
		"2006-01-02T15:04:05", "2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05Z0700",
		"2006-01-02 15:04:05", "2006-01-02 15:04:05Z07:00",
	}
)

func isUnknown(s string) bool {
	return slices.Contains([]string{"", "unknown", "none", "invalid", "n/a"}, strings.ToLower(s))
}

func parseJobID(s string) (string, error) {
	if !jobIDPattern.MatchString(s) {
		return "", errors.New("is not a job ID, such as 123 or 123_4")
	}
	// Slurm shortens a long list of pending array tasks with dots, which do not make it a step.
	if array, _, isList := strings.Cut(s, "_["); isList {
		return array, nil
	}
	return s, nil
}

func isPending(state string) (bool, error) {
	return strings.EqualFold(state, "PENDING") || strings.EqualFold(state, "PD"), nil
}

// parseTime reads a time without a zone as UTC, so that a trace gives the same result everywhere.
func parseTime(s string) (time.Time, error) {
	if isUnknown(s) || s == "0" {
		return time.Time{}, nil
	}
	for _, layout := range timeLayouts {
		if parsed, err := time.Parse(layout, s); err == nil && parsed.Unix() <= maxSeconds {
			return moment(float64(parsed.UnixMicro()) / 1e6)
		}
	}
	// A smaller number, which would be before 1973, is a spreadsheet's count of days.
	const leastSeconds = 1e8
	if seconds, err := parseNumber(s); err == nil && seconds >= leastSeconds {
		return moment(seconds)
	}
	return time.Time{}, errors.New("is not a time such as 2026-01-31T14:00:00, or seconds since 1970")
}

func parseSeconds(s string) (time.Duration, error) {
	if isUnknown(s) {
		return 0, nil
	}
	seconds, err := parseNumber(s)
	if err != nil {
		return 0, err
	}
	return duration(seconds)
}

func parseElapsed(s string) (time.Duration, error) {
	if isUnknown(s) {
		return 0, nil
	}
	parts := elapsedPattern.FindStringSubmatch(s)
	if parts == nil {
		return 0, errors.New("is not a duration such as 02:30:00 or 1-02:30:00")
	}
	var seconds float64
	for i, unit := range []float64{24 * 60 * 60, 60 * 60, 60, 1} {
		count, _ := parseNumber(parts[i+1]) // A part that is left out counts as zero.
		seconds += count * unit
	}
	return duration(seconds)
}

// entryOf returns one resource's amount from a list such as cpu=4,mem=8G,node=1.
// A plain amount is returned as it is.
func entryOf(resource, s string) string {
	if !strings.Contains(s, "=") {
		return s
	}
	for entry := range strings.SplitSeq(s, ",") {
		if amount, found := strings.CutPrefix(entry, resource+"="); found {
			return amount
		}
	}
	return ""
}

// parseAmount reads a number with one of Slurm's suffixes, which are powers of 1024
// for counts too. A number without one is multiplied by defaultUnit.
func parseAmount(s string, defaultUnit float64) (amount int64, valid bool) {
	if isUnknown(s) {
		return 0, true
	}
	unit := defaultUnit
	if power := strings.Index("KMGTP", strings.ToUpper(s[len(s)-1:])); power >= 0 {
		s, unit = s[:len(s)-1], math.Pow(1024, float64(power+1))
	}
	number, err := parseNumber(s)
	return roundUp(number * unit), err == nil && number >= 0
}

func countOf(resource string) func(string) (int64, error) {
	return func(s string) (int64, error) {
		count, valid := parseAmount(entryOf(resource, s), 1)
		if !valid {
			return 0, errors.New("is not a count, such as 64 or 2K")
		}
		return count, nil
	}
}

// Before version 21.08, Slurm ends a memory request with one of these. Later versions print the job's total.
const (
	perCore = "c"
	perNode = "n"
)

type memoryRequest struct {
	bytes int64
	// per is perCore, perNode, or empty for the job's total.
	per string
}

func parseMemory(s string) (memoryRequest, error) {
	s = entryOf("mem", s)
	// Slurm prints a question mark where it cannot tell the unit.
	if isUnknown(s) || strings.HasSuffix(s, "?") {
		return memoryRequest{}, nil
	}
	var per string
	if last := strings.ToLower(s[len(s)-1:]); len(s) > 1 && (last == perCore || last == perNode) {
		s, per = s[:len(s)-1], last
	}
	bytes, valid := parseAmount(s, 1<<20)
	if !valid {
		return memoryRequest{}, errors.New("is not an amount such as 16G or 4000Mc (--ignore-memory skips this field)")
	}
	if bytes == 0 {
		return memoryRequest{}, nil
	}
	return memoryRequest{bytes, per}, nil
}
