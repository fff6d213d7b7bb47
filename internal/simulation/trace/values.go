package trace

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"splittable.dev/splittable/internal/arith"
)

const (
	// maxSeconds is the year 2096 as a moment. A trace in milliseconds since 1970 is far beyond it.
	maxSeconds = 4e9
	// mostQuoted is how many characters of a bad value an error repeats.
	mostQuoted = 40
)

var (
	errNotNumber  = errors.New("is not a number")
	errNotSeconds = errors.New("is too large to be in seconds")
)

func fieldError(number int, name, value string, fault error) error {
	return fmt.Errorf("field %d (%s): %.*q %w", number, name, mostQuoted, value, fault)
}

func parseNumber(s string) (float64, error) {
	value, err := strconv.ParseFloat(s, 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, errNotNumber
	}
	return value, nil
}

// duration converts seconds, to the microsecond. A negative time is unknown, and gives zero.
func duration(seconds float64) (time.Duration, error) {
	if seconds > maxSeconds {
		return 0, errNotSeconds
	}
	return time.Duration(math.Round(max(0, seconds)*1e6)) * time.Microsecond, nil
}

// moment converts seconds on the trace's clock. A negative time is unknown, and gives the zero time.
func moment(seconds float64) (time.Time, error) {
	sinceZero, err := duration(seconds)
	if err != nil || seconds < 0 {
		return time.Time{}, err
	}
	return time.Unix(0, 0).Add(sinceZero).UTC(), nil
}

// roundUp converts an amount to a whole number. A negative amount is unknown, and gives zero.
func roundUp(amount float64) int64 {
	if amount >= arith.Unbounded {
		return arith.Unbounded
	}
	return int64(math.Ceil(max(0, amount)))
}

// skipReason says why the job cannot be replayed, if it cannot.
func (j Job) skipReason() Reason {
	switch {
	case j.RunTime <= 0:
		return NeverRan
	case j.Submit.IsZero() || j.Cores == 0:
		return Incomplete
	}
	return ""
}
