package text

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// Table is rows of cells, the heading first.
type Table [][]string

// Add appends a row.
func (t *Table) Add(cells ...string) { *t = append(*t, cells) }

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
