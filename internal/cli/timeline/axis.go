package timeline

import (
	"fmt"
	"math"
	"slices"
	"time"

	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/simulation"
)

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour

	mostIntervals = 100
	mostTimeTicks = 10
)

// tick is a label on an axis. Its position is a percentage of the plot's width or height.
type tick struct {
	Position float64
	Label    string
}

// timeAxis divides the simulation into intervals of a round length.
type timeAxis struct {
	from      time.Time
	seconds   float64
	intervals int
}

// newTimeAxis covers the periods of all the results. It has no intervals if no task ran.
func newTimeAxis(results []*simulation.Result) timeAxis {
	var whole simulation.Period
	for _, result := range results {
		if len(result.Tasks) == 0 {
			continue
		}
		period := result.Period()
		if whole.From.IsZero() || period.From.Before(whole.From) {
			whole.From = period.From
		}
		if period.To.After(whole.To) {
			whole.To = period.To
		}
	}
	seconds := roundDuration(whole.Seconds() / mostIntervals)
	return timeAxis{from: whole.From, seconds: seconds, intervals: int(math.Ceil(whole.Seconds() / seconds))}
}

// roundDuration returns a round number of seconds that is at least the given one.
func roundDuration(least float64) float64 {
	for _, seconds := range []float64{
		1, 2, 5, 10, 15, 30, minute, 2 * minute, 5 * minute, 10 * minute, 15 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour,
	} {
		if seconds >= least {
			return seconds
		}
	}
	days := 0
	for roundCount(days)*day < least {
		days++
	}
	return roundCount(days) * day
}

// roundCount returns the nth of 1, 2, 5, 10, 20, 50 and so on.
func roundCount(n int) float64 { return []float64{1, 2, 5}[n%3] * math.Pow10(n/3) }

// x is where an interval begins.
func (a timeAxis) x(interval int) float64 { return 100 * float64(interval) / float64(a.intervals) }

func (a timeAxis) label(interval int) string { return report.Duration(float64(interval) * a.seconds) }

func (a timeAxis) ticks() []tick {
	length := float64(a.intervals) * a.seconds
	var ticks []tick
	for at, step := 0.0, roundDuration(length/mostTimeTicks); at <= length; at += step {
		ticks = append(ticks, tick{100 * at / length, report.Duration(at)})
	}
	return ticks
}

// valueAxis runs from its first mark at the bottom to its last at the top.
type valueAxis struct {
	marks  []float64
	scale  func(float64) float64
	format func(float64) string
}

func (a valueAxis) y(value float64) float64 {
	bottom, top := a.scale(a.marks[0]), a.scale(a.marks[len(a.marks)-1])
	return 100 * (top - a.scale(value)) / (top - bottom)
}

func (a valueAxis) ticks() []tick {
	ticks := make([]tick, len(a.marks))
	for i, mark := range a.marks {
		ticks[i] = tick{a.y(mark), a.format(mark)}
	}
	return ticks
}

// The axes of shards and waits are logarithmic, since policies differ in both by factors of ten.

func shardsAxis(highest float64) valueAxis {
	marks := []float64{1, 2}
	for marks[len(marks)-1] < highest {
		marks = append(marks, roundCount(len(marks)))
	}
	return valueAxis{marks, math.Log, func(shards float64) string { return fmt.Sprintf("%.0f", shards) }}
}

func waitAxis(highest float64) valueAxis {
	marks := []float64{0, minute, 5 * minute, 15 * minute, hour, 4 * hour, day}
	for marks[len(marks)-1] < highest {
		marks = append(marks, 10*marks[len(marks)-1])
	}
	top, _ := slices.BinarySearch(marks, max(highest, minute))
	return valueAxis{marks[:top+1], func(seconds float64) float64 { return math.Log1p(seconds / minute) }, report.Duration}
}

func utilisationAxis(float64) valueAxis {
	return valueAxis{
		[]float64{0, 0.25, 0.5, 0.75, 1},
		func(share float64) float64 { return share },
		func(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) },
	}
}
