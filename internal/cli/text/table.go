package text

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// Table is rows of cells, the heading first.
type Table [][]string

// Add appends a row.
func (t *Table) Add(cells ...string) { *t = append(*t, cells) }

// WithoutEmpty drops those of the named columns that have nothing below their heading.
func (t Table) WithoutEmpty(headings ...string) Table {
	kept := make(Table, len(t))
	for column, heading := range t[0] {
		isFilled := func(row []string) bool { return row[column] != "" }
		if slices.Contains(headings, heading) && !slices.ContainsFunc(t[1:], isFilled) {
			continue
		}
		for i, row := range t {
			kept[i] = append(kept[i], row[column])
		}
	}
	return kept
}

// String aligns the columns as kubectl does. Cells are made Safe, and an empty
// one shows a dash so that awk and cut can count them.
func (t Table) String() string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 3, ' ', 0)
	for _, row := range t {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = Safe(cell); cell == "" {
				cells[i] = "-"
			}
		}
		_, _ = fmt.Fprintln(w, strings.Join(cells, "\t")) // A Builder never fails.
	}
	_ = w.Flush()
	return b.String()
}
