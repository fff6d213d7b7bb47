package main

import (
	"fmt"
	"strings"
)

const paperRuns = 100_000

// table1 is the paper's own result.
var table1 = tally{name: "paper, Table 1", unspliced: [4]int{237, 7474, 25296}, spliced: [4]int{2: 66993}}

func report(tallies []tally, runs int, seed uint64) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%d systems of %d items and %d bins, seed %d. Mean tau: %.1f.\n",
		runs, itemCount, binCount, seed, mean(tallies[0].tau, runs))
	out.WriteString("Share of systems by their largest piece count:\n\n")
	fmt.Fprintf(&out, "%-16s%-18s%8s%8s%8s%8s%10s%13s\n",
		"", "canonical packing", "tau", "tau+1", "tau+2", "more", "mean max", "mean pieces")
	out.WriteString(table1.rows(paperRuns, ""))
	for _, t := range tallies {
		out.WriteString(t.rows(runs, fmt.Sprintf("%10.1f%13.0f", mean(t.most, runs), mean(t.pieces, runs))))
	}
	return out.String()
}

func (t tally) rows(runs int, means string) string {
	shares := func(counts [4]int) string {
		var cells strings.Builder
		for _, count := range counts {
			fmt.Fprintf(&cells, "%7.1f%%", mean(100*count, runs))
		}
		return cells.String()
	}
	return fmt.Sprintf("%-16s%-18s%s%s\n%-16s%-18s%s\n",
		t.name, "within tau+2", shares(t.unspliced), means, "", "needs splicing", shares(t.spliced))
}

func mean(sum, runs int) float64 { return float64(sum) / float64(runs) }
