package timeline

import (
	"fmt"
	"slices"
	"strings"

	"splittable.dev/splittable/internal/simulation"
)

// chart is ready for the template. Coordinates are percentages of the plot, from its top left.
type chart struct {
	ID, Title, Note string
	XTicks, YTicks  []tick
	Lines           []line
	Columns         []column
}

type line struct{ Class, Path string }

// column is the area of one interval, which shows its values when the pointer rests on it.
type column struct {
	X, Width float64
	Tooltip  string
}

// figure picks one value from an interval, if the interval has it.
type figure func(simulation.Interval) (value float64, known bool)

func shards(i simulation.Interval) (float64, bool)      { return float64(i.Shards), i.Submitted > 0 }
func bound(i simulation.Interval) (float64, bool)       { return float64(i.Bound), i.Submitted > 0 }
func wait(i simulation.Interval) (float64, bool)        { return i.WaitSeconds, i.Submitted > 0 }
func utilisation(i simulation.Interval) (float64, bool) { return i.Utilisation, true }

// series is what one line shows.
type series struct {
	name, class string
	intervals   []simulation.Interval
	figure      figure
}

func charts(results []*simulation.Result) []chart {
	axis := newTimeAxis(results)
	if axis.intervals == 0 {
		return nil
	}
	timelines := make([][]simulation.Interval, len(results))
	for i, result := range results {
		timelines[i] = result.Timeline(axis.from, axis.seconds, axis.intervals)
	}
	ofPolicies := func(f figure) (all []series) {
		for i, result := range results {
			all = append(all, series{result.Policy.Name(), fmt.Sprint("policy", i), timelines[i], f})
		}
		return all
	}
	highest := fmt.Sprintf("the highest among the tasks submitted in each %s, on a logarithmic scale", axis.label(1))
	return []chart{
		chart{ID: "shards", Title: "Shards of one task", Note: highest}.
			draw(axis, shardsAxis, append(ofPolicies(shards), series{"bound", "bound", timelines[0], bound})),
		chart{ID: "wait", Title: "Wait", Note: highest}.draw(axis, waitAxis, ofPolicies(wait)),
		chart{ID: "utilisation", Title: "Utilisation", Note: "the share of the free cores that tasks have"}.
			draw(axis, utilisationAxis, ofPolicies(utilisation)),
	}
}

func (c chart) draw(times timeAxis, newAxis func(highest float64) valueAxis, all []series) chart {
	var highest float64
	for _, s := range all {
		for _, interval := range s.intervals {
			value, _ := s.figure(interval)
			highest = max(highest, value)
		}
	}
	values := newAxis(highest)
	c.XTicks, c.YTicks = times.ticks(), values.ticks()
	// The chosen policy is drawn last, so that it lies on top.
	for _, s := range slices.Backward(all) {
		c.Lines = append(c.Lines, line{s.class, s.path(times, values)})
	}
	for i := range times.intervals {
		tooltip := times.label(i) + " to " + times.label(i+1)
		for _, s := range all {
			if value, known := s.figure(s.intervals[i]); known {
				tooltip += fmt.Sprintf("\n%s: %s", s.name, values.format(value))
			}
		}
		c.Columns = append(c.Columns, column{X: times.x(i), Width: times.x(1), Tooltip: tooltip})
	}
	return c
}

// path is a line of steps in SVG's notation, with a gap wherever an interval has no value.
func (s series) path(times timeAxis, values valueAxis) string {
	var path strings.Builder
	continues := false
	for i, interval := range s.intervals {
		value, known := s.figure(interval)
		switch {
		case known && continues:
			fmt.Fprintf(&path, "V%.2fH%.2f", values.y(value), times.x(i+1))
		case known:
			fmt.Fprintf(&path, "M%.2f %.2fH%.2f", times.x(i), values.y(value), times.x(i+1))
		}
		continues = known
	}
	return path.String()
}
