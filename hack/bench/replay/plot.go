package replay

import (
	"bytes"
	"fmt"
	"html"
)

// The plot's layout, in pixels.
const (
	labelWidth  = 110
	panelWidth  = 215
	barWidth    = 125
	rowHeight   = 17
	groupHeader = 26
	titleHeight = 40
)

// colours are for auto, greedy, and all sizes of equal pods.
var colours = []string{"#0072b2", "#e69f00", "#777777"}

// panel is one column of bars. A pale bar for the tail lies behind a solid one for the mean.
type panel struct {
	title, legend string
	values        func(Result) (mean, tail float64)
	label         func(mean, tail float64) string
}

func meanAndTail(mean, tail float64) string { return fmt.Sprintf("%.1f / %.0f", mean, tail) }

var panels = []panel{
	{
		"Shards per task", "mean / maximum",
		func(r Result) (float64, float64) { return r.Shards.Mean, r.Shards.Max }, meanAndTail,
	},
	{
		"Wait in minutes", "mean / 99th percentile",
		func(r Result) (float64, float64) { return r.WaitMinutes.Mean, r.WaitMinutes.P99 }, meanAndTail,
	},
	{
		"Utilisation", "of the usable cores",
		func(r Result) (float64, float64) { return r.Utilisation, r.Utilisation },
		func(share, _ float64) string { return fmt.Sprintf("%.1f%%", 100*share) },
	},
}

// Plot draws results, ordered by stream and then by policy, as SVG.
func Plot(results []Result) []byte {
	longest := make([]float64, len(panels))
	var body bytes.Buffer
	text := func(x float64, y int, attributes, content string) {
		fmt.Fprintf(&body, "<text x=\"%.0f\" y=\"%d\"%s>%s</text>\n", x, y, attributes, html.EscapeString(content))
	}
	const bold = ` font-weight="bold"`
	for p, panel := range panels {
		text(left(p), 18, bold, panel.title)
		text(left(p), 33, ` fill="#555"`, panel.legend)
		for _, r := range results {
			_, tail := panel.values(r)
			longest[p] = max(longest[p], tail, 1e-9)
		}
	}
	y := titleHeight
	row := 0
	for i, r := range results {
		if i == 0 || r.Stream != results[i-1].Stream {
			y, row = y+groupHeader, 0
			text(8, y-6, bold, "Arriving "+r.Stream.String())
		}
		text(16, y+11, "", r.Policy)
		for p, panel := range panels {
			mean, tail := panel.values(r)
			unit, colour := barWidth/longest[p], colours[min(row, len(colours)-1)]
			const bar = "<rect x=\"%.0f\" y=\"%d\" width=\"%.1f\" height=\"13\" fill=%q opacity=\"%g\"/>\n"
			fmt.Fprintf(&body, bar, left(p), y, tail*unit, colour, 0.35)
			fmt.Fprintf(&body, bar, left(p), y, mean*unit, colour, 1.0)
			text(left(p)+max(mean, tail)*unit+5, y+11, "", panel.label(mean, tail))
		}
		y, row = y+rowHeight, row+1
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg"
 width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12" fill="#111">
<title>Shards per task, waiting time and utilisation by policy</title>
<rect width="100%%" height="100%%" fill="white"/>
%[3]s</svg>
`, labelWidth+len(panels)*panelWidth, y+8, &body)
}

func left(panel int) float64 { return float64(labelWidth + panel*panelWidth) }
