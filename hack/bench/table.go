package main

import (
	"fmt"
	"strings"
	"time"
)

// table is a benchmark's result.
type table struct {
	caption string
	// rows starts with the header.
	rows [][]string
}

func newTable(caption string, header ...string) table {
	return table{caption: caption, rows: [][]string{header}}
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

// String is Markdown, padded so that it reads well in a terminal too.
func (t table) String() string {
	widths := make([]int, len(t.rows[0]))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], len(cell))
		}
	}
	var text strings.Builder
	text.WriteString(t.caption + "\n\n")
	for r, row := range t.rows {
		row = append(row, make([]string, len(widths)-len(row))...)
		rule := ""
		for i, cell := range row {
			fmt.Fprintf(&text, "| %-*s ", widths[i], cell)
			rule += "|" + strings.Repeat("-", widths[i]+2)
		}
		text.WriteString("|\n")
		if r == 0 {
			text.WriteString(rule + "|\n")
		}
	}
	return text.String()
}

func verdict(met bool, target string) string {
	if met {
		return "met: " + target
	}
	return "MISSED: " + target
}

func atMost(value, limit float64) string {
	return verdict(value <= limit, fmt.Sprintf("at most %g", limit))
}

func ratio[T ~int64 | ~float64](value, baseline T) float64 { return float64(value) / float64(baseline) }

func decimal(value float64) string { return fmt.Sprintf("%.2f", value) }

func duration(d time.Duration) string {
	if d < time.Second {
		return fmt.Sprintf("%.3g ms", d.Seconds()*1000)
	}
	return fmt.Sprintf("%.3g s", d.Seconds())
}

func mebibytes(amount float64) string { return fmt.Sprintf("%.1f MiB", amount) }
