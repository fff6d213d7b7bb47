// Package timeline draws a simulation over time, as one HTML page that loads nothing else and runs no script.
package timeline

import (
	"bufio"
	_ "embed"
	"html/template"
	"io"

	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/cli/text"
	"splittable.dev/splittable/internal/simulation"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS template.CSS
)

// Write writes the page. The results are those that the summary was made of.
func Write(w io.Writer, traceName string, summary *report.Simulation, results []*simulation.Result) error {
	layout, err := template.New("page").Parse(pageHTML)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(w)
	err = layout.Execute(buffered, struct {
		*report.Simulation
		Trace  string
		Charts []chart
		CSS    template.CSS
	}{summary, text.Safe(traceName), charts(results), pageCSS})
	if err != nil {
		return err
	}
	return buffered.Flush()
}
